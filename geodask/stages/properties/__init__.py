"""Continuous variables, simulated as transforms of Gaussian fields."""

NEEDS = ("grid", "samples", "posterior", "categories", "means")
