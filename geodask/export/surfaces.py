"""Maps in IRAP's classic format and in ZMAP+. Each file holds one map, with a node for each cell."""

import re
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

from geodask.errors import InputError, abbreviate
from geodask.export.selection import Quantity, Selection
from geodask.geometry.maps import LatticeMap
from geodask.io.maps.irap import write_irap
from geodask.model.grid import Box

_ZMAP_NULL = -99999.0  # some programs compare it in single precision, which cannot hold 1E+30
_ZMAP_WIDTH, _ON_A_LINE = 16, 5


def plan_surfaces(selection: Selection, kind: str, output: Path) -> dict[Path, Callable[[Path], None]]:
    """With {} in the name there is a file for each map, realization and layer."""
    write, layers = _write_irap if kind == "irap" else _write_zmap, selection.grid.box.counts[2]
    maps = {
        name + ("" if quantity.is_surface else f"_layer{layer + 1}"): partial(
            write, selection, quantity, realization, layer
        )
        for name, quantity, realization in selection.fields()
        for layer in range(1 if quantity.is_surface else layers)
    }
    if len(maps) > 1 and "{}" not in str(output):
        raise InputError(
            f"an {kind.upper()} file holds one map, and there are {abbreviate(maps, 4)}. Choose one with --variable "
            "and --map, or put {} in -o to get a file for each."
        )
    return {Path(str(output).replace("{}", name)): each for name, each in maps.items()}


def _lattice(selection: Selection, quantity: Quantity, realization: int | None, layer: int) -> LatticeMap:
    grid, frame = selection.grid, selection.source.framework.frame
    values = quantity.read(Box((0, 0, layer), (*grid.box.counts[:2], layer + 1)), realization)[0]
    rows = slice(None, None, -1 if frame.is_mirrored else 1)
    first = frame.to_map(np.array([grid.origin[0], grid.axis(1)[rows][0]]))
    return LatticeMap.turned(values[rows].astype(float), first, grid.spacing[:2], frame.rotation)


def _write_irap(selection: Selection, quantity: Quantity, realization: int | None, layer: int, path: Path) -> None:
    lattice = _lattice(selection, quantity, realization, layer)
    as_text = path.suffix.lower() in (".irap", ".fgr", ".txt")
    write_irap(
        path,
        lattice.values,
        lattice.origin.tolist(),
        selection.grid.spacing[:2],
        selection.source.framework.frame.rotation,
        as_text=as_text,
    )


def _north_up(lattice: LatticeMap, *, has_codes: bool) -> LatticeMap:
    """ZMAP has no rotation, so a rotated map is interpolated."""
    if not lattice.rotation:
        return lattice
    rows, columns = lattice.values.shape
    corner_nodes = np.array([[0, 0], [columns - 1, 0], [0, rows - 1], [columns - 1, rows - 1]])
    corners = lattice.origin + corner_nodes @ lattice.steps
    step = float(np.linalg.norm(lattice.steps, axis=1).min())
    axes = [
        np.arange(low, high + step, step) for low, high in zip(corners.min(axis=0), corners.max(axis=0), strict=True)
    ]
    values = lattice.at(np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, 2), nearest=has_codes)
    return LatticeMap.turned(values.reshape(len(axes[1]), -1), corners.min(axis=0), (step, step))


def _write_zmap(selection: Selection, quantity: Quantity, realization: int | None, layer: int, path: Path) -> None:
    has_codes = selection.source.has_categories(quantity.variable) and quantity.statistic in (None, "most_likely")
    lattice = _north_up(_lattice(selection, quantity, realization, layer), has_codes=has_codes)
    (rows, columns), (west, south) = lattice.values.shape, lattice.origin
    east, north = lattice.origin + np.array([columns - 1, rows - 1]) @ lattice.steps
    with path.open("w", encoding="ascii", errors="replace", newline="") as file:
        file.write(f"! {selection.source.title}: {quantity.name} {quantity.legend or quantity.unit}\n")
        name = re.sub(r"[^A-Za-z0-9_]", "_", quantity.name)
        file.write(f"@{name}, GRID, {_ON_A_LINE}\n{_ZMAP_WIDTH}, {_ZMAP_NULL:.1f}, , 7, 1\n")
        file.write(f"{rows}, {columns}, {west:.4f}, {east:.4f}, {south:.4f}, {north:.4f}\n0.0, 0.0, 0.0\n@\n")
        for column in np.nan_to_num(lattice.values[::-1].T, nan=_ZMAP_NULL):
            words = [f"{value:{_ZMAP_WIDTH}.7E}" for value in column]
            file.writelines("".join(words[first : first + _ON_A_LINE]) + "\n" for first in range(0, rows, _ON_A_LINE))
