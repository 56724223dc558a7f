"""Polygons from GeoJSON, a shapefile, or a table of their vertices."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from geodask.errors import InputError, abbreviate, counted
from geodask.geometry.footprints import Footprint
from geodask.io.maps.atlas import Atlas
from geodask.io.maps.geojson import parse_geojson, system_of
from geodask.io.maps.points import Points, is_nameless, read_table_of_points
from geodask.io.maps.shapefiles import read_shapefile
from geodask.io.maps.statements import Request, Stated
from geodask.io.names import axis_columns, axis_of
from geodask.io.recognition import Format, InputFile
from geodask.io.tables.delimited import read_delimited
from geodask.io.tables.reading import table_of
from geodask.io.tables.table import Table
from geodask.io.text import read_text
from geodask.io.understood import extent_of, located, understood
from geodask.model.polygons import Outline, encloses_area
from geodask.numerics.arrays import Array

_RING = re.compile(r"(ring|poly(gon)?|part)[ _]?(id|no|number|name|index)?", re.IGNORECASE)
_RING_OR_VERTEX = re.compile(r"id|name|licen[cs]e|lease|block|field", re.IGNORECASE)


def read_outline(path: Path, atlas: Atlas | None = None) -> Outline:
    """Read an outline, into the atlas's coordinates if there is one."""
    file = InputFile(path)
    understood(path, format=file.format.value)
    if file.format is Format.GEOJSON:
        outline, system = parse_geojson(path, read_text(path, has_lines=False))
        stated = Stated(crs=system_of(system, _vertices(outline), atlas.crs, atlas.origin) if atlas else system)
    elif file.format is Format.SHAPEFILE:
        outline, stated = read_shapefile(path), Stated()
    else:
        table, header = read_table_of_points(file, ())
        if len(table.frame.columns) == 1 and file.format is Format.DELIMITED:  # its commas were taken for decimal marks
            table = table_of(path, read_delimited(path, file.lines, needs_header=False, delimiter=","), ())
        x, y = _coordinate_columns(table)
        outline, stated = [_rings_in(table, [x, y])], Points(table, (x, y), header).stated(None, Request())
    if atlas and (move := atlas.move(path, _vertices(outline), stated, Request())):
        outline = [[move(ring) for ring in rings] for rings in outline]
    east, north = _vertices(outline).T
    every = [ring for rings in outline for ring in rings]
    understood(path, extent=extent_of(x=east, y=north), rows=counted(len(every), "ring"))
    located(lambda: [Footprint(path.name, "polygon", [np.vstack([ring, ring[:1]]) for ring in every])])
    return outline


def _vertices(outline: Outline) -> Array:
    return np.concatenate([ring for rings in outline for ring in rings])


def _rings_in(table: Table, axes: list[str]) -> list[Array]:
    """Give the rings in a table of vertices, each ``(n, 2)`` and without a closing repeat of its first vertex.

    A ring ends where a column such as ``ring`` changes, where it returns to its first vertex, or at a row
    of 999, as RMS writes it.
    """
    vertices = np.column_stack([table.numbers(name) for name in axes])
    if (gaps := np.isnan(vertices).any(axis=1)).any():
        raise InputError(
            f"{table.path}, line {table.lines[gaps][0]}: the vertex has a missing coordinate. Complete or "
            "delete it; to tell rings apart, number them in a column called 'ring'."
        )
    rings, is_end = [], end_marks(table, vertices)
    for group in _groups(table):
        parts = np.split(group, np.flatnonzero(is_end[group]))
        for rows in [ring for part in parts for ring in _split_where_closed(vertices, part[~is_end[part]])]:
            ring = vertices[rows]
            if not encloses_area(ring):
                raise InputError(
                    f"{table.path}, line {table.lines[rows[0]]}: the ring that starts here encloses no area. "
                    "Give at least 3 vertices that are not on one line."
                )
            if rows[-1] + 1 == len(vertices) or not (is_end[rows[-1] + 1] or (vertices[rows[-1] + 1] == ring[0]).all()):
                _refuse_two_in_one(table, axes, np.array(rows))
            rings.append(ring)
    if not rings:
        raise InputError(f"{table.path} holds no polygon. Give at least 3 vertices.")
    return rings


def _refuse_two_in_one(table: Table, axes: list[str], rows: Array) -> None:
    """In a ring that is not closed, an empty line or another label may begin the next ring, or mean nothing."""
    breaks = {"an empty line or a remark": np.diff(table.lines[rows]) > np.diff(rows)}
    for name in table.frame.columns.drop(axes):
        if name in table.text_rows or not (axis_of(name) or is_nameless(table)):
            breaks[f"another {name}"] = np.diff(pd.factorize(table.frame[name].iloc[rows])[0]) != 0
    for cause, flags in breaks.items():
        if len(firsts := np.flatnonzero(flags) + 1) and np.diff([0, *firsts, len(rows)]).min() >= 3:
            raise InputError(
                f"{table.path}, line {table.lines[rows[firsts[0]]]}: after {cause}, this may begin a new ring. End "
                "each ring with its first vertex, or number the rings in a column called 'ring'."
            )


def end_marks(table: Table, vertices: Array) -> Array:
    """Flag RMS's rows of 999, which end a ring. Near the other vertices, (999, 999) is one only with a third 999."""
    marks = np.all(vertices == 999, axis=1)
    others = vertices[~marks]
    if len(others) and np.all(np.abs(others.mean(axis=0) - 999) <= 3 * np.ptp(others, axis=0)):
        return marks & ((table.frame == 999).sum(axis=1) >= 3).to_numpy()
    return marks


def _coordinate_columns(table: Table) -> list[str]:
    names = list(table.frame.columns)
    x, y = (axis_columns(names).get(axis) for axis in "xy")
    if x and y:
        return [x, y]
    if is_nameless(table) and len(names) > 2 and not table.text_rows and _starts_with_x(table.frame.to_numpy()):
        return names[:2]
    others = [name for name in names if not _RING.fullmatch(name)]
    if len(others) > 2:
        others = [name for name in others if name not in table.text_rows]
    if len(others) == 2:
        return others[::-1] if others[0] == y or others[1] == x else others
    raise InputError(
        f"{table.path}: cannot tell which of the columns ({abbreviate(names)}) hold the vertices. "
        "Name two of them 'x' and 'y' in a header row."
    )


def _starts_with_x(rows: Array) -> bool:
    """Tell x, y and z from a number, x and y. A row of 999 shows it; else the first column must number nothing."""
    if np.all(rows[:, :3] == 999, axis=1).any():
        return True
    changes = np.flatnonzero(steps := np.diff(rows[:, 0]))
    numbers_rings = np.diff([-1, *changes, len(steps)]).min() >= 3
    return rows.shape[1] == 3 and not (numbers_rings or np.mean(steps == 1) > 0.5 or np.all(steps > 0))


def _groups(table: Table) -> list[Array]:
    """The rows of each ring number, in the order of the file."""
    frame = table.frame
    labels = [name for name in frame if _RING.fullmatch(name)]
    # An "id" that mostly differs from row to row numbers the vertices, not the rings.
    labels += [name for name in frame if _RING_OR_VERTEX.fullmatch(name) and 3 * frame[name].nunique() <= len(frame)]
    if not labels:
        return [np.arange(len(frame))]
    if (blank := frame[labels[0]].isna().to_numpy()).any():
        raise InputError(f"{table.path}, line {table.lines[blank][0]}: {labels[0]!r} is missing. Give it on every row.")
    codes = pd.DataFrame({name: pd.factorize(frame[name])[0] for name in labels}).to_numpy()
    return np.split(np.arange(len(frame)), np.flatnonzero(np.diff(codes, axis=0).any(axis=1)) + 1)


def _split_where_closed(vertices: Array, rows: Array) -> list[list[int]]:
    points = vertices[rows].tolist()
    rings: list[list[int]] = []
    first = previous = None
    for row, point in zip(rows.tolist(), points, strict=True):
        if point == previous:
            continue
        previous = point
        if first is None:
            first = point
            rings.append([row])
        elif point == first:
            first = None
        else:
            rings[-1].append(row)
    return rings
