"""Runs products as Dask graphs. It knows them by their protocol alone, and knows no geology."""
