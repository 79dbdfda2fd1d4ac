"""Sharing evaluations between processes, on one machine or on a Dask cluster."""
