"""The language in which the equations are written, and from which their derivatives follow."""
