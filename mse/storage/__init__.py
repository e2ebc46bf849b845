"""Keeping finished batches, and gathering them into results.nc."""
