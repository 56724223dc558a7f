"""A study's coordinate system, as GDAL and the CF conventions know it."""

from typing import Any

from geodask.errors import InputError, warn
from geodask.io.maps.systems import metres_in, parse_system
from geodask.model.units import METRES


def coordinate_system(given: str, unit: str) -> Any:
    if (system := parse_system(given)) is None:
        raise InputError(f"the coordinate system {given[:80]!r} is not known. Give another --crs.")
    # The only other unit is a province's km.
    if not system.is_projected or abs((metres_in(system) or 0) / METRES.get(unit, 1000.0) - 1) > 1e-3:
        warn(f"{given[:80]} does not measure in {unit}, as the grid does. The file may lie in the wrong place.")
    return system


def grid_mapping(given: str, unit: str) -> dict[str, Any]:
    """Give the attributes of CF's variable. If the system is not known, the file is written without them."""
    try:
        return dict(coordinate_system(given, unit).to_cf())
    except InputError as error:
        warn(f"the file has no grid_mapping: {error}")
        return {}
