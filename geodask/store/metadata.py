"""The root attributes, which say what a store is and whether it is complete."""

import json
import math
from datetime import UTC, date, datetime
from typing import Any

from geodask.errors import InputError
from geodask.store.location import Location
from geodask.store.upgrade import upgrade
from geodask.version import describe_code

FORMAT = 1


def is_store(location: Location) -> bool:
    try:
        return "geodask_format" in (location / "zarr.json").read_json()["attributes"]
    except (OSError, ValueError, KeyError, TypeError):
        return False


def read_attributes(location: Location) -> dict[str, Any]:
    if not location.exists():
        raise InputError(f"{location}: there is no such store. Make one with `geodask run`.")
    if not is_store(location):
        raise InputError(
            f"{location} is not a geodask store, or its zarr.json is damaged. Give the folder that `geodask run` wrote."
        )
    attributes: dict[str, Any] = (location / "zarr.json").read_json()["attributes"]
    if attributes["geodask_format"] != FORMAT:
        raise InputError(
            f"{location} has format {attributes['geodask_format']}, and this geodask reads format {FORMAT}. "
            "Upgrade geodask."
        )
    return upgrade(attributes)


def read_complete_attributes(location: Location) -> dict[str, Any]:
    attributes = read_attributes(location)
    if attributes.get("status") != "complete":
        raise InputError(
            f"{location} is not complete: its run is still going, or was stopped. "
            "Wait for it, or repeat the `geodask run` command to resume."
        )
    return attributes


def write_attributes(location: Location, attributes: dict[str, Any]) -> None:
    group = {"zarr_format": 3, "node_type": "group", "attributes": as_json(attributes)}
    indent = 1 if attributes.get("status") == "complete" else None  # which is several times slower to write
    (location / "zarr.json").write(json.dumps(group, indent=indent, allow_nan=False).encode())


def as_json(value: Any) -> Any:
    """Strict JSON has no NaN, which becomes null, and no infinity, which becomes "inf"."""
    if value is None or type(value) in (str, int, bool):  # most are, so this saves the tests below
        return value
    if isinstance(value, dict):
        return {str(key): as_json(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [as_json(item) for item in value]
    if isinstance(value, date):
        return value.isoformat()
    if hasattr(value, "tolist"):
        return as_json(value.tolist())
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else str(value)
    return value


def code_of(attributes: dict[str, Any]) -> str:
    """Name the geodask that wrote a store."""
    return describe_code(attributes["versions"]["geodask"], attributes["versions"]["code"])


def timestamp() -> str:
    return datetime.now(UTC).isoformat(timespec="seconds")
