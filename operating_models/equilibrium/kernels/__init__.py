"""The equilibrium's compiled code. Import it lazily: Numba is slow to load."""
