"""The grid, its mask and its tiles."""

NEEDS = ("wells",)
