"""Whether a study's levels are depths or elevations."""

NEEDS = ("grid",)
