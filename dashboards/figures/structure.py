"""A field in plan: its structure, compartments and wells, and where the oil ends."""

from collections.abc import Collection, Iterable
from typing import Any

import holoviews as hv
import numpy as np
import pandas as pd
from contourpy import contour_generator
from scipy.ndimage import uniform_filter
from scipy.spatial import KDTree

from geodask.numerics.arrays import Array

from ..field import Field
from ..run import Run
from .maps import picture
from .names import LETTER, MOST_NAMES, apart, names_at, well_names
from .style import CASE_COLOURS, FAULT, INK, RED, chart, labelled, line, map_frame
from .traces import fault_ranges, fault_traces, joined

_PIXELS, _CONTOURS = (400, 480), 14
_LEAST_CHANCE = 5  # per cent, of what the first view must show
_DEPTH_COLOURS = "RdYlBu"
# They are pale, so that lines and names show on them.
_CHANCE_COLOURS = {
    "oil": ["#f7f7f2", "#edf6d9", "#d9f0b9", "#bfe5a0", "#a1d68b"],
    "gas": ["#f7f7f2", "#feebd9", "#fdd8b8", "#fdc29a", "#fca882"],
}


def _trace(points: Array, colour: str, label: str = "", **options: Any) -> hv.Curve:
    return line(points[0], points[1], colour, label, **options)


def _contours(field: Field, values: Array, levels: Iterable[float]) -> Array:
    if min(values.shape) < 2:
        return joined([])
    generator = contour_generator(field.centres[..., 0], field.centres[..., 1], np.ma.masked_invalid(values))
    return joined(np.asarray(each) for level in levels for each in generator.lines(level))


def _edge(field: Field, is_inside: Array) -> Array:
    """Outline the columns, without the cells' corners and without specks of a cell or two."""
    is_active = np.isfinite(field.top)
    inside, active = (uniform_filter(flags.astype(float), 3) for flags in (is_inside & is_active, is_active))
    return _contours(field, inside / np.where(is_active, active, np.nan), [0.5])


def _pixel(window: Any, pixels: tuple[int, int]) -> float:
    return float(np.max(np.ptp(window, axis=1) / pixels))


def contour_interval(field: Field) -> float:
    rough = max(float(np.nanmax(field.top) - np.nanmin(field.top)), 1.0) / _CONTOURS
    power = 10 ** np.floor(np.log10(rough))
    return float(next(step * power for step in (1, 2, 5, 10) if step * power >= rough))


def _wells(field: Field, *, are_named: bool) -> list[Any]:
    if not field.wells:
        return []
    places = np.array(list(field.places.values()))
    layers = [
        _trace(joined(path[:, :2] for path in field.wells.values()), INK, line_width=1.5),
        hv.Points(places).opts(fill_color="white", line_color=INK, size=7),
    ]
    return layers + well_names(field, _pixel(field.extent, _PIXELS)) * are_named


def _compartments(field: Field, pixel: float | None = None) -> list[Any]:
    """Outline the compartments. With the size of a pixel, name them too."""
    names = {
        name: inside
        for number, name in enumerate(field.run.summary.get("compartments", ()))
        if (inside := (field.compartments == number) & np.isfinite(field.top)).any()
    }
    edges = [_edge(field, inside) for inside in names.values()]
    if not edges:
        return []
    outline = _trace(np.hstack(edges), "#52606d", line_width=1.5)
    if pixel is None:
        return [outline]
    middles = np.array([np.median(field.centres[inside], axis=0) for inside in names.values()])
    starts = apart(middles - [[LETTER * pixel * len(name) / 2, 0] for name in names], names, pixel)
    return [outline, names_at(starts, names, text_align="left", text_font_style="italic", text_color="#52606d")]


def _faults(field: Field, pixel: float, *, are_named: bool = True) -> list[Any]:
    if not (field.faults and field.faults.lines):
        return []
    lines = field.faults.lines
    traces, places = [own.points[own.known] for own in lines.values()], []
    wells = np.reshape(list(field.places.values()), (-1, 2))
    for number, own in enumerate(traces):  # each name stands where there is the most room
        own = own[len(own) // 6 : len(own) - len(own) // 6]
        others = np.vstack([*traces[:number], *traces[number + 1 :], wells, own[:1]])
        places.append(own[KDTree(others).query(own)[0].argmax()])
    names = names_at(places, lines, text_color=FAULT, text_font_style="bold", background_fill_alpha=0.9)
    return fault_traces(field.faults, pixel) + [names] * (are_named and len(lines) <= MOST_NAMES)


def _plan(
    field: Field, values: Array, title: str, colours: Any, limits: Any, layers: list[Any], window: Any, pixels: Any
) -> hv.Overlay:
    across, up = window or field.extent
    frame = map_frame(across, up, pixels)
    image = picture(*field.north_up(values, _PIXELS), title, colours, limits)
    return chart([image, *layers], *field.run.map_titles, **frame)


def _depth_map(field: Field, over: list[Any]) -> hv.Overlay:
    interval = contour_interval(field)
    levels = np.arange(np.ceil(np.nanmin(field.top) / interval) * interval, np.nanmax(field.top), interval)
    layers = [_trace(_contours(field, field.top, levels), INK, line_width=0.6, alpha=0.45)]
    title = labelled(f"Depth, with contours every {interval:g}", field.run.length_unit)
    return _plan(field, field.top, title, _DEPTH_COLOURS, None, layers + over, None, _PIXELS)


def structure_map(run: Run, section: Array | None = None) -> hv.Overlay:
    """The mean top of the reservoir, with faults, compartments and wells. `section` is a line to mark on it."""
    field = Field(run)
    layers = _compartments(field) + _faults(field, _pixel(field.extent, _PIXELS))
    if section is not None:
        layers += [_trace(section.T, INK, line_dash="dashed"), names_at(section[[0, -1]], "AB", text_font_style="bold")]
        layers.append(hv.Points(section).opts(color=INK, size=5))
    return _depth_map(field, layers + _wells(field, are_named=True))


def fault_map(run: Run) -> hv.Overlay:
    """The mean top, with where each fault may lie, and a ring around each pick that no other agrees with."""
    field = Field(run)
    layers = (fault_ranges(field.faults) if field.faults else []) + _faults(field, _pixel(field.extent, _PIXELS))
    if len(lone := lone_picks(run)):
        rings = hv.Points(lone[["easting", "northing"]].to_numpy(), label="a pick that no other agrees with")
        layers.append(rings.opts(fill_color=None, line_color=RED, line_width=3, size=18))
    return _depth_map(field, layers + _wells(field, are_named=True))


def lone_picks(run: Run) -> pd.DataFrame:
    return (
        run["picks"].to_dataframe().dropna(subset="off_the_others") if "picks/off_the_others" in run else pd.DataFrame()
    )


def block_map(run: Run, fluid: str = "oil") -> hv.Overlay:
    """The chance that each fault block holds oil, or gas, and where that ends in the P50 case."""
    field, group, pixel = Field(run), run["blocks"], _pixel(Field(run).extent, _PIXELS)
    total = "in_place" if fluid == "oil" else "free_gas"
    chances = {name: 100 * run.findings["blocks"][name][total]["chance"] for name in group["block"].values.tolist()}
    values = np.array([*chances.values(), np.nan])[field.thinned(group["usual"]).values]
    names = [f"{name}: {chance:.0f}%" for name, chance in chances.items()][:MOST_NAMES]
    middles = np.column_stack([group["easting"], group["northing"]])[:MOST_NAMES]
    starts = apart(middles - [[LETTER * pixel * len(name) / 2, 0] for name in names], names, pixel)
    layers = _edges_of_cases(field, fluid, ["P50"]) + _faults(field, pixel) + _wells(field, are_named=False)
    layers.append(names_at(starts, names, text_align="left", text_font_style="bold", background_fill_alpha=0.85))
    values = np.where(np.isfinite(field.top), values, np.nan)
    return _plan(
        field, values, f"Chance of holding {fluid} (%)", _CHANCE_COLOURS[fluid], (0, 100), layers, None, _PIXELS
    )


def _edges_of_cases(field: Field, fluid: str, labels: Collection[str] = CASE_COLOURS) -> list[Any]:
    layers, column = [], field.run.ensemble(f"{fluid}_column")
    for label, number in field.run.cases(f"{fluid}_column").items():
        if column and label in labels:
            edge = _edge(field, field.thinned(column.realization(number)).values > 0)
            layers.append(_trace(edge, CASE_COLOURS[label], f"{label} case", line_width=1.5))
    return layers


def chance_map(run: Run, fluid: str = "oil", pixels: tuple[int, int] = _PIXELS) -> hv.Overlay:
    """The chance that a vertical well finds oil, or gas, and where that ends in the P90, P50 and P10 cases."""
    field = Field(run)
    chance, colours = 100 * field.map(f"{fluid}_column", "exceedance").values[0], _CHANCE_COLOURS[fluid]
    window = _around(field, chance > _LEAST_CHANCE)
    layers = _edges_of_cases(field, fluid) + _faults(field, _pixel(window, pixels), are_named=False)
    layers += _wells(field, are_named=False) + _compartments(field, _pixel(window, pixels))
    return _plan(field, chance, f"Chance of {fluid} (%)", colours, (0, 100), layers, window, pixels)


def _around(field: Field, is_wanted: Array) -> Any:
    if not is_wanted.any():
        return field.extent
    low, high = field.centres[is_wanted].min(axis=0), field.centres[is_wanted].max(axis=0)
    margin = 0.15 * (high - low).max() + field.cell_size
    first, last = np.transpose(field.extent)
    return list(zip(np.maximum(low - margin, first), np.minimum(high + margin, last), strict=True))
