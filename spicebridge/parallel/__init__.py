"""Spreads work over cores, an executor or a Dask cluster."""
