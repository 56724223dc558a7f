"""Every run holds its volumes against the raw logs, and says beside its figure what that rests on."""
