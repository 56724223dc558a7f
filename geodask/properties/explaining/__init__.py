"""The terms of each variable's mean: a trend, secondary grids, other variables and facies."""
