"""Stratigraphic coordinates, in which layers follow the top and the base."""

NEEDS = ("grid", "levels", "parameters")
