"""The compiled code of pooling. Import it lazily: Numba is slow to load."""
