import json

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from geodask.errors import InputError
from geodask.io.maps.polygons import read_outline
from geodask.model.polygons import inside_outline


def box(west, south, east, north):
    return [[west, south, 0], [east, south, 0], [east, north, 0], [west, north, 0], [west, south, 0]]


def feature(kind, coordinates):
    return {"type": "Feature", "geometry": {"type": kind, "coordinates": coordinates}}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_holes_are_left_out_and_overlapping_features_join(tmp_path, encoding):
    features = [feature("Polygon", [box(0, 0, 4, 3), box(1, 1, 2, 2)]), feature("MultiPolygon", [[box(3, 2, 6, 4)]])]
    features += [
        feature("Point", [0, 0]),
        feature("LineString", box(5, 0, 6, 1)),
        {"type": "Feature", "geometry": None},
    ]
    (path := tmp_path / "a.json").write_text(json.dumps({"type": "FeatureCollection", "features": features}), encoding)
    expected = [[1, 1, 1, 1, 0, 1], [1, 0, 1, 1, 0, 0], [1, 1, 1, 1, 1, 1], [0, 0, 0, 1, 1, 1]]
    assert_array_equal(inside_outline(read_outline(path), np.arange(6) + 0.5, np.arange(4) + 0.5), expected)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('{"type": "Polygon",\n"coordinates": [[[0, 0], [1', "line 2.*cut off"),
        (json.dumps(feature("Point", [0, 0])), "no Polygon"),
        (json.dumps(feature("Polygon", [[[0, 0], [1, 1], [2, 2]]])), "encloses no area"),
        (json.dumps(feature("Polygon", box(0, 0, 1, 1))), "rings of"),
        ('{"a":' * 100_000, "not GeoJSON"),
    ],
    ids=range(5),
)
def test_bad_geojson_names_its_cause(tmp_path, text, cause):
    (path := tmp_path / "a.geojson").write_text(text)
    with pytest.raises(InputError, match=cause):
        read_outline(path)
