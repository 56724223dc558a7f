"""A first study for a table of samples."""
