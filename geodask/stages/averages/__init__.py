"""A field's means by volume, and the mean Sw of the rock that holds the oil."""

NEEDS = ("grid", "zones", "net", "stacks", "volumes")
