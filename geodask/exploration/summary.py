"""A province's model, as text."""

from typing import Any

from geodask.engine.paragraphs import Paragraph, Table
from geodask.errors import counted
from geodask.model.units import PERCENTILES, figure, in_million_barrels

# Title, unit, and the factor from the store's km and m³.
PARAMETERS = {
    "sigma": ("sigma", "MMSTB/km2", in_million_barrels(1.0)),
    "sigma_s": ("sigma_s", "1/km", 1.0),
    "threshold_mean": ("threshold.mean", "", 1.0),
    "threshold_std": ("threshold.std", "", 1.0),
    "threshold_range": ("threshold.range", "km", 1.0),
}
_COUNTED = "ε at the discoveries"
TITLES = {name: title for name, (title, _, _) in PARAMETERS.items()} | {"thresholds": _COUNTED}


def parameter_rows(found: dict[str, Any]) -> list[tuple[str, str, str, float]]:
    """Give each key, unit, source and value, from the `province` of a summary."""
    return [
        (title, unit, "estimated" if name in found["estimated"] else "assumed", value * scale)
        for name, (title, unit, scale) in PARAMETERS.items()
        if (value := found["parameters"][name]) is not None
    ]


def drawn_rows(found: dict[str, Any]) -> list[list[Any]]:
    """Give the title, the unit and the percentiles of each parameter that the realizations draw."""
    described, rows = PARAMETERS | {"thresholds": (f"mean {_COUNTED}", "", 1.0)}, []
    for name, (title, unit, scale) in described.items():
        if percentiles := found.get("drawn", {}).get(name):
            rows.append([title, unit, *(percentiles[label] * scale for label in PERCENTILES)])
    return rows


def province_remarks(summary: dict[str, Any]) -> list[Paragraph]:
    if not (found := summary.get("province")):
        return []
    closed, fields = found["closed_form"], counted(found["discoveries"], "field")
    discovered = _barrels(found["discovered"])
    rows = [[name, unit, source, figure(value)] for name, unit, source, value in parameter_rows(found)]
    paragraphs: list[Paragraph] = [
        f"The province covers {figure(found['area'])} km2, with {discovered} discovered in {fields}.",
        Table(["parameter", "unit", "source", "value"], rows, 3),
        f"In closed form, the model's oil has a mean of {_barrels(closed['mean'])}; with the threshold fixed at its "
        f"kriged map, {_barrels(closed['fixed_threshold_mean'])} ± {_barrels(closed['fixed_threshold_std'])}.",
    ]
    if drawn := [[title, unit, *map(figure, values)] for title, unit, *values in drawn_rows(found)]:
        paragraphs.append(Table(["drawn for each realization", "unit", *PERCENTILES], drawn, 2))
    if "drawn_mean" in closed:
        paragraphs.append(
            f"Under the drawn parameters, the closed form has a mean of {_barrels(closed['drawn_mean'])}."
        )
    return paragraphs


def _barrels(volume: float) -> str:
    return f"{figure(in_million_barrels(volume))} MMSTB"
