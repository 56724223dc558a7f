"""A first study of a folder that has no two horizons: on its corner-point grid, or on its one map."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np

from geodask.drafting.customs import MOST_FRACTION, THICKNESS, kind_of, round_step
from geodask.drafting.draft import Commented, Draft, Keys
from geodask.errors import InputError, abbreviate
from geodask.geometry.closures import label_closures, open_edge
from geodask.geometry.maps import Map
from geodask.io.grids.corner_points import has_property, read_corner_points, read_property
from geodask.io.grids.roff import roff_property_names
from geodask.io.recognition import Format, InputFile
from geodask.model.frame import Frame
from geodask.model.grid import Grid
from geodask.numerics.arrays import Array

COLUMNS = 8000  # of cells, that a grid aims at
_FILL = {"distribution": "uniform", "min": 0.5, "max": 1}
_TERMS = {
    "porosity": r"poro(sity)?|phi[et]?",
    "water_saturation": r"sw(at(init)?)?",
    "net_to_gross": r"ntg|net_?to_?gross",
}


def guess_on_a_grid(paths: Sequence[Path], draft: Draft) -> Keys:
    """Write [grid], and give the terms of the volume that the files hold."""
    # A deck knows the units of the files that it includes.
    files, problems = [InputFile(path) for path in sorted(paths, key=lambda path: path.suffix.upper() != ".DATA")], []
    for file, unit in ((file, unit) for file in files for unit in ("m", "ft")):
        try:
            results = [other for other in files if other.path == file.path.with_suffix(".INIT")]
            cells = read_corner_points(file, unit, lambda _: None, others=results)
            break
        except InputError as error:
            problems.append(error)
    else:
        raise InputError(f"it has no grid for {abbreviate(path.name for path in paths)}. {problems[0]}")
    draft.study["grid"] = {"path": draft.path(file.path), "unit": unit}
    draft.guessed.append(f"that {file.path.name} is the grid, in {unit}, and all its layers one zone")
    terms: Keys = {}
    for other in dict.fromkeys([file, *files]):
        with suppress(InputError):  # it belongs to another grid
            for key, name in _properties(other):
                if key not in terms:
                    values = read_property(other, name, cells, lambda _: None)
                    in_per_cent = {"unit": "%"} if np.nanmax(values[cells.active]) > MOST_FRACTION else {}
                    terms[key] = {"path": draft.path(other.path), "column": name, **in_per_cent}
                    draft.guessed.append(f"that {name} in {other.path.name} is the {key.replace('_', ' ')}")
    return terms


def _properties(file: InputFile) -> Iterator[tuple[str, str]]:
    if file.format is Format.ROFF:
        names = roff_property_names(file.path)
    else:
        names = [name for name in ("PORO", "NTG", "SWATINIT", "SWAT") if has_property(file, name, lambda _: None)]
    return ((key, name) for name in names for key, fits in _TERMS.items() if re.fullmatch(fits, name, re.IGNORECASE))


def is_thickness(path: Path) -> bool:
    return kind_of(path.stem) == "thickness" or bool(re.search(r"(?i)thick|isoch|isopa|gross", path.stem))


def guess_on_a_map(tops: dict[Path, Map], thicknesses: dict[Path, Map], draft: Draft) -> Keys:
    """Write a [grid] that covers a top, or else a thickness, and give the terms that they are."""
    terms: Keys = {}
    for key, maps in (("top", tops), ("thickness", thicknesses)):
        if maps:
            terms[key] = {"path": draft.path(first := next(iter(maps)))}
            draft.guessed.append(f"that {first.name} is the reservoir's {key}")
    used = [next(iter(maps.values())) for maps in (tops, thicknesses) if maps]
    frame, shape, origin, spacing = _cells_over(used[0])
    draft.study["grid"] = {
        "shape": shape.astype(int).tolist(),
        "origin": Commented(frame.to_map(origin).round(6).tolist(), "the first cell's centre"),
        "spacing": spacing.round(6).tolist(),
        "rotation": frame.rotation or None,
        "mask": Commented([*terms.values()][-1], "where the map is defined"),
    }
    draft.guessed.append(f"cells of about {spacing[0]:.3g} m, and that all lengths are metres")
    if not thicknesses:
        terms["thickness"] = Commented(THICKNESS, "a stand-in")
        draft.wanted.append(f"reserves.thickness, or a base. {THICKNESS} m stands in")
    if tops:
        terms["levels"] = "elevation" if np.nanmedian(used[0].values) < 0 else "depth"
        terms |= fill_if_closed(used[0], draft)
    return terms


def _cells_over(surface: Map) -> tuple[Frame, Array, Array, Array]:
    """Give their frame, shape, origin and spacing."""
    frame = Frame(surface.rotation)
    local = frame.from_map(surface.outermost())
    extent = np.ptp(local, axis=0)
    shape = np.maximum(np.round(extent / round_step(float(np.sqrt(extent.prod() / COLUMNS)) or 1.0)), 1)
    spacing = np.maximum(extent / shape, 1e-6)
    return frame, shape, local.min(axis=0) + spacing / 2, spacing


def fill_if_closed(top: Map, draft: Draft) -> Keys:
    """A lone top that has a closure is a prospect."""
    frame, shape, origin, spacing = _cells_over(top)
    centres = frame.centres(Grid(shape.astype(int).tolist(), origin, spacing))
    depths = top.at(centres.reshape(-1, 2)).reshape(centres.shape[:2]) * (-1 if np.nanmedian(top.values) < 0 else 1)
    if not label_closures(np.nan_to_num(depths, nan=np.inf), open_edge(np.isfinite(depths)))[0].any():
        return {}
    draft.wanted.append("the chance of success, as chance = { trap = 0.8, charge = 0.6 } or the like")
    return {"contact": Commented({"fill": _FILL}, "a stand-in: its share of the way from the crest to the spill")}
