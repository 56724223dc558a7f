"""Where a province's oil may be, and in fields of what size."""

from itertools import pairwise
from typing import Any

import holoviews as hv
import numpy as np
from bokeh.palettes import YlOrBr9

from geodask.model.units import figure
from geodask.numerics.arrays import Array
from geodask.provinces.projection import EqualArea

from ..run import Run, volume_scale
from .maps import picture
from .style import BLUE, GREEN, GREY, INK, ORANGE, chart, labelled, line, map_frame, plain, whole_numbers

MAPS = {"Chance of discovery": "chance", "Oil yet to find": "yet_to_find", "Threshold ε": "threshold"}
_TALL, _WIDE = (500, 720), (950, 620)
_MOST_NAMES, _MOST_WELLS, _MOST_REALIZATIONS = 24, 3000, 2000
_LINE_PIXELS, _NAME_PIXELS = 15, 105
_KM_IN_A_DEGREE = 111
_COLOURS = hv.plotting.util.polylinear_gradient(["#fbfaf4", *YlOrBr9[-2::-1]], 256)


def province_map(run: Run, layer: str = "chance", unit: str = "MMSTB") -> hv.Overlay:
    """One of `MAPS`, under the wells and the discoveries."""
    maps, outline = run["province/map"], run["province/outline"]
    half = maps.attrs["cell"] / 2
    left, right = float(maps["x"][0]) - half, float(maps["x"][-1]) + half
    bottom, top = float(maps["y"][0]) - half, float(maps["y"][-1]) + half
    scale, title = {
        "chance": (100, "Chance that a well finds a new field (%)"),
        "yet_to_find": (volume_scale(unit), labelled("Mean oil yet to find", f"{unit}/km²")),
        "threshold": (1, "Threshold ε"),
    }[layer]
    values = maps[layer].values * scale
    colours = _COLOURS[::-1] if layer == "threshold" else _COLOURS
    layers = [picture(values, (left, bottom, right, top), title, colours, (0, float(np.nanmax(values)) or 1))]
    margin = 0.05 * max(right - left, top - bottom)
    if centre := maps.attrs.get("centre"):
        layers += _graticule(EqualArea(*centre), (left, bottom, right, top), margin)
    for ring in np.unique(outline["ring"]):
        x, y = (outline[axis].values[outline["ring"].values == ring] for axis in "xy")
        layers.append(line(np.r_[x, x[0]], np.r_[y, y[0]], "#52606d", line_width=1))
    layers += _wells(run)
    pixels = map_pixels(run)
    pixel = max((right - left + 3 * margin) / (pixels[0] - _NAME_PIXELS), (top - bottom + 2 * margin) / pixels[1])
    has_fields = "province/discoveries" in run
    if has_fields:
        layers += _discoveries(run, unit, right + 8 * pixel, (bottom, top), pixel)
    across = left - 2 * margin, right + margin + _NAME_PIXELS * pixel * has_fields
    frame = map_frame(across, (bottom - margin, top + margin), pixels)
    frame["hooks"].append(_hide_grid)
    names = ("East of the centre", "North of the centre") if centre else ("Easting", "Northing")
    return chart(layers, labelled(names[0], "km"), labelled(names[1], "km"), legend_position="bottom", **frame)


def map_pixels(run: Run) -> tuple[int, int]:
    sizes = run["province/map"].sizes
    return _TALL if sizes["y"] > 1.2 * sizes["x"] else _WIDE


def _hide_grid(plot: Any, _: Any) -> None:
    plot.state.grid.visible = False


def _thinning(count: int) -> float:
    """Symbols shrink as they multiply, so that the map still shows through."""
    return float(np.clip((60 / count) ** 0.3, 0.45, 1))


def _texts(x: Any, y: Any, texts: list[str], colour: str, **options: Any) -> hv.Labels:
    labels = hv.Labels({"x": x, "y": y, "text": texts}, ["x", "y"], "text")
    return labels.opts(text_font_size="11px", text_color=colour, **options)


def _graticule(projection: EqualArea, bounds: tuple[float, float, float, float], margin: float) -> list[Any]:
    """Meridians and parallels over the map, named at their southern and western ends."""
    left, bottom, right, top = bounds
    reach = 1.5 * np.hypot(max(-left, right), max(-bottom, top)) / _KM_IN_A_DEGREE
    spans = min(reach / np.cos(np.radians(projection.latitude)), 180), reach
    centre, layers = (projection.longitude, projection.latitude), []
    for axis, (hemispheres, extent) in enumerate((("EW", right - left), ("NS", top - bottom))):
        degrees = max(extent / 7, 1.6 * margin) / _KM_IN_A_DEGREE * spans[axis] / reach
        step = next((step for step in (0.1, 0.25, 0.5, 1, 2, 5, 10) if step >= degrees), 30)
        along = centre[1 - axis] + np.linspace(-1, 1, 600) * spans[1 - axis]
        paths, names = [], []
        for level in step * np.arange((centre[axis] - spans[axis]) // step, (centre[axis] + spans[axis]) / step):
            places = np.column_stack([np.full_like(along, level), along])[:, :: 1 - 2 * axis]
            path = projection.project(places[np.abs(places[:, 1]) < 90])
            path = path[np.all((path >= (left, bottom)) & (path <= (right, top)), axis=1)]
            if len(path) and path[0, 1 - axis] < bounds[1 - axis] + margin:
                level = round((level + 180) % 360 - 180, 2)
                paths.append(path)
                names.append(f"{abs(level):g}°{hemispheres[int(level < 0)] if level else ''}")
        if paths:
            ends = np.array([path[0] for path in paths])
            ends[:, 1 - axis] = bounds[1 - axis] - margin / 8
            placing = {"text_align": "right"} if axis else {"text_baseline": "top"}
            layers += [
                hv.Path(paths).opts(color=GREY, line_width=0.5),
                _texts(ends[:, 0], ends[:, 1], names, "#52606d", **placing),
            ]
    return layers


def _wells(run: Run) -> list[Any]:
    if "province/wells" not in run:
        return []
    wells = run["province/wells"]
    wells = wells.isel(well=slice(None, None, wells.sizes["well"] // _MOST_WELLS + 1))
    places, success = np.column_stack([wells["x"], wells["y"]]), wells["success"].values
    return [
        hv.Points(places[flags], label=label).opts(
            marker=marker, color=INK, size=size * _thinning(len(places)), line_width=0.6
        )
        for flags, label, marker, size in ((~success, "Dry well", "x", 5), (success, "Oil well", "circle", 3))
        if flags.any()
    ]


def _discoveries(run: Run, unit: str, edge: float, span: tuple[float, float], pixel: float) -> list[Any]:
    """Discs by reserves. The largest are named beside the map, since they crowd where the oil is."""
    found = run["province/discoveries"]
    found = found.isel(discovery=np.argsort(-found["reserves"].values, kind="stable"))
    x, y, reserves = (found[name].values for name in ("x", "y", "reserves"))
    names = [str(name) for name in found["name"].values]
    columns = {"x": x, "y": y, "size": (4 + 13 * np.sqrt(reserves / reserves[0])) * _thinning(len(x)), "name": names}
    columns["reserves"] = [f"{figure(volume * volume_scale(unit))} {unit}" for volume in reserves]
    discs = hv.Points(columns, ["x", "y"], ["size", "name", "reserves"], label="Discovery, by reserves").opts(
        size="size", color=GREEN, line_color="white", tools=["hover"], hover_tooltips=["name", "reserves"]
    )
    room = int((span[1] - span[0]) / (_LINE_PIXELS * pixel)) + 1
    named = np.flatnonzero(found["inside"].values)[: min(_MOST_NAMES, room)]
    named = named[np.argsort(y[named], kind="stable")]
    heights, ends = _spread(y[named], _LINE_PIXELS * pixel, span), np.full(len(named), edge)
    leaders = hv.Segments((x[named], y[named], ends, heights)).opts(color=INK, alpha=0.35, line_width=0.7)
    texts = [plain(names[at] if len(names[at]) < 18 else names[at][:16] + "…") for at in named]
    return [leaders, discs, _texts(ends + 3 * pixel, heights, texts, INK, text_align="left")]


def _spread(heights: Array, gap: float, span: tuple[float, float]) -> Array:
    """Rising heights, moved until they are a gap apart: half by pushing up, and half by pushing down."""
    steps = gap * np.arange(len(heights))
    up, down = np.maximum.accumulate(heights - steps), np.minimum.accumulate((heights - steps)[::-1])[::-1]
    return np.clip((up + down) / 2, span[0], span[1] - steps.max(initial=0)) + steps


def oil_against_expected(run: Run, unit: str = "MMSTB") -> hv.Overlay:
    """Plot each realization's oil against the closed-form mean under the parameters that it drew."""
    expected = run["province/parameters"]["expected_oil"].values[:_MOST_REALIZATIONS] * volume_scale(unit)
    oil = run["province/simulated"]["oil"].values[:_MOST_REALIZATIONS] * volume_scale(unit)
    ends = np.array([expected.min(), expected.max()])
    layers = [hv.Scatter((expected, oil)).opts(color=BLUE, size=4, alpha=0.5), line(ends, ends, INK, line_width=1)]
    titles = labelled("Closed form under its parameters", unit), labelled("All its oil", unit)
    return chart(layers, *titles, xformatter=whole_numbers(), yformatter=whole_numbers())


def size_classes(run: Run, unit: str = "MMSTB") -> list[str]:
    """A name for each class of `province/sizes`."""
    ends = run["province/sizes"]["size"].values[1:] * volume_scale(unit)
    texts = [f"{end:,.0f}" if unit == "MMSTB" else figure(end / 1e6, 2) for end in ends]
    return [f"< {texts[0]}", *(f"{low}–{high}" for low, high in pairwise(texts)), f"> {texts[-1]}"]


def size_unit(unit: str) -> str:
    return unit if unit == "MMSTB" else "million m³"


def used_classes(run: Run) -> Array:
    """Give the classes from the first to the last that holds a discovery, or a field in 1 % of realizations."""
    sizes = run["province/sizes"]
    used = np.flatnonzero((sizes["fields_to_find"].mean("realization") >= 0.01) | (sizes["discoveries"] > 0))
    return np.arange(used[0], used[-1] + 1) if len(used) else np.arange(1)


def _by_size(run: Run, unit: str, layers: list[Any], title: str) -> hv.Overlay:
    names, used = size_classes(run, unit), used_classes(run)
    options = {"xticks": [(int(at), names[at]) for at in used], "xrotation": 40, "yformatter": whole_numbers()}
    options |= {"xlim": (used[0] - 0.6, used[-1] + 0.6), "ylim": (0, None), "padding": (0, 0.25)}
    return chart(layers, labelled("Size of the field", size_unit(unit)), title, legend_position="top_left", **options)


def _columns(middles: Array, heights: Array, colour: str, label: str) -> hv.Rectangles:
    boxes = hv.Rectangles((middles - 0.2, 0 * heights, middles + 0.2, heights), label=label)
    return boxes.opts(color=colour, line_color=None, show_legend=True)


def field_sizes(run: Run, unit: str = "MMSTB") -> hv.Overlay:
    """How many fields of each size are known, and are yet to find."""
    used = used_classes(run)
    sizes = run["province/sizes"].isel(size=used)
    counts = sizes["fields_to_find"].values
    low, high = np.quantile(counts, [0.1, 0.9], axis=0)
    layers = [
        _columns(used - 0.2, sizes["discoveries"].values, GREEN, "Discovered"),
        _columns(used + 0.2, counts.mean(axis=0), ORANGE, "Yet to find: mean, and P90 to P10"),
        hv.Segments((used + 0.2, low, used + 0.2, high)).opts(color=INK, line_width=1.5),
    ]
    return _by_size(run, unit, layers, "Fields")


def oil_above_size(run: Run, unit: str = "MMSTB") -> hv.Overlay:
    """The mean oil yet to find in fields of each class or larger: what is left after an economic cut-off."""
    used = used_classes(run)
    above = np.cumsum(run["province/sizes"]["yet_to_find"].values[::-1])[::-1][used] * volume_scale(unit)
    layers = [line(used, above, BLUE), hv.Scatter((used, above)).opts(color=BLUE, size=7)]
    return _by_size(run, unit, layers, labelled("In this class or larger", unit))
