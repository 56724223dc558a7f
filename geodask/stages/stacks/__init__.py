"""The variables that are put together from others: a field's from its zones, and a surface from a thickness."""

NEEDS = ("grid", "zones", "logs", "defaults", "net", "samples", "posterior", "categories", "properties")
