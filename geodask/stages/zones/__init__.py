"""The zones of a field: their layers, and the logs blocked into them."""

NEEDS = ("grid", "wells", "horizons")
