"""The polygons in a GeoJSON file."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from geodask.errors import InputError
from geodask.model.polygons import Outline, encloses_area
from geodask.numerics.arrays import Array


def parse_geojson(path: Path, text: str) -> tuple[Outline, str]:
    """Give the outline, and any coordinate system that it names."""
    try:
        whole = json.loads(text)
        pieces = [[_ring(ring) for ring in polygon] for polygon in _polygons(whole)]
        named = (whole.get("crs") or {}).get("properties", {})
    except json.JSONDecodeError as error:
        raise InputError(
            f"{path}, line {error.lineno}, column {error.colno}: this is not valid JSON ({error.msg}). "
            "If the file is cut off, copy it again."
        ) from None
    except (KeyError, TypeError, ValueError, AttributeError, OverflowError, RecursionError):
        raise InputError(
            f"{path} is not GeoJSON as expected: each geometry needs a type and rings of [x, y]. Export it again."
        ) from None
    if not any(pieces):
        raise InputError(f"{path} holds no Polygon, MultiPolygon or closed line. Export the outline as a polygon.")
    for number, rings in enumerate(pieces, 1):
        if not all(map(encloses_area, rings)):
            raise InputError(f"{path}: polygon {number} encloses no area. Give 3 vertices that are not on one line.")
    return pieces, str(named.get("name") or named.get("code") or "")


def _polygons(item: Any) -> Iterator[list[Any]]:
    kind = item["type"] if item else None
    if kind in ("FeatureCollection", "GeometryCollection"):
        for member in item["features" if kind == "FeatureCollection" else "geometries"]:
            yield from _polygons(member)
    elif kind == "Feature":
        yield from _polygons(item["geometry"])
    elif kind in ("Polygon", "MultiPolygon"):
        yield from [item["coordinates"]] if kind == "Polygon" else item["coordinates"]
    elif kind in ("LineString", "MultiLineString"):
        lines = [item["coordinates"]] if kind == "LineString" else item["coordinates"]
        yield from ([line] for line in lines if line and line[0] == line[-1])


def _ring(positions: Any) -> Array:
    ring = np.array([(x, y) for x, y, *_ in positions], dtype=float).reshape(-1, 2)
    if not np.all(np.abs(ring) < 1e15):
        raise ValueError
    return ring[:-1] if len(ring) and np.all(ring[0] == ring[-1]) else ring
