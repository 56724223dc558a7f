"""Geostatistical ensembles on Dask."""
