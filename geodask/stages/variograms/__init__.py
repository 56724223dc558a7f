"""Each variable's variogram, given or fitted, beside that of its samples."""

NEEDS = ("trends",)
