"""The terms of a volume, as `[reserves]` gives them: numbers, distributions, maps and properties."""
