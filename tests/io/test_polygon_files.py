import pytest

from geodask.errors import InputError
from geodask.io.maps.polygons import read_outline

TRIANGLE = [[0, 0], [4, 0], [4, 3]]
HOLE = [[2, 1], [3, 1], [3, 2]]


def read_polygon(path):
    [rings] = read_outline(path)
    return rings


def read(tmp_path, text):
    (tmp_path / "lease.txt").write_text(text)
    return [ring.tolist() for ring in read_polygon(tmp_path / "lease.txt")]


@pytest.mark.parametrize(
    "text",
    [
        "0 0\n4 0\n4 3\n",
        "0,0\n4,0\n4,0\n4,3\n0,0\n",
        "Lease\n0,0\n4,0\n4,3\n",
        "Northing,Easting,z\n0,0,9\n0,4,9\n3,4,9\n",
        "id,X (m),Y (m)\n1,0,0\n2,4,0\n3,4,3\n",
        "corner;u;v\nA;0;0\nB;4,0;0\nC;4;3\n",
        "Lease\n2\nXlocation\nYlocation\n0 0\n4 0\n4 3\n",
    ],
)
def test_one_ring(tmp_path, text):
    assert read(tmp_path, text) == [TRIANGLE]


@pytest.mark.parametrize(
    "text",
    [
        "ring,x,y\n1,0,0\n1,4,0\n1,4,3\n2,2,1\n2,3,1\n2,3,2\n",
        "x,y,id\n0,0,a\n4,0,a\n4,3,a\n2,1,b\n3,1,b\n3,2,b\n",
        "x y licence\n0 0 A\n4 0 A\n4 3 A\n2 1 B\n3 1 B\n3 2 B\n",
        "0 0\n4 0\n4 3\n0 0\n2 1\n3 1\n3 2\n2 1\n",
    ],
)
def test_two_rings(tmp_path, text):
    assert read(tmp_path, text) == [TRIANGLE, HOLE]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x,y\n0,0\n1,1\n", "line 2: .* no area"),
        ("x,y\n0,0\n1,1\n2,2\n", "line 2: .* no area"),
        ("x,y\n0,0\n1,\n2,2\n", "line 3: .* missing coordinate"),
        ("x,y\n0,0\n1,l\n2,2\n", "line 3: 'l'"),
        ("1 0 0\n1 4 0\n1 4 3\n", "Name two of them 'x' and 'y'"),
        ("0 0\n4 0\n4 3\n\n2 1\n3 1\n3 2\n", "line 5: after an empty line"),
        ("x y segment\n0 0 1\n4 0 1\n4 3 1\n2 1 2\n3 1 2\n3 2 2\n", "line 5: after another segment"),
        ("ring,x,y\n1,0,0\n,4,0\n1,4,3\n", "line 3: 'ring' is missing"),
    ],
)
def test_bad_vertices_are_explained(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text)
