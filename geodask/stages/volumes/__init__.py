"""Volumes of oil and gas, from the rock to what is recoverable: their parts, and what drives them."""

NEEDS = (
    "wells",
    "grid",
    "horizons",
    "zones",
    "parameters",
    "compartments",
    "contacts",
    "net",
    "posterior",
    "categories",
    "properties",
    "stacks",
    "saturation",
)
