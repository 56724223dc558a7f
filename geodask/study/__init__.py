"""The study file, and the inputs prepared from it."""
