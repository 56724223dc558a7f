"""The contours and cross-sections of a store's surfaces."""

import json
import re
from pathlib import Path

from geodask.contouring.stored import contour_features
from geodask.errors import InputError, suggest
from geodask.export.source import Source


def write_geojson(source: Source, surfaces: list[str], path: Path) -> None:
    if not (names := source.names("surfaces")):
        raise InputError(f"{source.location} has no contours. Add a [surfaces.NAME] table to the study.")
    if unknown := [name for name in surfaces if name not in names]:
        raise InputError(f"--variable: there is no surface {unknown[0]!r}. {suggest(unknown[0], names)}")
    features = [feature for name in surfaces or names for feature in contour_features(source[f"surfaces/{name}"], name)]
    collection: dict[str, object] = {"type": "FeatureCollection"}
    if source.crs:
        # Without this member, which GDAL and QGIS still read, coordinates are taken for degrees.
        named = re.sub(r"(?i)^(?:EPSG:)?(\d+)$", r"urn:ogc:def:crs:EPSG::\1", source.crs)
        collection["crs"] = {"type": "name", "properties": {"name": named}}
    path.write_text(json.dumps(collection | {"features": features}, allow_nan=False), encoding="utf-8")
