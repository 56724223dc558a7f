"""Variables that are drawn as classes: facies, or intervals between thresholds."""

NEEDS = ("grid", "variograms")
