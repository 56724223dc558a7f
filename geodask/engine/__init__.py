"""Tiles, tasks and the Dask graphs that run them."""
