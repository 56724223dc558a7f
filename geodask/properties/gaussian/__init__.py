"""Continuous variables, simulated as transforms of Gaussian fields."""
