"""Weights on the components of the objective (Bence 2006)."""
