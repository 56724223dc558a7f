"""Uncertainty in a histogram: the bootstrap, the spatial bootstrap and the conditional finite domain."""
