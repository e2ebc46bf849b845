"""The compiled VPA. Import it lazily: Numba is slow to load."""
