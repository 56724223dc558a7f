"""The level of the water as the study and the wells tell it before the run."""

NEEDS = ("grid", "parameters", "compartments", "defaults")
