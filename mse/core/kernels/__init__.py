"""Compiled random numbers. Import it lazily: Numba is slow to load."""
