"""The objective: the process of F, the process of N, and the observations."""
