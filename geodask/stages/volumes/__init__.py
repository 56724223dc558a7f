"""Oil volumes, by region and zone, and what drives them."""

NEEDS = ("grid", "horizons", "zones", "posterior", "categories", "properties", "stacks")
