"""Grids, variogram models, distributions and transforms."""
