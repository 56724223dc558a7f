"""GeoTIFF for a GIS: north up, with a band for each map, realization and layer."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from geodask.errors import InputError, warn
from geodask.export.selection import Selection, slabs
from geodask.io.extras import optional_library
from geodask.model.grid import Box
from geodask.model.units import METRES

_MOST_BANDS = 65_535
_CACHE_MEGABYTES = 32


def write_geotiff(selection: Selection, path: Path) -> None:
    rasterio, grid = optional_library("rasterio", "Writing GeoTIFF"), selection.grid
    (nx, ny, nz), (lower, upper) = grid.box.counts, grid.corners
    count = len(selection.realizations) * sum(1 if quantity.is_surface else nz for quantity in selection.quantities)
    if count > _MOST_BANDS:
        raise InputError(f"that makes {count:,} bands, and a GeoTIFF holds {_MOST_BANDS:,}. Export fewer realizations.")
    bands = (
        (name if quantity.is_surface else f"{name} z={grid.axis(2)[layer]:g}", quantity, realization, layer)
        for name, quantity, realization in selection.fields()
        for layer in range(1 if quantity.is_surface else nz)
    )
    options = {"driver": "GTiff", "dtype": "float32", "nodata": np.nan, "interleave": "band", "bigtiff": "if_safer"}
    frame = selection.source.frame
    (a, d), (b, e) = frame.axes * [[grid.spacing[0]], [-grid.spacing[1]]]
    x, y = frame.to_map(np.array([lower[0], upper[1]]))
    options["transform"] = rasterio.Affine(a, b + 0.0, x, d, e, y)
    with rasterio.Env(GDAL_CACHEMAX=_CACHE_MEGABYTES * 2**20, GDAL_PAM_ENABLED=False):
        options["crs"] = _coordinate_system(rasterio, selection.source.crs, selection.source.unit)
        with rasterio.open(path.resolve(), "w", width=nx, height=ny, count=count, **options) as file:
            for band, (name, quantity, realization, layer) in enumerate(bands, 1):
                file.set_band_description(band, name)
                file.set_band_unit(band, quantity.unit)
                if quantity.legend:
                    file.update_tags(band, categories=quantity.legend)
                for (west, south, _), (east, north, _) in slabs(grid.areal()):
                    values = quantity.read(Box((west, south, layer), (east, north, layer + 1)), realization)
                    file.write(values[0, ::-1], band, window=((ny - north, ny - south), (west, east)))


def _coordinate_system(rasterio: Any, given: str | None, unit: str) -> Any:
    if given is None:
        warn("the file has no coordinate system. Give --crs, or grid.crs in the study.")
        return None
    # GDAL's own guessing would also take a file's name or a URL.
    try:
        if code := re.fullmatch(r"(?:EPSG:)?(\d{1,9})", given.strip(), re.IGNORECASE):
            system = rasterio.CRS.from_epsg(int(code[1]))
        else:
            system = (rasterio.CRS.from_proj4 if given.startswith("+") else rasterio.CRS.from_wkt)(given)
    except ValueError:
        raise InputError(f"GDAL does not know the coordinate system {given[:80]!r}. Give another --crs.") from None
    # The only other unit is a province's km.
    if not system.is_projected or abs(system.linear_units_factor[1] / METRES.get(unit, 1000.0) - 1) > 1e-3:
        warn(f"{given[:80]} does not measure in {unit}, as the grid does. The file may lie in the wrong place.")
    return system
