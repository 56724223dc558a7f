"""Variables that are drawn as classes: facies, or intervals between thresholds."""
