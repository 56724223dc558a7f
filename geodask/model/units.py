"""The units that volumes depend on. Any other unit is only a label."""

METRES = {"m": 1.0, "ft": 0.3048}
FRACTIONS = {"fraction": 1.0, "v/v": 1.0, "-": 1.0, "%": 0.01, "percent": 0.01}
VOLUME_UNIT = "m3"
CUBIC_METRES_IN_A_BARREL = 0.158987294928
# Petroleum convention: P90 is exceeded with a chance of 90 %, so it is the low case.
PERCENTILES = {"P90": 0.1, "P50": 0.5, "P10": 0.9}


def in_million_barrels(cubic_metres: float) -> float:
    return cubic_metres / CUBIC_METRES_IN_A_BARREL / 1e6
