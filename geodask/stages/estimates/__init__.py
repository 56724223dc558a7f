"""Kriged variables."""

NEEDS = ("grid", "variograms")
