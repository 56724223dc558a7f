"""Where the layers of a grid lie in depth, for a flow simulator."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from geodask.errors import warn
from geodask.export.source import Source
from geodask.model.units import METRES
from geodask.numerics.arrays import Array


@dataclass(frozen=True, eq=False)
class Layering:
    """A layer's faces lie on the way from one horizon to the next, as depths at the (ny + 1, nx + 1) corners."""

    horizons: Sequence[Array]
    levels: Array  # (layer, 2), from the top down: those of its top and its base, counted in horizons
    is_top_last: bool  # in the store's order of layers

    @classmethod
    def between(cls, top: Array, thickness: Array, shares: Array, is_top_last: bool) -> "Layering":
        return cls([top, top + thickness], np.column_stack([shares[:-1], shares[1:]]), is_top_last)

    def face(self, layer: int, *, is_base: bool = False) -> Array:
        level = self.levels[layer, int(is_base)]
        upper = int(np.clip(level, 0, len(self.horizons) - 2))
        return self.horizons[upper] + (level - upper) * (self.horizons[upper + 1] - self.horizons[upper])


def _of_a_field(source: Source, realization: int | None) -> Layering:
    horizons, levels = list[Array](), []
    for zone in source.zones.values():
        shares = len(horizons) + np.linspace(0, 1, zone["last"] - zone["first"] + 2)
        levels.append(np.column_stack([shares[:-1], shares[1:]]))
        for name in (zone["top"], zone["base"]):
            horizons.append(_at_corners(source.values(name, realization).to_numpy().astype(float)))
    return Layering(horizons, np.vstack(levels), False)


def layering(source: Source, realization: int | None) -> Layering:
    """A 2-D or stratigraphic grid lies between the surfaces of [reserves]: this realization's, or else their means."""
    layers = _of_a_field(source, realization) if source.zones else _of_a_regular_grid(source, realization)
    if layers.face(-1, is_base=True).max() < 0:
        warn("the whole grid lies above depth 0. If z is a depth, give --depth.")
    return layers


def _of_a_regular_grid(source: Source, realization: int | None) -> Layering:
    grid = source.grid
    corners = (grid.shape[1] + 1, grid.shape[0] + 1)
    down = 1 if source.is_depth else -1
    edges = grid.corners[0][2] + grid.spacing[2] * np.arange(grid.shape[2] + 1) if grid.ndim == 3 else np.arange(2.0)
    if grid.ndim == 3 and not source.study["grid"]["stratigraphic"]:
        return Layering.between(np.zeros(corners), np.ones(corners), np.sort(down * edges), down < 0)
    top, base, thickness = (term_values(source, name, realization) for name in ("top", "base", "thickness"))
    if top is not None and base is not None:
        thickness = down * (base - top)
    elif thickness is None:
        warn("the study has no thickness, so the layer is 1 thick.")
        thickness = np.ones(())
    thickness = np.maximum(thickness, 0)
    if top is not None:
        depth = down * top
    elif base is not None:
        depth = down * base - thickness
    else:
        warn("the study has no top or base, so the top lies at depth 0.")
        depth = np.zeros(())
    depth, thickness = (_at_corners(np.broadcast_to(values, grid.shape[1::-1])) for values in (depth, thickness))
    return Layering.between(depth, thickness, np.sort(1 - edges), True)


def given_term(source: Source, name: str) -> Any:
    """Give a term of [reserves] as the study has it, with a parameter in place of its name."""
    given = (source.study["reserves"] or {}).get(name)
    return source.study.get("parameters", {}).get(given, given) if isinstance(given, str) else given


def term_values(source: Source, name: str, realization: int | None) -> Array | None:
    """A term of [reserves] that is a number, a distribution or a surface, in the grid's unit."""
    given = given_term(source, name)
    if given is None or isinstance(given, int | float):
        return None if given is None else np.array(float(given))
    if not isinstance(given, str):
        array = source["reserves"][name]
        if "realization" in array.dims:
            array = array.mean() if realization is None else array[realization]
        return array.to_numpy()
    array = source.values(given, realization)
    scale = METRES.get(array.attrs.get("units", "").strip().lower(), METRES[source.unit]) / METRES[source.unit]
    return scale * array.to_numpy().astype(float)


def _at_corners(values: Array) -> Array:
    """Give each corner the mean of the active cells that meet there, so that neighbours share their faces."""
    padded = np.pad(values, 1, constant_values=np.nan)
    around = [padded[:-1, :-1], padded[:-1, 1:], padded[1:, :-1], padded[1:, 1:]]
    counts = sum(np.isfinite(part).astype(np.int8) for part in around)
    sums = sum(np.nan_to_num(part) for part in around)
    return np.where(counts, sums / np.maximum(counts, 1), np.nanmean(values))
