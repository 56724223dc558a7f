"""The polygons and the lines in a GeoJSON file."""

import json
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from geodask.errors import InputError
from geodask.model.polygons import Outline, encloses_area
from geodask.numerics.arrays import Array


def _parse(path: Path, text: str, read: Callable[[dict[str, Any], str, Any], list[Any]]) -> tuple[list[Any], str]:
    """`read` takes each geometry's properties, type and coordinates. Give any system that the file names too."""
    try:
        whole = json.loads(text)
        pieces = [piece for geometry in _geometries(whole, {}) for piece in read(*geometry)]
        named = (whole.get("crs") or {}).get("properties", {})
        return pieces, str(named.get("name") or named.get("code") or "")
    except json.JSONDecodeError as error:
        raise InputError(
            f"{path}, line {error.lineno}, column {error.colno}: this is not valid JSON ({error.msg}). "
            "If the file is cut off, copy it again."
        ) from None
    except (KeyError, TypeError, ValueError, AttributeError, OverflowError, RecursionError):
        raise InputError(
            f"{path} is not GeoJSON as expected: each geometry needs a type and rings of [x, y]. Export it again."
        ) from None


def parse_geojson(path: Path, text: str) -> tuple[Outline, str]:
    pieces, system = _parse(path, text, _polygons)
    if not any(pieces):
        raise InputError(f"{path} holds no Polygon, MultiPolygon or closed line. Export the outline as a polygon.")
    for number, rings in enumerate(pieces, 1):
        if not all(map(encloses_area, rings)):
            raise InputError(f"{path}: polygon {number} encloses no area. Give 3 vertices that are not on one line.")
    return pieces, system


def parse_geojson_lines(path: Path, text: str) -> tuple[list[tuple[dict[str, Any], list[Array]]], str]:
    """Give each line's properties and its points (n, 3). A polygon's line is its outer ring."""
    return _parse(path, text, _lines)


def _geometries(item: Any, properties: dict[str, Any]) -> Iterator[tuple[dict[str, Any], str, Any]]:
    kind = item["type"] if item else None
    if kind in ("FeatureCollection", "GeometryCollection"):
        for member in item["features" if kind == "FeatureCollection" else "geometries"]:
            yield from _geometries(member, properties)
    elif kind == "Feature":
        yield from _geometries(item["geometry"], item.get("properties") or {})
    elif kind in ("Polygon", "LineString"):
        yield properties, kind, item["coordinates"]
    elif kind in ("MultiPolygon", "MultiLineString"):
        yield from ((properties, kind.removeprefix("Multi"), each) for each in item["coordinates"])


def _polygons(_: dict[str, Any], kind: str, coordinates: Any) -> list[list[Array]]:
    if kind == "Polygon":
        return [[_ring(ring) for ring in coordinates]]
    return [[_ring(coordinates)]] if coordinates and coordinates[0] == coordinates[-1] else []


def _lines(properties: dict[str, Any], kind: str, coordinates: Any) -> list[tuple[dict[str, Any], list[Array]]]:
    lines = coordinates[:1] if kind == "Polygon" else [coordinates]
    parts = [np.array([(x, y, [*z, np.nan][0]) for x, y, *z in line], dtype=float).reshape(-1, 3) for line in lines]
    return [(dict(properties), parts)]


def system_of(named: str, points: Array, crs: str | None, origin: Any) -> str:
    """The standard has degrees, but many files are in a projection that they do not name."""
    is_far = crs and (origin is None or np.abs(origin[:2]).max() > 10_000)
    return named or ("EPSG:4326" if is_far and np.abs(points).max() <= 180 else "")


def _ring(positions: Any) -> Array:
    ring = np.array([(x, y) for x, y, *_ in positions], dtype=float).reshape(-1, 2)
    if not np.all(np.abs(ring) < 1e15):
        raise ValueError
    return ring[:-1] if len(ring) and np.all(ring[0] == ring[-1]) else ring
