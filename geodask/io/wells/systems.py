"""Wells whose files state a coordinate system."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from geodask.io.maps.atlas import Atlas
from geodask.io.maps.statements import Request, Stated
from geodask.io.wells.columns import WellTable
from geodask.numerics.arrays import Array


def on_the_map(wells: Collection[WellTable], atlas: Atlas) -> list[WellTable]:
    """Bring x and y into the grid's system, as those of a map are."""
    moved = {table: _moved(rows, atlas) for table, rows in {rows.table: rows for rows in wells}.items()}
    return [replace(rows, moved=moved[rows.table]) if moved[rows.table] else rows for rows in wells]


def _moved(rows: WellTable, atlas: Atlas) -> dict[str, Array]:
    x, y = rows.column("x"), rows.column("y")
    if not (rows.header.crs and x and y):
        return {}
    points, (unit, who) = np.column_stack([rows.table.numbers(x), rows.table.numbers(y)]), rows.length_unit(x)
    if not len(known := points[np.isfinite(points).all(axis=1)]):
        return {}
    stated = Stated(map_unit="" if who == "grid.unit" else unit, crs=rows.header.crs)
    move = atlas.move(rows.table.path, known, stated, Request())
    return dict(zip((x, y), move(points).T, strict=True)) if move else {}
