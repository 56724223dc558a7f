"""A field in true depth: a section, a well's logs, and saturation against height."""

from typing import Any

import holoviews as hv
import numpy as np

from geodask.errors import InputError
from geodask.numerics.arrays import Array
from geodask.reserves.curves import PARAMETERS, mean_saturation

from ..field import CONTACTS, Field, Traverse
from ..run import Run
from .maps import Layer, layer_picture, map_layers
from .names import names_at
from .style import BLUE, FAULT, GREY, INK, RED, chart, labelled, line, plain, whole_numbers

_PIXELS, _HEIGHT = (900, 400), 460
_NEAR = 2.0  # cells: wells this near the line are projected onto it
_P10_SCORE = 1.2816  # the 0.9 quantile of a standard normal
CONTACT_STYLES = dict(zip(CONTACTS, [("water contact", BLUE), ("gas–oil contact", RED)], strict=True))


def band(distances: Array, low: Array, high: Array, colour: str, label: str = "", **options: Any) -> hv.Polygons:
    known = np.isfinite(low + high)
    stretches = np.split(np.arange(len(known)), np.flatnonzero(np.diff(known)) + 1)
    rings = [
        {"x": np.r_[distances[own], distances[own][::-1]], "y": np.r_[low[own], high[own][::-1]]}
        for own in stretches
        if known[own[0]]
    ]
    style = {"fill_color": colour, "fill_alpha": 0.25, "line_color": None, "show_legend": True}
    return hv.Polygons(rings, label=plain(label)).opts(**style | options)


def _property(field: Field, route: Traverse, layer: Layer, faces: Array, span: tuple[float, float]) -> Array:
    """Give a property's pixels as (depth, distance)."""
    cells = route.along(field.thinned(layer.array))
    steps, depths = np.linspace(0, route.stations[-1], _PIXELS[0]), np.linspace(*span, _PIXELS[1])[:, None]
    nearest = np.rint(np.interp(steps, route.distances, np.arange(len(route.distances)))).astype(int)
    values = np.full(_PIXELS[::-1], np.nan, dtype=np.float32)
    for own, (top, base) in zip(cells, faces, strict=True):
        top, base = (np.interp(steps, route.distances, face) for face in (top, base))
        values = np.where((depths >= top) & (depths < base), own[nearest], values)
    return values.astype(np.float32)


def _horizons(field: Field, route: Traverse, faces: Array) -> list[Any]:
    if not field.horizons:
        zones = [faces[zone.layers] for zone in field.framework.zones.values()]
        limits = [np.fmin.reduce(zone[:, 0]) for zone in zones] + [np.fmax.reduce(zones[-1][:, 1])]
        names = [*(f"top of {zone}" for zone in field.framework.zones), "base"]
        return _named_lines(route, dict(zip(names, limits, strict=True)))
    layers, depths = [], {}
    for name in field.horizons:
        depths[name], std = (field.surface(route, field.map(name, statistic)) for statistic in ("mean", "std"))
        for zone in field.framework.zones.values():  # so that the line lies on the cells, whatever the grid
            if name in (zone.top, zone.base):
                own = faces[zone.layers]
                depths[name] = np.fmin.reduce(own[:, 0]) if name == zone.top else np.fmax.reduce(own[:, 1])
        low, high = depths[name] - _P10_SCORE * std, depths[name] + _P10_SCORE * std
        layers += [band(route.distances, low, high, GREY, "horizons, P90 to P10  ")] * (field.realization is None)
    return layers + _named_lines(route, depths)


def _named_lines(route: Traverse, depths: dict[str, Array]) -> list[Any]:
    """Each name stands on its line, a little farther along than the one above."""
    known = {name: np.flatnonzero(np.isfinite(own)) for name, own in depths.items() if np.isfinite(own).any()}
    steps = {name: own[int(len(own) * (0.06 + 0.1 * (n % 9)))] for n, (name, own) in enumerate(known.items())}
    places = [(route.distances[step], depths[name][step]) for name, step in steps.items()]
    names = [names_at(places, steps, background_fill_alpha=0.9, text_font_style="italic")] * bool(places)
    return [*(line(route.distances, own, INK, line_width=1) for own in depths.values()), *names]


def _picks(field: Field, route: Traverse) -> list[Any]:
    if "picks" not in field.run or not (picks := field.run["picks"]).sizes.get("pick"):
        return []
    distances, offsets = route.projected(np.column_stack([picks["easting"], picks["northing"]]))
    rows = np.column_stack([distances, picks["depth"]])[offsets <= _NEAR * field.cell_size]
    style = {"marker": "diamond", "size": 13, "fill_color": "white", "line_color": INK, "line_width": 1.5}
    return [hv.Scatter(rows, label="picks").opts(**style)] * bool(len(rows))


def _contacts(field: Field, route: Traverse, faces: Array) -> list[Any]:
    """Draw the fluid contacts, wherever rock reaches above them."""
    layers, top = [], np.fmin.reduce(faces[:, 0])
    for key, (label, colour) in CONTACT_STYLES.items():
        depths = field.contact(key)[:, route.rows, route.columns]
        low, middle, high = np.where(depths[2] > top, depths, np.nan)
        if np.isfinite(middle).any():
            layers += [band(route.distances, low, high, colour), line(route.distances, middle, colour, label)]
    return layers


def _faults(route: Traverse, span: tuple[float, float]) -> list[Any]:
    if not route.faults:
        return []
    names, places = zip(*route.faults, strict=True)
    lines = line(np.repeat(places, 3), np.tile([*span, np.nan], len(places)), FAULT, "faults")
    feet = [(at, span[1] - np.ptp(span) * (0.03 + 0.05 * (number % 2))) for number, at in enumerate(places)]
    return [lines, names_at(feet, names, text_color=FAULT, text_font_style="bold", background_fill_alpha=1)]


def _wells(field: Field, route: Traverse, span: tuple[float, float]) -> list[Any]:
    layers, heads = [], dict[str, tuple[float, float]]()
    for name, path in field.wells.items():
        distances, offsets = route.projected(path[:, :2])
        if (near := (offsets <= _NEAR * field.cell_size) & (path[:, 2] > span[0])).any():
            layers.append(line(np.where(offsets <= _NEAR * field.cell_size, distances, np.nan), path[:, 2], INK))
            heads[name] = distances[near][0], span[0] + np.ptp(span) * (0.03 + 0.05 * (len(heads) % 2))
    return [*layers, names_at(heads.values(), heads)] if heads else layers


def _logs(field: Field, route: Traverse, variable: str, layer: Layer, image: hv.Image) -> list[Any]:
    """The blocked cells near the line, in the property's colours."""
    if f"data/{variable}/easting" not in field.run:
        return []
    data, style = field.run[f"data/{variable}"], image.opts.get().kwargs
    distances, offsets = route.projected(np.column_stack([data["easting"], data["northing"]]))
    values = np.searchsorted(list(layer.categories), data["value"].values) if layer.categories else data["value"].values
    rows = np.column_stack([distances, data["depth"], values])[offsets <= _NEAR * field.cell_size]
    options = {"cmap": style["cmap"], "clim": style["clim"], "marker": "square", "size": 9, "line_color": None}
    return [hv.Points(rows, vdims="log").opts(color="log", **options)] * bool(len(rows))


def depth_section(run: Run, vertices: Array, variable: str | None = None, realization: int | None = None) -> hv.Overlay:
    """Draw the horizons, faults, contacts, wells and a property along a line of (easting, northing)."""
    field = Field(run, realization)
    route = field.traverse(np.asarray(vertices, dtype=float))
    faces = field.layer_depths(route)
    if not len(known := faces[np.isfinite(faces)]):
        raise InputError("The line of the section lies outside the field. Choose wells, or click on the map.")
    span = known.min() - 0.2 * np.ptp(known) - 1, known.max() + 0.1 * np.ptp(known) + 1
    under, over = [], []
    if variable:
        choices = map_layers(run, variable, realization)
        wanted = ["realization"] * (realization is not None) + ["most likely", "mean", "estimate"]
        name = next(name for name in wanted if name in choices)
        values, title = _property(field, route, choices[name], faces, span), f"{variable}, {name}"
        bounds = 0, span[0], route.stations[-1], span[1]
        under = [layer_picture(values, bounds, labelled(title, choices[name].unit), choices[name])]
        over = _logs(field, route, variable, choices[name], under[0])
    layers = [*under, *_horizons(field, route, faces), *_contacts(field, route, faces)]
    layers += _faults(route, span) + _wells(field, route, span)
    options = {"xlim": (0, route.stations[-1]), "ylim": span, "invert_yaxis": True, "legend_position": "top"}
    across, down = labelled("Distance from A", run.length_unit), labelled("Depth", run.length_unit)
    return chart(
        layers + over + _picks(field, route), across, down, height=_HEIGHT, xformatter=whole_numbers(), **options
    )


def well_log(run: Run, well: str, variable: str) -> hv.Overlay:
    """A log in the zones, as it was read and as the cells hold it."""
    logs, names = run[f"logs/{variable}"], run.category_names(variable)
    own = logs.isel(reading=logs["well"].values == well)
    depths, options = own["measured_depth"].values, dict[str, Any]()
    raw, blocked = own["value"].values, own["blocked"].values
    if names:
        raw, blocked = (np.where(np.isnan(x), np.nan, np.searchsorted(list(names), x)) for x in (raw, blocked))
        options = {"xticks": list(enumerate(map(plain, names.values()))), "xrotation": 60, "xlim": (-0.5, len(names))}
    layers = [line(raw, depths, GREY, "log", line_width=1), line(blocked, depths, BLUE, "blocked")]
    if "picks" in run:
        picks = run["picks"].isel(pick=run["picks"]["well"].values == well)
        layers += [hv.HLines(picks["measured_depth"].values).opts(color=INK, line_width=1)]
        right = len(names) if names else float(np.nanmax(np.r_[raw, 0]))
        places = [(right, depth) for depth in picks["measured_depth"].values]
        layers += [names_at(places, picks["horizon"].values.tolist(), text_align="right")] * bool(places)
    if len(depths):
        options["ylim"] = depths.min() - 1 - 0.03 * np.ptp(depths), depths.max() + 1 + 0.03 * np.ptp(depths)
    titles = labelled(variable, "" if names else run.unit(variable)), labelled("Measured depth", run.length_unit)
    return chart(layers, *titles, height=_HEIGHT, invert_yaxis=True, legend_position="top", **options)


def saturation_height(run: Run, facies: str = "") -> hv.Overlay:
    """One facies' blocked Sw against height, and the range of its curves in all zones, at the reference porosity."""
    group = run[f"saturation/{run.names('saturation')[0]}"]
    number = group["facies"].values.tolist().index(facies)
    heights = np.linspace(0, 1, 120) ** 2 * (1.1 * max(float(group["height"].max()), 1) if "logged" in group else 100)
    curves = np.column_stack([group[name].values[:200, :, number].ravel() for name in PARAMETERS])
    water = mean_saturation(curves[np.isfinite(curves).all(axis=1), None], 0.0, heights, heights)
    layers: list[Any] = []
    if len(water):
        low, middle, high = np.quantile(water, [0.1, 0.5, 0.9], axis=0)
        layers += [line(middle, heights, BLUE, "curve at 20 % porosity")]
        layers += [line(x, heights, BLUE, "P90 and P10", line_width=1, line_dash="dashed") for x in (low, high)]
    if "logged" in group:
        cells = group.isel(sample=group["facies_number"].values == number)
        for key, label, colour in (("logged", "wells' cells", INK), ("fitted", "fitted there", RED)):
            points = hv.Scatter((cells[key].values, cells["height"].values), label=label)
            layers.append(points.opts(color=colour, size=3))
    title = labelled("Height above the free-water level", run.length_unit)
    return chart(
        layers, "Water saturation", title, height=_HEIGHT, xlim=(0, 1.02), ylim=(-0.05 * heights[-1], heights[-1])
    )
