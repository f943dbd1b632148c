"""Dask clusters and job submission."""
