"""Laplace's approximation for a graph of Gaussian residuals. Nothing here knows of fish."""
