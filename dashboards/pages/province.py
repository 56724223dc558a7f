"""How much oil is left to find, where, and in what fields."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from geodask.errors import counted
from geodask.exploration.summary import drawn_rows, parameter_rows
from geodask.model.units import PERCENTILES, VOLUME_UNIT, figure, total_title

from .. import figures, parts
from ..figures import province as charts
from ..run import Run, volume_scale
from ..view import View
from .reserves import realization_rows, total_cards

TITLE = "Province"
_TOTALS = ("yet_to_find", "total_oil", "largest_to_find", "fields_to_find")
_MOST_ROWS = 200
_MAP_REMARKS = {
    "chance": "For a well placed at random within each cell, with no seismic to guide it.",
    "yet_to_find": "The mean of all realizations.",
    "threshold": "Kriged from the discoveries. The lower it is, the more of the ground holds oil.",
}


def applies(run: Run) -> bool:
    return "province/map" in run


def build(run: Run, view: View) -> Any:
    if view.is_static:  # a report has the warnings at its head
        return _page(run, view, next(iter(charts.MAPS)))
    warnings = parts.notices(run.summary["warnings"])
    return parts.stack(warnings, view.choose(partial(_page, run, view), layer=("Map", list(charts.MAPS))))


def _page(run: Run, view: View, title: str) -> Any:
    layer, unit = charts.MAPS[title], view.unit
    place = parts.box(
        title, charts.province_map(run, layer, unit), remark=_MAP_REMARKS[layer], width=charts.map_pixels(run)[0] + 130
    )
    remark = "Oil in simulated fields other than those that are known."
    amounts = parts.box(
        "Oil yet to find, and in all",
        figures.exceedance_curve(run, "yet_to_find", unit).opts(height=290),
        figures.total_histogram(run, "total_oil", unit).opts(height=260),
        _totals(run, view, unit),
        parts.note("Total oil is what is discovered and what is yet to find. Every field counts, however small."),
        remark=remark,
    )
    sizes = parts.box("Field sizes", charts.field_sizes(run, unit), remark="Each class is twice the one before.")
    remark = "The mean oil yet to find, if smaller fields do not pay."
    cut_off = parts.box("What a cut-off leaves", charts.oil_above_size(run, unit), remark=remark)
    tables = [_model(run, view, unit)] + ([_discoveries(run, view, unit)] if "province/discoveries" in run else [])
    draws = [parts.row(*_draws(run, view, unit))] if "province/parameters" in run else []
    return parts.stack(
        parts.heading(headline(run, unit)),
        total_cards(run, "yet_to_find", unit),
        parts.row(place, amounts),
        parts.row(sizes, cut_off),
        *draws,
        parts.row(*tables),
    )


def headline(run: Run, unit: str) -> str:
    found, scale = run.summary["province"], volume_scale(unit)
    left = f"About {figure(run.summary['totals']['yet_to_find']['P50'] * scale, 2)} {unit} yet to find"
    known = f", beside {figure(found['discovered'] * scale, 3)} in {counted(found['discoveries'], 'known field')}"
    return left + known * bool(found["discoveries"])


def _totals(run: Run, view: View, unit: str) -> Any:
    labels, rows = [*PERCENTILES, "mean"], []
    for name in _TOTALS:
        total = run.summary["totals"][name]
        scale, shown = (volume_scale(unit), unit) if total["unit"] == VOLUME_UNIT else (1.0, "")
        rows.append([total_title(name), shown, *(total[label] * scale for label in labels)])
    every = view.download("Every realization", "realizations", partial(realization_rows, run, unit))
    return view.table("province", ["", "unit", *labels], rows, every)


def _in_unit(row: Sequence[Any], unit: str) -> list[Any]:
    """A parameter's row has its title, its unit and then its values. Those of oil come in barrels."""
    title, own, *cells = row
    scale = volume_scale(unit) / volume_scale("MMSTB") if "MMSTB" in own else 1.0
    own = own.replace("MMSTB", unit).replace("km2", "km²")
    return [title, own, *(cell if isinstance(cell, str) else cell * scale for cell in cells)]


def _draws(run: Run, view: View, unit: str) -> list[Any]:
    rows = [_in_unit(row, unit) for row in drawn_rows(run.summary["province"])]
    table = view.table("parameters", ["", "unit", *PERCENTILES], rows)
    remark = "Each realization has its own. P90 is the low value."
    ranges = parts.box("Drawn parameters", table, remark=remark)
    remark = "A point for each realization. Spread along the line comes from the parameters, and about it from chance."
    return [ranges, parts.box("What the parameters explain", charts.oil_against_expected(run, unit), remark=remark)]


def _model(run: Run, view: View, unit: str) -> Any:
    found, scale = run.summary["province"], volume_scale(unit)
    closed = found["closed_form"]
    drawn = closed.get("drawn_mean")
    rows = [
        *(_in_unit(row, unit) for row in parameter_rows(found)),
        ("area of the province", "km²", "outline", found["area"]),
        ("all the model's oil: mean", unit, "simulated", found["simulated_mean"] * scale),
        *([("all the model's oil: mean", unit, "closed form, as drawn", drawn * scale)] if drawn is not None else []),
        ("all the model's oil: mean", unit, "closed form", closed["mean"] * scale),
        ("with ε fixed: mean", unit, "closed form", closed["fixed_threshold_mean"] * scale),
        ("with ε fixed: standard deviation", unit, "closed form", closed["fixed_threshold_std"] * scale),
    ]
    known = "these parameters" if drawn is None else "the parameters that are not drawn"
    caution = parts.note(
        f"The range from P90 to P10 takes {known} as known, and the model knows no geology. Another "
        "threshold.mean, threshold.range or sigma_s can move the result by more than that range."
    )
    table = view.table("model", ["", "unit", "source", "value"], rows)
    remark = "Fields lie where a random field rises above a threshold ε (Schagen, 1981)."
    return parts.box("The model", table, caution, remark=remark)


def _discoveries(run: Run, view: View, unit: str) -> Any:
    found = run["province/discoveries"]
    names, areas, reserves, thresholds = (found[name].values for name in ("name", "area", "reserves", "threshold"))
    rows = [
        [str(names[at]), float(reserves[at]) * volume_scale(unit), float(areas[at]), float(thresholds[at])]
        for at in np.argsort(-reserves, kind="stable")[:_MOST_ROWS]
    ]
    table = view.table("discoveries", ["field", f"reserves ({unit})", "area (km²)", "ε"], rows)
    table[0].styles = {"max-height": "385px", "overflow-y": "auto"}
    shown = f"The largest {_MOST_ROWS} of {len(names):,}" if len(names) > _MOST_ROWS else counted(len(names), "field")
    return parts.box("Discoveries", table, remark=f"{shown}, by reserves.")
