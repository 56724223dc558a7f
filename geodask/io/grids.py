"""A value for each cell of a grid, from a file."""

import math
import re
from pathlib import Path

import numpy as np

from geodask.errors import InputError, abbreviate
from geodask.io.tables import Table, load_table
from geodask.io.text import read_text
from geodask.model.grid import AXES, Grid
from geodask.numerics.arrays import Array


def read_grid_values(path: Path, column: str | None, grid: Grid, missing: tuple[float, ...] = ()) -> Array:
    """(z, y, x), NaN where missing. On a 3-D grid, a file with one layer gives a surface (1, y, x)."""
    table = load_table(path, missing=missing, needs_header=False)
    axes = {axis: name for axis in AXES[: grid.ndim] for name in table.frame.columns if _is_axis(name, axis)}
    others = [name for name in table.frame.columns if name not in axes.values()]
    if column is None and len(others) != 1:
        raise InputError(f"{path} has the columns {abbreviate(others)}. Say which with column.")
    values = table.numbers(column or others[0])
    if "x" in axes and "y" in axes:
        return _by_position(table, list(axes.values()), values, grid if len(axes) == grid.ndim else grid.areal())
    for target in (grid, grid.areal()):
        if len(values) == target.size:
            return values.reshape(target.box.array_shape)
    raise InputError(
        f"{path} has {len(values):,} values, and the grid {grid.size:,} cells. Give one for each cell, x fastest "
        "from the south-west corner, or add x and y columns."
    )


def _is_axis(name: str, axis: str) -> bool:
    return name.lower().split()[0] in (axis, f"{axis}location", f"{axis}coord")


def _by_position(table: Table, axes: list[str], values: Array, grid: Grid) -> Array:
    coords = np.column_stack([table.numbers(name) for name in axes])
    if np.any(adrift := np.isnan(coords).any(axis=1)):
        raise InputError(f"{table.path}, line {table.lines[adrift][0]}: a coordinate is missing. Fill it in.")
    cells = grid.locate(coords)
    used = grid.box.holds(cells) & ~np.isnan(values)
    places = grid.box.flat_index(cells[used])
    counts = np.bincount(places, minlength=grid.size)
    means = np.bincount(places, values[used], minlength=grid.size) / np.where(counts, counts, np.nan)
    return means.reshape(grid.box.array_shape)


def read_sized_grid(path: Path, column: str | None) -> Array:
    """(z, y, x) from a Geo-EAS file that states its grid's size: in its title, after its count of columns, or below."""
    table = load_table(path)
    count, head = len(table.frame), read_text(path).split("\n")[: table.lines[0] - 1]
    for line in head:
        numbers = [int(word) for word in re.findall(r"(?<![\d.])\d{1,9}(?![\d.])", line)]
        for sizes in (numbers[:3], numbers[1:4], numbers[:2], numbers[1:3], numbers[-3:]):
            if len(sizes) > 1 and math.prod(sizes) == count and sizes[0] > 1:
                values = read_grid_values(path, column, Grid(sizes, [0] * len(sizes), [1] * len(sizes)))
                if np.isnan(values).any():
                    raise InputError(f"{path} has missing values. Fill them in.")
                return values
    raise InputError(
        f"{path} has {count:,} values, and no header line gives nx, ny and nz for them. Put those in its title."
    )
