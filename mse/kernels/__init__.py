"""Compiled code shared by all packages. Import it lazily: Numba is slow to load."""
