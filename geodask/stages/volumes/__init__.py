"""Volumes of oil and gas, from the rock to what is recoverable: their parts, and what drives them."""

NEEDS = (
    "grid",
    "horizons",
    "zones",
    "parameters",
    "compartments",
    "contacts",
    "posterior",
    "categories",
    "properties",
    "stacks",
    "saturation",
)
