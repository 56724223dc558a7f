"""Each variable's samples: read, cleaned, declustered and transformed."""

NEEDS = ("grid", "zones", "defaults", "contacts", "net")
