"""Compiled sampling. Import it lazily: Numba is slow to load."""
