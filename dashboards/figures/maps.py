"""Maps and vertical sections of an ensemble."""

from typing import Any, NamedTuple

import holoviews as hv
import numpy as np
import xarray as xr
from bokeh.models import FixedTicker

from geodask.errors import InputError, suggest
from geodask.model.units import figure

from ..faults import Faults
from ..field import Field, field_of
from ..plan import Plan
from ..run import PLANES, Picture, Run, Window
from .facies_colours import facies_colours
from .names import well_names
from .reserves import rows_of
from .style import BLUE, CASE_COLOURS, INK, bars, bin_edges, chart, colour_bar, labelled, line, map_frame, plain
from .traces import fault_traces

MAP_PIXELS = (620, 520)
_SECTION_HEIGHT = 300
_PLACE = [("x", "$x{0,0.[00]}"), ("y", "$y{0,0.[00]}")]
_MOST_WELLS = 3000
_MOST_REALIZATIONS = 2000
_MEANINGS = {
    "oil_column": "The oil alone, as a thickness in the reservoir: height × net-to-gross × porosity × (1 − Sw).",
    "gas_column": "The free gas alone, as a thickness in the reservoir: height × net-to-gross × porosity × (1 − Sw).",
    "net_pay": "The thickness of net rock above the contact.",
    "closure": "1 where a column lies in the closure that is filled, and 0 elsewhere. Its mean is that chance.",
    "gas_closure": "1 where a column lies in the closure that holds gas, and 0 elsewhere. Its mean is that chance.",
    "contact_level": "The level of the water contact, in each closure.",
    "gas_contact_level": "The level of the gas–oil contact, in each closure.",
    "net_share": "The share of each cell that is net rock.",
}


class Layer(NamedTuple):
    """Something that can be mapped: an array, or the difference of two."""

    array: xr.DataArray
    unit: str
    colours: str | list[str] = "viridis"
    limits: tuple[float, float] | None = None
    minus: xr.DataArray | None = None
    categories: dict[int, str] | None = None


def map_layers(run: Run, variable: str, realization: int | None = None, *, coarse: bool = False) -> dict[str, Layer]:
    """Give the maps by the names that the page offers. `coarse` takes the overviews, if the store has any."""
    maps = run[f"overviews/{variable}" if coarse and f"overviews/{variable}" in run else f"maps/{variable}"]
    unit, layers = run.unit(variable), {}
    for code, name in (codes := run.category_names(variable)).items():
        layers[f"probability of {name}"] = Layer(maps["probability"].sel(category=code), "", "cividis", (0, 1))
    for name in ("mean", "estimate"):
        if name in maps:
            layers[name] = Layer(maps[name], unit)
    if "std" in maps:
        layers["standard deviation"] = Layer(maps["std"], unit, "magma")
    if "variance" in maps:
        layers["kriging variance"] = Layer(maps["variance"], f"{unit}²" if unit else "", "magma")
    if "quantile" in maps:
        quantiles = {f"q{100 * level:g}": maps["quantile"].isel(q=at) for at, level in enumerate(maps["q"].values)}
        layers |= {f"quantile {name}": Layer(array, unit) for name, array in quantiles.items()}
        low, high = next(iter(quantiles)), next(reversed(quantiles))
        if low != high:
            layers[f"spread {high} − {low}"] = Layer(quantiles[high], unit, "magma", minus=quantiles[low])
    for threshold in maps["threshold"].values if "exceedance" in maps else ():
        layers[f"probability above {threshold:g}"] = Layer(
            maps["exceedance"].sel(threshold=threshold), "", "cividis", (0, 1)
        )
    if (ensemble := run.ensemble(variable)) is not None:
        layers["realization"] = Layer(
            ensemble.realization(ensemble.numbers[0] if realization is None else realization),
            unit,
            limits=_usual_range(run, variable),
        )
    if len(codes):
        colours = facies_colours(codes.values())
        layers["most likely"] = Layer(maps["most_likely"], unit)
        for name in {"most likely", "realization"} & set(layers):
            layers[name] = layers[name]._replace(colours=colours, limits=(-0.5, len(codes) - 0.5), categories=codes)
    return layers


def _usual_range(run: Run, variable: str) -> tuple[float, float] | None:
    """One scale for all realizations, so that they can be compared."""
    if f"checks/{variable}/histogram_value" not in run:
        return None
    low, high = run[f"checks/{variable}"]["histogram_value"].values[[0, -1]].tolist()
    return (low, high) if low < high else None


def field_map(
    run: Run,
    variable: str,
    statistic: str = "mean",
    *,
    realization: int = 0,
    axis: str = "z",
    index: int | None = None,
    wells: bool = True,
    window: Window = (None, None),
    pixels: tuple[int, int] = MAP_PIXELS,
    limits: tuple[float, float] | None = None,
) -> hv.Overlay:
    """A layer (`axis` z) or a vertical section (`axis` x or y) at the cell `index`, the middle one by default.

    A layer has north up, and a `window` in map coordinates. `limits` are the ends of the colour scale.
    """
    axis = axis if "z" in run[f"maps/{variable}"].dims else "z"
    frame, stretch = frame_of(run, axis, pixels)
    pixels = frame["frame_width"], frame["frame_height"]
    layer, (values, bounds) = cut_through(run, variable, statistic, realization, axis, index, window, pixels)
    title = labelled(f"{variable}, {statistic}", layer.unit)
    shown = [layer_picture(values, bounds, title, layer._replace(limits=limits or layer.limits))]
    if axis == "z" and "faults" in run:
        stored = run.ensemble(variable) if statistic == "realization" else None
        faults = Faults.of(run, (realization or stored.numbers[0]) if stored else None)
        shown += fault_traces(faults, np.ptp(frame["xlim"]) / pixels[0])
    if wells:
        along = run[f"maps/{variable}"][axis].values if axis != "z" else None
        level = 0.0 if along is None else float(along[len(along) // 2 if index is None else index])
        places = well_places(run, variable, axis, level)
        size = 6 if len(places) < 150 and axis == "z" else 3.5
        shown.append(hv.Points(places).opts(fill_color="white", line_color=INK, size=size, line_width=0.8))
        if axis == "z" and (field := _field_with_wells(run)):
            shown += well_names(field, np.ptp(frame["xlim"]) / pixels[0])
    if axis == "z":
        return chart(shown, *run.map_titles, **frame)
    z = run.framework.z
    vertical = f"{z.title}, exaggerated {figure(stretch, 2)}×" if z.is_length else z.title
    return chart(shown, run.axis_title(PLANES[axis][0]), vertical, invert_yaxis=z.runs_down, **frame)


def cut_through(
    run: Run,
    variable: str,
    statistic: str,
    realization: int,
    axis: str,
    index: int | None,
    window: Window,
    pixels: tuple[int, int],
) -> tuple[Layer, Picture]:
    # Realization 0 stands for the first that is stored.
    layers = map_layers(run, variable, realization or None, coarse=axis == "z" and window == (None, None))
    if statistic not in layers:
        raise InputError(f"{variable} has no map {statistic!r}. {suggest(statistic, layers)}")
    layer, read = layers[statistic], Plan(run).picture if axis == "z" else run.picture
    fixed = {axis: layer.array.sizes[axis] // 2 if index is None else index} if axis in layer.array.dims else {}
    values, bounds = read(layer.array.isel(fixed), window, pixels)
    if layer.minus is not None:
        values = values - read(layer.minus.isel(fixed), window, pixels).values
    return layer, Picture(values, bounds)


def colour_limits(values: Any) -> tuple[float, float]:
    """Give the ends of a colour scale, leaving out a few extreme cells."""
    finite = values[np.isfinite(values)]
    low, high = np.quantile(finite[:: len(finite) // 20_000 + 1], [0.002, 0.998]).tolist() if len(finite) else (0, 1)
    return (low, high) if high > low else (low - 0.5, high + 0.5)


def layer_picture(values: Any, bounds: Any, title: str, layer: Layer) -> hv.Image:
    if layer.categories:
        return _category_picture(values, bounds, title, layer)
    return picture(values, bounds, title, layer.colours, layer.limits)


def _category_picture(codes: Any, bounds: Any, title: str, layer: Layer) -> hv.Image:
    """Each category has one colour, and its name beside that on the bar."""
    assert layer.categories is not None
    places = np.where(np.isnan(codes), np.nan, np.searchsorted(list(layer.categories), codes))
    labels = dict(enumerate(map(plain, layer.categories.values())))
    bar = colour_bar(title)["colorbar_opts"] | {
        "ticker": FixedTicker(ticks=list(labels)),
        "major_label_overrides": labels,
    }
    return picture(places, bounds, title, layer.colours, layer.limits).opts(colorbar_opts=bar, hover_tooltips=_PLACE)


def picture(values: Any, bounds: Any, title: str, colours: Any, limits: tuple[float, float] | None = None) -> hv.Image:
    """Draw an image with a colour bar. `values` run from the bottom row up."""
    limits = limits or colour_limits(values)
    image = hv.Image(values[::-1], bounds=bounds, vdims="value")
    hover = [*_PLACE, ("value", "@image")]
    return image.opts(cmap=colours, clim=limits, tools=["hover"], hover_tooltips=hover, **colour_bar(title))


def frame_of(run: Run, axis: str, pixels: tuple[int, int]) -> tuple[dict[str, Any], float]:
    """Give the plot's frame, and the vertical exaggeration of a section."""
    if axis == "z":
        return map_frame(*Plan(run).extent(), pixels), 1.0
    across, up = (run.edges(name) for name in PLANES[axis])
    frame = map_frame(across, up, pixels)
    stretch = (_SECTION_HEIGHT / np.ptp(up)) / (pixels[0] / np.ptp(across))
    frame |= {"frame_width": pixels[0], "frame_height": _SECTION_HEIGHT, "xlim": across, "ylim": up, "xticks": 5}
    return frame, float(stretch)


def _field_with_wells(run: Run) -> Field | None:
    return field_of(run) if run.is_field and "wells" in run and field_of(run).wells else None


def meaning_of(run: Run, variable: str) -> str:
    """Say what a map is, if the study did not name it itself."""
    if variable in run.findings.get("horizons", ()):
        return "The horizon's depth."
    return "" if variable in run.study["variables"] else _MEANINGS.get(variable, "")


def well_places(run: Run, variable: str, axis: str, position: float) -> Any:
    """Place every well on a map, in map coordinates; on a section, the samples within a cell of it."""
    if axis == "z" and (field := _field_with_wells(run)):
        return np.array(list(field.places.values()))
    sources = [name for name in (variable, *run.names("data")) if f"data/{name}/{PLANES[axis][1]}" in run]
    if not sources:
        return np.empty((0, 2))
    data = run[f"data/{sources[0]}"]
    places = np.column_stack([data[name].values for name in PLANES[axis]])
    if axis != "z":
        places = places[np.abs(data[axis].values - position) <= run.framework.grid.spacing["xyz".index(axis)]]
    places = np.unique(places, axis=0)
    places = places[:: len(places) // _MOST_WELLS + 1]
    return run.framework.true_frame.to_map(places) if axis == "z" else places


def cell_distribution(run: Run, variable: str, **position: float) -> hv.Overlay:
    """The stored realizations in the cell nearest to x, y(, z), and the quantiles of the whole ensemble."""
    maps, ensemble, layers, top = run[f"maps/{variable}"], run.ensemble(variable), [], 1.0
    cell = {axis: value for axis, value in position.items() if axis in maps.dims}
    if names := run.category_names(variable):
        return _chances(variable, list(names.values()), 100 * maps["probability"].sel(cell, method="nearest").values)
    if ensemble is not None and len(ensemble.kept):
        values = ensemble.kept[:_MOST_REALIZATIONS].sel(cell, method="nearest").values
        if np.isfinite(values).all():
            counts, edges = np.histogram(values, bin_edges(values, 25))
            layers, top = [bars(edges, counts, BLUE, alpha=0.6)], counts.max() * 1.05
    quantiles = maps["quantile"].sel(cell, method="nearest").load()
    for number, (level, value) in enumerate(zip(quantiles["q"].values, quantiles.values.tolist(), strict=True)):
        colour = list(CASE_COLOURS.values())[number % 3]
        layers.append(line([value] * 2, [0, top], colour, f"q{100 * level:g} {figure(value)}", line_dash="dashed"))
    return chart(
        layers,
        labelled(variable, maps["quantile"].attrs["units"]),
        "Stored realizations",
        height=340,
        ylim=(0, 1.4 * top),
    )


def _chances(variable: str, names: list[str], chances: Any) -> hv.Overlay:
    layers = [
        hv.Rectangles([(0, -row - 0.35, chance, -row + 0.35)]).opts(color=colour, line_color=INK, line_width=0.5)
        for row, (chance, colour) in enumerate(zip(chances, facies_colours(names), strict=True))
    ]
    labels = [f"{name}  {chance:.0f}%" for name, chance in zip(names, chances, strict=True)]
    return chart(layers, labelled(f"Chance of each {variable}", "%"), "", xlim=(0, 100), height=340, **rows_of(labels))
