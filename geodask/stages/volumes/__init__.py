"""Oil volumes, by region and zone, and what drives them."""

NEEDS = ("grid", "posterior", "categories", "properties")
