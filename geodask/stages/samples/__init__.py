"""Each variable's samples: read, cleaned, declustered and transformed."""

NEEDS = ("grid", "structure", "wells", "zones", "contacts")
