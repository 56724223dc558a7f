"""Oil volumes, by region and zone, and what drives them."""

NEEDS = ("grid", "variograms", "categories", "trends", "properties")
