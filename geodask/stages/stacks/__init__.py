"""A field's variables, each put together from its zones."""

NEEDS = ("grid", "zones", "samples", "posterior", "categories", "properties")
