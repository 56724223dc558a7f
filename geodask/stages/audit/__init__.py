"""Every run holds its volumes against the raw logs, and says beside its figure what that rests on."""

NEEDS = ("grid", "horizons", "parameters", "logs", "defaults", "contacts", "posterior", "stacks", "volumes")
