"""A study's coordinate system, as GDAL and the CF conventions know it."""

import re
from typing import Any

from geodask.errors import InputError, warn
from geodask.io.extras import optional_library
from geodask.model.units import METRES

# CF's names for PROJ's commonest projections.
_CF_NAMES = {
    **dict.fromkeys(("utm", "tmerc"), "transverse_mercator"),
    "lcc": "lambert_conformal_conic",
    "aea": "albers_conical_equal_area",
    "laea": "lambert_azimuthal_equal_area",
    "merc": "mercator",
    "stere": "stereographic",
    "longlat": "latitude_longitude",
}


def coordinate_system(given: str, unit: str) -> Any:
    """Parse an EPSG code, a PROJ string or WKT. GDAL's own guessing would also take a file's name or a URL."""
    rasterio = optional_library("rasterio", "Writing a coordinate system")
    try:
        with rasterio.Env():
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


def grid_mapping(given: str, unit: str) -> dict[str, str]:
    """Give the attributes of CF's variable. If GDAL cannot describe the system, the file is written without them."""
    try:
        system = coordinate_system(given, unit)
    except InputError as error:
        warn(f"the file has no grid_mapping: {error}")
        return {}
    name = _CF_NAMES.get(system.to_dict().get("proj"))
    return dict.fromkeys(("crs_wkt", "spatial_ref"), system.to_wkt()) | ({"grid_mapping_name": name} if name else {})
