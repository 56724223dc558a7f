"""The history with the fan of forecasts, and what the forecast comes to."""

from itertools import cycle
from typing import Any

import holoviews as hv
import numpy as np

from geodask.model.units import FORECAST_VOLUMES, IN_PLACE, PERCENTILES, total_title
from geodask.numerics.arrays import Array
from geodask.store.profiles import Profiles

from ..run import Run, volume_scale, volume_unit
from .reserves import histogram_with_cases, rows_of
from .style import BLUE, GREEN, GREY, INK, ORANGE, PURPLE, RED, chart, labelled, line, whole_numbers

_LEVELS = list(PERCENTILES.values())
_COLOURS = {"oil": GREEN, "gas": RED, "water": BLUE}  # as on any field's plots
_RATES = {"MMSTB": ("STB/d", 1e6), "Bscf": ("MMscf/d", 1e3), "m³": ("m³/d", 1.0)}
_BEFORE = "before conditioning"


def remaining_of(fluid: str) -> str:
    """Name the total whose unit the fluid takes. Water is in barrels, like oil."""
    return FORECAST_VOLUMES.get(fluid, FORECAST_VOLUMES["oil"])[2]


def _years(days: Any) -> Array:
    years = np.asarray(days).astype("datetime64[Y]")
    first, following = years.astype("datetime64[D]"), (years + 1).astype("datetime64[D]")
    return np.asarray(1970 + years.astype(int) + (days - first) / (following - first))


def _band(x: Array, cases: Array, colour: str, label: str) -> hv.Area:
    band = hv.Area((x, cases[0], cases[2]), vdims=["y", "high"], label=label)
    return band.opts(color=colour, alpha=0.28, line_color=None)


def _fans(
    profiles: Profiles, fluid: str, x: Array, cases: Array, prior: tuple[Array, Array] | None, held_back: list[Any]
) -> list[Any]:
    """`cases` has a row each for P90, P50 and P10, which are one and the same up to the effective date."""
    start, colour = float(_years(profiles.start)), _COLOURS[fluid]
    layers = [_band(*prior, GREY, _BEFORE)] if prior and prior[1].any() else []
    if (later := x >= start).any():
        layers += [
            _band(x[later], cases[:, later], colour, "P90 to P10"),
            line(x[later], cases[1, later], colour, "P50"),
        ]
    if profiles.run.findings["forecast"]["effective_date"]:
        top = 1.03 * max(cases.max(), prior[1].max() if prior else 0)
        layers.append(line(x[x <= start], cases[1, x <= start], INK, "history", line_width=1.5))
        layers.append(line([start] * 2, [0, top], INK, line_dash="dashed", line_width=1))
    return layers + held_back


def _over_time(run: Run, layers: list[Any], title: str, **options: Any) -> hv.Overlay:
    effective = run.findings["forecast"]["effective_date"]
    across = f"Year (dashed: the effective date, {effective})" if effective else "Year"
    return chart(layers, across, title, yformatter=whole_numbers(), ylim=(0, None), legend_position="top", **options)


def _held_back(run: Run, fluid: str, well: str | None) -> tuple[np.datetime64, float] | None:
    """Give the day after the rows that were held back, and the m³ in them."""
    found = run.findings["forecast"]
    if fluid != found["fluid"] or not (later := found.get("held_back")):
        return None
    own = later["field"] if well is None else later["wells"].get(well)
    return (np.datetime64(later["until"]) + 1, own["produced"]) if own else None


def _rates(cumulative: Array, edges: Array) -> Array:
    return np.quantile(np.diff(cumulative) / np.diff(edges).astype(float), _LEVELS, axis=0)


def _prior(run: Run, fluid: str) -> Array | None:
    group = run["forecast"]
    return np.pad(group[f"prior_{fluid}"].values, ((0, 0), (1, 0))) if f"prior_{fluid}" in group else None


def rate_forecast(run: Run, fluid: str = "oil", well: str | None = None, unit: str = "MMSTB") -> hv.Overlay:
    """The rate of the field or a well, month by month, for as long as its P10 flows."""
    profiles, group, total = Profiles(run), run["forecast"], remaining_of(fluid)
    shown_in, factor = _RATES[volume_unit(unit, total)]
    scale, months = factor * volume_scale(unit, total), profiles.month_edges
    if well is None:
        edges, before = profiles.edges, _prior(run, fluid)
        cases, prior = _rates(profiles.cumulative(fluid), edges), None if before is None else _rates(before, months)
    else:
        own, edges = group.isel(well=group["well"].values.tolist().index(well)), months
        cases, name = own[f"{fluid}_rate_by_well"].values, f"prior_{fluid}_rate_by_well"
        prior = own[name].values if name in own else None
    start = profiles.start
    end = max(start, edges[1:][cases[2] > 0].max(initial=edges[0])) + 366

    def within(edges: Array, rates: Array) -> tuple[Array, Array]:
        # A well's month that holds the effective date counts as forecast.
        shown, firsts = edges[1:] <= end, np.where(edges[1:] > start, np.maximum(edges[:-1], start), edges[:-1])
        return ((_years(firsts) + _years(edges[1:])) / 2)[shown], scale * rates[:, shown]

    marks = []
    if later := _held_back(run, fluid, well):
        mean = scale * later[1] / (later[0] - start).astype(float)
        marks = [line(_years(np.array([start, later[0]])), [mean] * 2, PURPLE, "held back", line_width=3)]
    layers = _fans(profiles, fluid, *within(edges, cases), None if prior is None else within(months, prior), marks)
    title = labelled(f"{fluid.capitalize()} rate", shown_in)
    return _over_time(run, layers, title, show_legend=well is None)


def cumulative_forecast(run: Run, fluid: str = "oil", unit: str = "MMSTB") -> hv.Overlay:
    profiles, total, marks = Profiles(run), remaining_of(fluid), []
    scale, before = volume_scale(unit, total), _prior(run, fluid)
    cases = scale * np.quantile(profiles.cumulative(fluid), _LEVELS, axis=0)
    prior = None if before is None else (_years(profiles.month_edges), scale * np.quantile(before, _LEVELS, axis=0))
    if later := _held_back(run, fluid, None):
        reached = cases[1, profiles.edges == profiles.start] + scale * later[1]
        marks = [hv.Scatter((_years(np.array([later[0]])), reached), label="held back").opts(color=PURPLE, size=9)]
    layers = _fans(profiles, fluid, _years(profiles.edges), cases, prior, marks)
    title = labelled(f"Cumulative {fluid}", volume_unit(unit, total))
    return _over_time(run, layers, title)


def recovery_factors(run: Run) -> hv.Overlay:
    fluid = run.findings["forecast"]["fluid"]
    ultimate, held = (run["totals"][x].values for x in (FORECAST_VOLUMES[fluid][0], IN_PLACE[fluid]))
    return histogram_with_cases(100 * ultimate / np.maximum(held, 1e-30), "Recovery factor (%)", digits=3)


def _exceedance(curves: dict[str, Array], colours: tuple[str, ...], title: str, *more: Any) -> hv.Overlay:
    levels = np.linspace(0, 1, 501)
    layers = [
        line(np.quantile(values, levels), 100 * (1 - levels), colour, label)
        for (label, values), colour in zip(curves.items(), cycle(colours))
    ]
    return chart([*layers, *more], title, "Chance of at least this much (%)", xformatter=whole_numbers(), ylim=(0, 102))


def updated_in_place(run: Run, total: str = "in_place", unit: str = "MMSTB") -> hv.Overlay:
    curves = {"by volumes alone": run.volumetric(total), "given the history": total}
    title = labelled(total_title(total), volume_unit(unit, total))
    return _exceedance({label: run.total(name, unit)[0] for label, name in curves.items()}, (GREY, BLUE), title)


def option_gains(run: Run, unit: str = "MMSTB") -> hv.Overlay:
    """What each option adds to the plan, realization by realization."""
    group = run["options"]
    curves = dict(zip(group["option"].values.tolist(), group["added_oil"].values.T * volume_scale(unit), strict=True))
    nothing = line([0, 0], [0, 100], INK, line_width=1)
    return _exceedance(curves, (BLUE, ORANGE, GREEN, PURPLE, RED), labelled("Oil added", unit), nothing)


def held_back_ranges(run: Run, rows: dict[str, dict[str, float]], unit: str = "MMSTB") -> hv.Overlay:
    """What each of `rows` produced after the effective date, against its forecast."""
    fluid, places = run.findings["forecast"]["fluid"], -np.arange(len(rows))
    scale, unit = volume_scale(unit, remaining_of(fluid)), volume_unit(unit, remaining_of(fluid))
    low, middle, high, produced = (
        scale * np.array([x[key] for x in rows.values()]) for key in (*PERCENTILES, "produced")
    )
    style = {"color": _COLOURS[fluid], "show_legend": True}
    layers = [
        hv.Rectangles((low, places - 0.25, high, places + 0.25), label="P90 to P10").opts(
            alpha=0.28, line_color=None, **style
        ),
        hv.Segments((middle, places - 0.25, middle, places + 0.25), label="P50").opts(line_width=2, **style),
        hv.Scatter((produced, places), label="produced").opts(color=PURPLE, size=10),
    ]
    options = {"xlim": (0, 1.05 * max(high.max(), produced.max()) or 1), "height": 110 + 30 * len(rows)}
    title = labelled(f"{fluid.capitalize()} after the effective date", unit)
    return chart(layers, title, "", legend_position="top", **options | rows_of(list(rows)))
