"""The units that volumes depend on, and how results are written. Any other unit is only a label."""

import math

METRES = {"m": 1.0, "ft": 0.3048}
FRACTIONS = dict.fromkeys(("fraction", "v/v", "-", "frac", "v/v_decimal", "dec", "decp", "m3/m3", "cfcf"), 1.0)
FRACTIONS |= dict.fromkeys(("%", "percent", "pu", "p.u.", "percnt", "pct", "v/v_percent"), 0.01)
_SAME_UNITS = {"gapi": "api", "g/cm3": "g/cc", "g/c3": "g/cc", "ohmm": "ohm.m", "ohm-m": "ohm.m"}
_SAME_UNITS |= {unit: "v/v" if size == 1 else "%" for unit, size in FRACTIONS.items()}
VOLUME_UNIT = "m3"
CUBIC_METRES_IN_A_BARREL = 0.158987294928
KILOMETRES = {"m": 1e-3, "ft": 0.3048e-3, "km": 1.0, "mile": 1.609344}
CUBIC_METRES = {"m3": 1.0, "million m3": 1e6, "STB": CUBIC_METRES_IN_A_BARREL, "MMSTB": 1e6 * CUBIC_METRES_IN_A_BARREL}
# The field unit of each volume that is not oil at the surface, and the m³ in each such unit.
_FIELD_UNITS = {
    **dict.fromkeys(("bulk", "net", "gas_bulk", "gas_net"), "acre-ft"),
    **dict.fromkeys(("pore", "hydrocarbon_pore", "gas_pore", "gas_hydrocarbon_pore"), "MMrb"),
    **dict.fromkeys(("solution_gas", "free_gas", "free_gas_volumetric"), "Bscf"),
    **dict.fromkeys(("recoverable_gas", "produced_gas", "remaining_gas"), "Bscf"),
}
_FIELD_SIZES = {"acre-ft": 43_560 * 0.3048**3, "Bscf": 1e9 * 0.3048**3}
# The kinds of part by which volumes are split, and the finding that describes each.
OVERLAP = " & "  # joins the names of regions, for the ground that they share
PARTS = {
    "scenario": "scenarios",
    "region": "regions",
    "zone": "zones",
    "compartment": "compartments",
    "facies": "facies",
}
HEADLINE_VOLUMES = ("in_place", "recoverable", "solution_gas", "free_gas", "recoverable_gas", "condensate")
# A forecast's totals for each fluid: ultimate, to the effective date, and the difference.
FORECAST_VOLUMES = {
    "oil": ("recoverable", "produced", "remaining"),
    "gas": ("recoverable_gas", "produced_gas", "remaining_gas"),
}
IN_PLACE = {"oil": "in_place", "gas": "free_gas"}
# Every volume that is reported, in the order of a table.
REPORTED_VOLUMES: tuple[str, ...] = (
    "in_place",
    *FORECAST_VOLUMES["oil"],
    "solution_gas",
    "free_gas",
    *FORECAST_VOLUMES["gas"],
    "condensate",
)

# Petroleum convention: P90 is exceeded with a chance of 90 %, so it is the low case.
PERCENTILES = {"P90": 0.1, "P50": 0.5, "P10": 0.9}
FIGURES = (*PERCENTILES, "mean")
_TITLES = {
    "in_place": "Oil in place",
    "recoverable": "Recoverable oil",
    "solution_gas": "Solution gas",
    "free_gas": "Free gas in place",
    "recoverable_gas": "Recoverable gas",
    "produced": "Produced oil",
    "remaining": "Remaining oil",
    "produced_gas": "Produced gas",
    "remaining_gas": "Remaining gas",
    "in_place_volumetric": "Oil in place, by volumes alone",
    "free_gas_volumetric": "Free gas in place, by volumes alone",
    "condensate": "Condensate",
    "bulk": "Gross rock, oil leg",
    "net": "Net rock, oil leg",
    "pore": "Pore volume, oil leg",
    "hydrocarbon_pore": "Hydrocarbon pore volume, oil leg",
    "gas_bulk": "Gross rock, gas",
    "gas_net": "Net rock, gas",
    "gas_pore": "Pore volume, gas",
    "gas_hydrocarbon_pore": "Hydrocarbon pore volume, gas",
    "total_oil": "Total oil",
    "yet_to_find": "Yet to find",
    "largest_to_find": "Largest field to find",
    "fields_to_find": "Fields to find",
}


def plain_unit(unit: str) -> str:
    """Give one spelling for all those of a unit."""
    return _SAME_UNITS.get(unit.strip().lower(), unit.strip().lower())


def in_million_barrels(cubic_metres: float) -> float:
    return cubic_metres / CUBIC_METRES_IN_A_BARREL / 1e6


def field_unit(total: str) -> str:
    return _FIELD_UNITS.get(total, "MMSTB")


def in_field_unit(cubic_metres: float, total: str) -> float:
    size = _FIELD_SIZES.get(field_unit(total))
    return cubic_metres / size if size else in_million_barrels(cubic_metres)


def figure(value: float | None, digits: int = 4) -> str:
    """A number to so many significant digits, without an exponent where a reader would not want one."""
    if value is None or not math.isfinite(value):
        return "-"
    if value and not 1e-4 <= abs(value) < 1e15:
        return f"{value:.{digits}g}"
    decimals = digits - 1 - math.floor(math.log10(abs(value))) if value else 0
    return f"{round(value, decimals):,.{max(decimals, 0)}f}"


def total_title(name: str) -> str:
    return _TITLES.get(name, name)


def only_by_scenario(total: str) -> str:
    return f"{total_title(total).lower()} is given only by scenario, since some have none."
