"""Continuous variables, simulated as transforms of Gaussian fields."""

NEEDS = ("grid", "variograms", "trends", "means")
