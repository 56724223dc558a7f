"""Contours and cross-sections as GeoJSON features."""

from typing import Any

from geodask.numerics.arrays import Array


def _line(points: Array, properties: dict[str, Any]) -> dict[str, Any]:
    geometry = {"type": "LineString", "coordinates": points.tolist()}
    return {"type": "Feature", "geometry": geometry, "properties": properties}


def contour_feature(level: float, vertices: Array, **more: str) -> dict[str, Any]:
    closed = bool((vertices[0] == vertices[-1]).all())
    return _line(vertices, more | {"kind": "contour", "level": float(level), "closed": closed})


def section_feature(points: Array, distance: Array, value: Array, std: Array, **more: str) -> dict[str, Any]:
    profile = {"distance": distance.tolist(), "value": value.tolist(), "std": std.tolist()}
    return _line(points, more | {"kind": "section"} | profile)
