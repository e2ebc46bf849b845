"""The compiled fit. Import it lazily: Numba is slow to load."""
