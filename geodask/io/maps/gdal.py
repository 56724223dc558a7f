"""The rasters that GDAL reads: GeoTIFF, Surfer's grids and GXF."""

import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from geodask.errors import InputError, abbreviate, suggest
from geodask.geometry.maps import LatticeMap
from geodask.io.extras import optional_library
from geodask.io.limits import check_packed_values
from geodask.io.maps.statements import Stated
from geodask.io.maps.words import check_plain_nodes
from geodask.io.recognition import Format, InputFile
from geodask.io.tables.numbers import without_codes
from geodask.numerics.arrays import Array

_DRIVERS = {
    Format.GEOTIFF: "GTiff",
    Format.SURFER_TEXT: "GSAG",
    Format.SURFER_6: "GSBG",
    Format.SURFER_7: "GS7BG",
    Format.GXF: "GXF",
}


@contextmanager
def opened(file: InputFile, text: str | None = None) -> Iterator[Any]:
    """Open a file, or the text that stands for it, with its own driver and no other."""
    path, driver = file.path, _DRIVERS[file.format]
    rasterio = optional_library("rasterio", f"{path} is {file.format.value}, and reading it")
    try:
        with warnings.catch_warnings(action="ignore"), rasterio.Env(GXF_DATATYPE="Float64"), ExitStack() as stack:
            memory = text and stack.enter_context(rasterio.MemoryFile(text.encode(), ext="gxf"))
            dataset = stack.enter_context(rasterio.open(memory.name if memory else path.resolve(), driver=driver))
            for shape in (dataset.shape, *dataset.block_shapes):
                check_packed_values(path, shape[0] * shape[1])
            yield dataset
    except (rasterio.errors.RasterioError, rasterio.errors.CRSError, UnicodeError) as error:
        raise InputError(f"{path} is cut off or damaged ({str(error)[:100]}). Write it again.") from None


def band_values(dataset: Any, band: int, missing: Sequence[float]) -> Array:
    stored = dataset.read(band + 1, masked=True)
    values = without_codes(stored.data.real, missing, is_map=True)
    values[np.ma.getmaskarray(stored)] = np.nan
    return values


def read_raster(file: InputFile, column: str | None, missing: Sequence[float]) -> tuple[LatticeMap, Stated]:
    """Read a band as a map. `column` is the band's description, or its number from 1."""
    path = file.path
    with opened(file, _surfer_text(file) if file.format is Format.SURFER_TEXT else None) as dataset:
        band = _band(path, [name or str(number) for number, name in enumerate(dataset.descriptions, 1)], column)
        a, b, x, d, e, y = numbers = dataset.transform[:6]
        if dataset.transform.is_identity or not (np.all(np.abs(numbers) < 1e15) and abs(a * e - b * d) > 1e-24):
            raise InputError(f"{path} is a picture with no coordinates. Export it as a GeoTIFF.")
        scale, offset, system = dataset.scales[band], dataset.offsets[band], dataset.crs.to_wkt() if dataset.crs else ""
        values = band_values(dataset, band, missing)
        if (scale, offset) != (1, 0):
            values = without_codes(values * scale + offset, missing, is_map=True)
        tags = {name.lower(): tag for name, tag in (dataset.tags() | dataset.tags(band + 1)).items()}
        unit = dataset.units[band] or tags.get("units") or tags.get("unit") or ""
    steps = np.array([[a, d], [b, e]])
    first_centre = steps.sum(axis=0) / 2 + (x, y)  # the transform gives a pixel's corner
    vertical = re.search(r"VERT_CS\[.*,(UP|DOWN)\]", system)
    down = {"down": 1, "up": -1}.get(str(tags.get("positive") or (vertical and vertical[1])).lower(), 0)
    return LatticeMap(values, first_centre, steps), Stated(unit, crs=system, down=down)


def _surfer_text(file: InputFile) -> str:
    lines = [line.replace(",", ".") for line in file.lines]
    filled = [number for number, line in enumerate(lines[:100]) if line.strip()][:5]
    try:
        (columns, rows), *_ = [(float(a), float(b)) for a, b in (lines[number].split() for number in filled[1:])]
        counts, start = (int(columns), int(rows)), filled[4] + 1
    except (ValueError, IndexError, OverflowError):
        raise InputError(
            f"{file.path}: DSAA needs four lines of two numbers after it. Export the grid again."
        ) from None
    check_plain_nodes(file.path, lines, start, counts)
    return "\n".join([*(lines[number].strip() for number in filled), *lines[start:], ""])


def _band(path: Path, names: list[str], column: str | None) -> int:
    if column is None and len(names) > 1:
        raise InputError(f"{path} has the bands {abbreviate(names)}. Say which with column.")
    for number, name in enumerate(names):
        if column in (None, name, str(number + 1)):
            return number
    raise InputError(f"{path} has no band {column!r}. {suggest(str(column), names)}")
