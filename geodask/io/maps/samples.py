"""What a table of samples says of its coordinates and of its lengths."""

import re
from collections.abc import Sequence

import numpy as np

from geodask.io.maps.atlas import Atlas
from geodask.io.maps.measures import factor_to, measure_of
from geodask.io.maps.points import stated_above, unit_of
from geodask.io.maps.statements import Request, Stated
from geodask.io.names import axis_of, words_of
from geodask.io.tables.table import Table
from geodask.io.understood import understood
from geodask.numerics.arrays import Array

_A_LENGTH = re.compile(r"thick|isochore|isopach|\b(pay|top|base|h|ft|feet)\b")


def length_unit_of(table: Table, column: str, *, is_length: bool = False) -> str:
    """Give a column's unit if it is a length. The lines above the table speak of depths and thicknesses alone."""
    is_length = is_length or axis_of(column) == "z" or bool(_A_LENGTH.search(words_of(column)))
    return _if_a_length(unit_of(table, column, is_length=is_length) or stated_above(table).unit * is_length)


def on_the_grid(table: Table, columns: Sequence[str], atlas: Atlas) -> Array:
    """Give x, y and any z in the grid's unit and coordinate system."""
    coords, header = np.column_stack([table.numbers(name) for name in columns]), stated_above(table)
    stated = Stated(
        map_unit=_if_a_length(unit_of(table, columns[0], is_length=True) or header.map_unit), crs=header.crs
    )
    known = coords[np.isfinite(coords[:, :2]).all(axis=1), :2]
    if len(known) and len(columns) > 1 and (move := atlas.move(table.path, known, stated, Request())):
        coords[:, :2] = move(coords[:, :2])
    if len(columns) > 2 and (unit := length_unit_of(table, columns[2], is_length=True)):
        understood(table.path, unit=f"{columns[2]} in {unit}")
        coords[:, 2] *= factor_to(atlas.unit, unit, table.path)
    return coords


def _if_a_length(unit: str) -> str:
    return unit if (measure := measure_of(unit)) and measure.kind == "length" else ""
