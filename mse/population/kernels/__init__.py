"""Compiled population dynamics. Import it lazily: Numba is slow to load."""
