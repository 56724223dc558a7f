"""The uncertainty of each variable's histogram and mean, by resampling."""

NEEDS = ("trends",)
