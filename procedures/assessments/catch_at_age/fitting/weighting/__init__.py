"""Estimating the weights of the data."""
