"""One band of a GeoTIFF."""

import warnings
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from geodask.errors import InputError, abbreviate, suggest
from geodask.geometry.maps import LatticeMap
from geodask.io.extras import optional_library
from geodask.io.limits import check_values
from geodask.io.tables.numbers import without_codes


def read_geotiff(path: Path, column: str | None, missing: Sequence[float]) -> LatticeMap:
    """Read a band as a map. `column` is the band's description, or its number from 1."""
    rasterio = optional_library("rasterio", f"{path} is a GeoTIFF, and reading it")
    try:
        with warnings.catch_warnings(action="ignore"), rasterio.open(path.resolve(), driver="GTiff") as file:
            band = _band(path, [name or str(number) for number, name in enumerate(file.descriptions, 1)], column)
            if file.transform.is_identity or file.transform.is_degenerate:
                raise InputError(f"{path} is a picture with no coordinates. Export it as a GeoTIFF.")
            check_values(path, file.width * file.height)
            stored = file.read(band + 1, masked=True).astype(float).filled(np.nan)
            values = stored * file.scales[band] + file.offsets[band]
            a, b, x, d, e, y = file.transform[:6]
    except rasterio.errors.RasterioError as error:
        raise InputError(f"{path} is cut off or damaged ({str(error)[:100]}). Write it again.") from None
    steps = np.array([[a, d], [b, e]])
    first_centre = steps.sum(axis=0) / 2 + (x, y)  # the transform gives a pixel's corner
    return LatticeMap(without_codes(values, missing, is_map=True), first_centre, steps)


def _band(path: Path, names: list[str], column: str | None) -> int:
    if column is None and len(names) > 1:
        raise InputError(f"{path} has the bands {abbreviate(names)}. Say which with column.")
    for number, name in enumerate(names):
        if column in (None, name, str(number + 1)):
            return number
    raise InputError(f"{path} has no band {column!r}. {suggest(str(column), names)}")
