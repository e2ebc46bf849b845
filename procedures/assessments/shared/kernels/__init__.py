"""Their compiled parts. Import it lazily: Numba is slow to load."""
