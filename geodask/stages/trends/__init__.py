"""What explains a variable: a varying mean, a secondary grid, another variable, or facies."""

NEEDS = ("grid", "variograms", "categories")
