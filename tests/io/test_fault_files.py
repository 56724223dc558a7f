"""Faults as the programs save them. F is the plane x = 1000 + (depth − 2000) / 2, and G lies 600 m east of it."""

import json

import numpy as np
import pytest
import shapefile

import geodask as gd
from geodask.framework.faults.reading import trace_faults
from geodask.framework.keys import FaultSection
from geodask.inputs.files import Inputs
from geodask.io.maps.atlas import Atlas
from geodask.model.grid import Grid

GRID = Grid([40, 20], [25, 25], [50, 50])
EAST = {"G": 1600, "F": 1000}


def at(name, y, depth):
    return [EAST[name] + (depth - 2000) / 2, y, depth]


def sticks(name):
    return [[at(name, y, depth) for depth in (1900.5, 2030, 2200)] for y in range(0, 1001, 200)]


def ring(name, depth=2000, ys=(0, 1000)):
    """Its sides lie 20 m above and below the depth."""
    along = np.linspace(*ys, 6).tolist()
    sides = [at(name, y, depth - 20) for y in along[1:-1]], [at(name, y, depth + 20) for y in along[-2:0:-1]]
    return [at(name, ys[0], depth), *sides[0], at(name, ys[1], depth), *sides[1], at(name, ys[0], depth)]


def rows(form, names="GF", lines=sticks, after=""):
    return "".join(
        "".join(form.format(x=x, y=y, z=z, up=-z, ft=z / 0.3048, name=name, n=n) + "\n" for x, y, z in line) + after
        for name in names
        for n, line in enumerate(lines(name), 1)
    )


def rings(name):
    return [ring(name)]


def gocad(kind, name, body, unit="m"):
    system = f'NAME Default\nAXIS_UNIT "m" "m" "{unit}"\nZPOSITIVE Elevation\nEND_ORIGINAL_COORDINATE_SYSTEM'
    return f"GOCAD {kind} 1\nHEADER {{\nname:{name}\n}}\nGOCAD_ORIGINAL_COORDINATE_SYSTEM\n{system}\n{body}END\n"


def pline(name):
    body = ""
    for n, line in enumerate(sticks(name)):
        body += "ILINE\n" + "".join(f"VRTX {3 * n + k} {x} {y} {-z}\n" for k, (x, y, z) in enumerate(line))
        body += f"SEG {3 * n + 1} {3 * n + 2}\nSEG {3 * n} {3 * n + 1}\n"
    return gocad("PLine", name, body)


def tface(nodes, first=0):
    """`nodes` are (row, column, 3)."""
    numbers = first + np.arange(np.size(nodes) // 3).reshape(np.shape(nodes)[:2])
    text = "".join(f"VRTX {n} {x} {y} {-z}\n" for n, (x, y, z) in enumerate(np.reshape(nodes, (-1, 3)), first))
    quads = np.stack([numbers[:-1, :-1], numbers[:-1, 1:], numbers[1:, 1:], numbers[1:, :-1]], axis=-1).reshape(-1, 4)
    return "TFACE\n" + text + "".join(f"TRGL {a} {b} {c}\nTRGL {a} {c} {d}\n" for a, b, c, d in quads)


def tsurf(name, unit="m"):
    return gocad("TSurf", name, tface(sticks(name)[:3]) + tface(sticks(name)[3:], 100), unit)


def iesx(name, unit="m"):
    body = rows("{x:16.8E}{y:16.8E}{n:3d}  7{z:9.2f}     1.00    12.00    12     1 3 survey", name)
    return f"PROFILE {name:<16}TYPE 2  4 fault.ifdf m  {unit}\nSNAPPING PARAMETERS  5  2 1\n{body}EOD\n"


ZMAP = """! Polygons
@FREE POINT        , DATA, 80, 1
X (EASTING)        , 1, 1,  1,      1, 20,,    1.0E+30,,,   4, 0
Y (NORTHING)       , 2, 2,  1,     21, 40,,    1.0E+30,,,   4, 0
Z VALUE            , 3, 3,  1,     41, 60,,    1.0E+30,,,   4, 0
SEG I.D.           , 4, 35, 1,     61, 70,,    1.0E+30,,,   0, 0
@
"""
END = "999.0 999.0 999.0\n"
FEATURES = [
    {"type": "Feature", "properties": {"Name": n}, "geometry": {"type": "MultiLineString", "coordinates": sticks(n)}}
    for n in EAST
]
CHARISMA = rows("INLINE-  2147483647 2147483647 {x} {y} {z} {name} {n}")
FILES = {
    "charisma": (CHARISMA, {}),
    "charisma, by where": (CHARISMA.replace(" F ", " Main fault 2 "), {"where": {"fault": "Main fault 2"}}),
    "iesx": (iesx("G") + iesx("F"), {}),
    "zmap": (ZMAP + rows("{x} {y} {up} {n}", "F"), {}),
    "cps-3": ('FFASCI 0 1 "LINES" 0 1e+10\nFFATTR 0 1\n->1\n' + rows("{x} {y} {z}", "F", after="->2\n"), {}),
    "pline": (pline("G") + pline("F"), {}),
    "tsurf": (tsurf("G") + tsurf("F"), {}),
    "csv": ("Fault name,Stick no,Easting,Northing,Depth (ft)\n" + rows("{name},{n},{x},{y},{ft}"), {}),
    "no header": (rows("{name} {x} {y} {z} {n}"), {}),
    "by keys": (rows("{y} {ft} {x} {up} {n}", "F"), {"x": "3", "y": "1", "column": "2", "unit": "ft"}),
    "km": (
        "x,y,z,stick\n" + "".join(f"{x / 1e3},{y / 1e3},{z},{y}\n" for s in sticks("F") for x, y, z in s),
        {"map_unit": "km"},
    ),
    "missing": (rows("{x} {y} {z}", "F", after="1500 10 -1\n" + END), {"missing": [-1]}),
    "empty lines": (rows("{x} {y} {z}", "F", after="\n"), {}),
    "point types": ("".join(f"{x} {y} {z} 7 {k} F\n" for s in sticks("F") for k, (x, y, z) in enumerate(s, 1)), {}),
    "irap polygons": (rows("{x} {y} {z}", "GF", rings, END), {"where": {"part": 2}}),
    "rms, in pieces": (
        "X_UTME,Y_UTMN,Z_TVDSS,POLY_ID,NAME\n"
        + rows("{x},{y},{z},{n},{name}", lines=lambda n: [ring(n, ys=(600, 1000)), ring(n, ys=(0, 500))]),
        {},
    ),
    "horizons": (rows("{x} {y} {z}", "F", lambda n: [ring(n, z) for z in (1700, 1940, 2100)], END), {}),
    "geojson": (json.dumps({"type": "FeatureCollection", "features": FEATURES}), {}),
}


def traced(folder, text, path="f.txt", levels=2000.0, **keys):
    if text is not None:
        (folder / path).write_text(text)
    found = trace_faults(
        {"F": FaultSection(path=path, **keys)}, Inputs(folder, atlas=Atlas("m")), GRID, levels + np.zeros((20, 40))
    )
    vertices, span = found.network.faults[0].trace, found.spans[0]
    return vertices.vertices[(vertices.along >= span[0] - 1e-6) & (vertices.along <= span[1] + 1e-6)]


@pytest.mark.parametrize("name", FILES)
def test_each_format_gives_the_plane_s_own_trace(tmp_path, name):
    x, y = traced(tmp_path, FILES[name][0], **FILES[name][1]).T
    assert x == pytest.approx(1000, abs=0.1)
    assert (y.min(), y.max()) == pytest.approx((0, 1000), abs=1)


def test_a_shapefile_gives_the_line_with_the_name(tmp_path):
    with shapefile.Writer(tmp_path / "f") as file:
        file.field("FAULT", "C")
        for name in EAST:
            file.line([[at(name, y, 2000)[:2] for y in (0, 1000)]])
            file.record(name)
    assert traced(tmp_path, None, "f.shp")[:, 0] == pytest.approx(1000)


def test_a_curved_elliptical_mesh_is_cut_where_it_meets_a_dipping_reservoir(tmp_path):
    def east(y, depth):
        return 1000 + 4e-4 * (y - 500) ** 2 + 2e-3 * (depth - 1700) ** 2

    radii, turns = np.meshgrid(np.linspace(0, 1, 12), np.linspace(0, 2 * np.pi, 41))
    y, depth = 500 + 400 * radii * np.cos(turns), 1950 + 200 * radii * np.sin(turns)
    text = gocad("TSurf", "F", tface(np.stack([east(y, depth), y, depth], axis=-1).round(4)))
    x, y = traced(tmp_path, text, levels=2000 + 0.2 * (np.arange(25, 1000, 50)[:, None] - 500)).T
    assert x == pytest.approx(east(y, 2000 + 0.2 * (y - 500)), abs=4)
    assert (y.min(), y.max()) == pytest.approx(np.sort(500 + np.roots([1 / 400**2 + 1e-6, 5e-4, 1 / 16 - 1])), abs=8)


@pytest.mark.parametrize(
    ("text", "keys", "message"),
    [
        (CHARISMA.replace(" F ", " H "), {}, "holds the faults G, H"),
        (tsurf("G") + tsurf("F").replace(":F", ":H"), {}, "holds the faults G, H"),
        (CHARISMA[:-12], {}, "line 36: it needs"),
        (rows("{x} {y} {z}", after=END), {}, "several faults"),
        (rows("{x} {y} {z}", "GF", rings, END), {}, "do not make one fault"),
        ("x,y,line\n1000,0,1\n1000,1000,1\n1100,0,2\n1100,1000,2\n", {}, "do not make one fault"),
        (gocad("TSurf", "F", tface(sticks("F")) + tface(sticks("G"), 100)), {}, "in one line"),
        (rows("{x} {y} {z}", "F"), {}, "where each stick ends"),
        (iesx("F", "ms"), {}, "faults.F: .*seismic times"),
        (tsurf("F", "ms"), {}, "faults.F: .*seismic times"),
        ("x,y,TWT,stick\n" + rows("{x},{y},{z},{n}", "F"), {}, "faults.F: .*seismic times"),
        (CHARISMA, {"path": "sticks_twt.txt"}, "faults.F: .*seismic times"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_what_is_not_one_fault_in_depth_is_refused(tmp_path, text, keys, message):
    with pytest.raises(gd.InputError, match=message):
        traced(tmp_path, text, **keys)
