"""GeoTIFF for a GIS: north up, with a band for each map, realization and layer."""

from pathlib import Path
from typing import Any

import numpy as np

from geodask.errors import InputError, warn
from geodask.export.coordinates import coordinate_system
from geodask.export.reading_back import NotReadBackError, checksum
from geodask.export.selection import Selection, slabs
from geodask.export.source import Source
from geodask.io.extras import optional_library
from geodask.model.grid import Box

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
    frame = selection.source.framework.frame
    (a, d), (b, e) = frame.axes * [[grid.spacing[0]], [-grid.spacing[1]]]
    x, y = frame.to_map(np.array([lower[0], upper[1]]))
    options["transform"] = rasterio.Affine(a, b + 0.0, x, d, e, y)  # adding 0 turns -0.0 into 0.0
    boxes, written = slabs(grid.areal()), 0
    windows = [((ny - north, ny - south), (west, east)) for (west, south, _), (east, north, _) in boxes]
    with rasterio.Env(GDAL_CACHEMAX=_CACHE_MEGABYTES * 2**20, GDAL_PAM_ENABLED=False):
        options["crs"] = _coordinate_system(selection.source)
        with rasterio.open(path.resolve(), "w", width=nx, height=ny, count=count, **options) as file:
            for band, (name, quantity, realization, layer) in enumerate(bands, 1):
                file.set_band_description(band, name)
                file.set_band_unit(band, quantity.unit)
                if quantity.legend:
                    file.update_tags(band, categories=quantity.legend)
                for ((west, south, _), (east, north, _)), window in zip(boxes, windows, strict=True):
                    values = quantity.read(Box((west, south, layer), (east, north, layer + 1)), realization)[0, ::-1]
                    file.write(values, band, window=window)
                    written = checksum([values], written)
        with rasterio.open(path.resolve()) as file:  # GDAL reads a block that it failed to write as empty
            if checksum(file.read(band, window=window) for band in file.indexes for window in windows) != written:
                raise NotReadBackError


def _coordinate_system(source: Source) -> Any:
    if source.crs is None:
        warn("the file has no coordinate system. Give --crs, or grid.crs in the study.")
        return None
    return coordinate_system(source.crs, source.unit)
