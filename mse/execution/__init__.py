"""Cutting a study into batches, and running them on Dask's workers."""
