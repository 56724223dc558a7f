"""GSLIB's format and CSV: a row for each cell or realization."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import xarray as xr

from geodask.export.selection import Selection, slabs
from geodask.io.spreadsheets import csv_text
from geodask.model.grid import Box
from geodask.numerics.arrays import Array

# Below every trimming limit in use, as -999 is not for an elevation.
_GSLIB_MISSING = "-1.0e30"
_WORDS_AT_ONCE = 2**16


def as_words(values: Array, missing: str = "") -> list[str]:
    """The shortest spelling that reads back as the same number. Text becomes the cells of a CSV file."""
    if values.dtype.kind == "U":
        return [csv_text([[text]]).rstrip("\r\n") for text in values.tolist()]
    words = values.astype(str).ravel()
    words[np.isnan(values).ravel()] = missing
    return words.tolist()


def _rows(columns: Sequence[list[str]], delimiter: str) -> str:
    return "".join([delimiter.join(row) + "\n" for row in zip(*columns, strict=True)])


def _geoeas_header(title: str, names: list[str], geometry: Sequence[object] = ()) -> str:
    lines = [title, " ".join(map(str, [len(names), *geometry])), *(" ".join(name.split()) for name in names)]
    return "\n".join(lines) + "\n"


def _with_unit(name: str, unit: str) -> str:
    return f"{name} ({unit})" if unit else name


def write_gslib(selection: Selection, path: Path) -> None:
    """A column for each variable, and one realization after another."""
    grid, quantities, numbers = selection.grid, selection.quantities, selection.realizations
    origin, spacing = [*grid.origin, 0.5][:3], [*grid.spacing, 1.0][:3]  # to GSLIB, 2-D is one layer of unit height
    geometry = [*grid.box.counts, *origin, *spacing, len(numbers)]
    which = ", realizations " + " ".join(map(str, numbers[:20])) + " ..." * (len(numbers) > 20)
    title = "{} ({}x{}x{})".format(selection.source.title, *grid.box.counts) + which * selection.has_realizations
    with path.open("w", encoding="utf-8", newline="") as file:
        file.write(_geoeas_header(title, [_with_unit(q.name, q.legend or q.unit) for q in quantities], geometry))
        for realization in numbers:
            for box in slabs(grid, len(quantities)):
                columns = [quantity.read(box, realization).ravel() for quantity in quantities]
                for part in _parts(box.size, len(columns)):
                    file.write(_rows([as_words(column[part], _GSLIB_MISSING) for column in columns], " "))


def write_csv(selection: Selection, path: Path) -> None:
    """Cells without any value have no row."""
    grid, quantities = selection.grid, selection.quantities
    names = [
        *["realization"] * selection.has_realizations,
        *("x", "y", selection.source.framework.z.column)[: grid.ndim],
    ]
    with path.open("w", encoding="utf-8", newline="") as file:
        file.write(csv_text([names + [_with_unit(q.name, q.legend or q.unit) for q in quantities]]))
        for realization in selection.realizations:
            for box in slabs(grid, len(quantities)):
                values = np.array([quantity.read(box, realization).ravel() for quantity in quantities])
                places = np.flatnonzero(~np.isnan(values).all(axis=0))
                axes = _spelt_coordinates(selection, box)
                for part in _parts(len(places), len(quantities) + len(names)):
                    indices = np.unravel_index(places[part], box.array_shape)
                    columns = [[str(realization)] * len(indices[0])] * selection.has_realizations
                    columns += [axis[indices].tolist() for axis in axes]
                    file.write(_rows(columns + [as_words(column) for column in values[:, places[part]]], ","))


def _spelt_coordinates(selection: Selection, box: Box) -> list[Array]:
    """Give each coordinate of the box's cells as words (z, y, x). They are the map's, also on a rotated grid."""
    grid, frame = selection.grid, selection.source.framework.true_frame
    axes = [grid.axis(n)[box.slices[2 - n]].reshape(-1, *[1] * n) for n in range(grid.ndim)]
    if frame.is_turned:
        in_plan = np.stack(np.broadcast_arrays(*axes[:2]), axis=-1)
        axes[:2] = np.moveaxis(frame.to_map(in_plan).round(3), -1, 0)
    return [np.broadcast_to(np.char.mod("%.15g", along), box.array_shape) for along in axes]


def _parts(rows: int, columns: int) -> list[slice]:
    step = max(1, _WORDS_AT_ONCE // columns)
    return [slice(start, start + step) for start in range(0, rows, step)]


def write_table(title: str, columns: dict[str, xr.DataArray], path: Path, *, as_csv: bool) -> None:
    names = [_with_unit(name, array.attrs.get("units", "")) for name, array in columns.items()]
    arrays = [array.to_numpy() for array in columns.values()]
    with path.open("w", encoding="utf-8", newline="") as file:
        file.write(csv_text([names]) if as_csv else _geoeas_header(f"{title}: totals", names))
        for part in _parts(len(arrays[0]), len(arrays)):
            words = [as_words(array[part], "" if as_csv else _GSLIB_MISSING) for array in arrays]
            file.write(_rows(words, "," if as_csv else " "))
