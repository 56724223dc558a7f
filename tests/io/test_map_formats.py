"""Maps as seismic and mapping programs write them. Each is one plane, so a misplaced node shows."""

import contextlib
import struct

import numpy as np
import pytest
import rasterio
import rasterio.shutil
import xtgeo
from hypothesis import given, settings
from hypothesis import strategies as st

import geodask as gd
from geodask.geometry.maps import LatticeMap
from geodask.io.grids.values import read_grid_values
from geodask.io.maps.polygons import read_outline
from geodask.io.maps.reading import read_map
from geodask.io.maps.statements import Request
from geodask.io.recognition import InputFile

ROWS, COLUMNS = np.indices((3, 4))
X, Y = 500_000 + 100 * COLUMNS, 6_000_000 + 50 * ROWS
PROBES = np.array([[500_030.0, 6_000_010], [500_290, 6_000_095]])
IN_METRES = Request(unit="m", down=1, names=("Top Sand",))


def plane(x, y):
    return 2000 + 0.1 * (x - 500_000) + 0.06 * (y - 6_000_000)


def rows(form):
    nodes = zip(X.ravel(), Y.ravel(), 1200 + 2 * ROWS.ravel(), 340 + COLUMNS.ravel(), strict=True)
    return "".join(
        form.format(x=x, y=y, il=il, xl=xl, z=plane(x, y), ft=plane(x, y) / 0.3048, base=2100) + "\n"
        for x, y, il, xl in nodes
    )


def nodes(values):
    return "".join(" ".join(f"{value:g}" for value in row) + "\n" for row in values)


def gxf(values, more="", counts=(4, 3), steps=(100, 50)):
    return (
        f"#TITLE\nTop\n#POINTS\n{counts[0]}\n#ROWS\n{counts[1]}\n#PTSEPARATION\n{steps[0]}\n#RWSEPARATION\n{steps[1]}\n"
        f"#XORIGIN\n500000\n#YORIGIN\n6000000\n{more}#GRID\n{values}"
    )


def tsurf(name="Top Sand", system="", factor=1, triangles="TRGL 1 2 3\nTRGL 1 5 4\n"):
    corners = [(X[at], Y[at]) for at in [(0, 0), (0, 3), (2, 3), (2, 0)]]
    vertices = "".join(f"PVRTX {n} {x} {y} {factor * plane(x, y)} 7\n" for n, (x, y) in enumerate(corners, 1))
    return f"GOCAD TSurf 1\nHEADER {{\nname:{name}\n}}\n{system}TFACE\n{vertices}ATOM 5 3\n{triangles}END\n"


Z = plane(X, Y)
PACKED = "".join("".join(chr(37 + int(z) // 90) + chr(37 + int(z) % 90) for z in row) + "\n" for row in 2 * Z - 3000)
FIELDS = (
    "# Type: scattered data\n# Field: 1 x\n# Field: 2 y\n# Field: 3 z {}\n# Field: 4 column integer\n# Units: meters\n"
)
TEXTS = {
    "OpendTect": "# 1: X\n# 2: Y\n# 3: Inline\n# 4: Crossline\n# 5: Z\n# - - - -\n" + rows("{x}\t{y}\t{il}\t{xl}\t{z}"),
    "OpendTect, one line": '# "X"\t"Y"\t"Seed"\t"Z (ft)"\n# - - - - - -\n' + rows("{x}\t{y}\t{xl}\t{ft}"),
    "lines in the middle": rows("{x} {y} {il} {xl} {z}"),
    "lines first": rows("{il} {xl} {x} {y} {z}"),
    "lines last": rows("{x} {y} {z} {il} {xl}"),
    "named rows": rows('"Base" {x} {y} {base}') + rows('"Top_Sand" {x} {y} {z}'),
    "closing tabs": rows("{il}\t{xl}\t{x}\t{y}\t{z}\t"),
    "RMS lines": rows("{x} {y} {z}") + "999 999 999\n500000 6000150 9999900\n",
    "Charisma": rows("INLINE :   {il} XLINE :{xl}  {x}  {y}  {z}"),
    "EarthVision": FIELDS.format("feet") + rows("{x} {y} {ft} {xl}"),
    "a comment in feet": "# Z units: feet\n" + rows("{x} {y} {ft}"),
    "Petrel": "# Unit in depth: ft\nBEGIN HEADER\nX\nY\nZ\nEND HEADER\n" + rows("{x} {y} {ft}"),
    "two horizons": "horizon,x,y,z\n" + rows("Top Sand,{x},{y},{z}") + rows("Base,{x},{y},{base}"),
    "a column for each": "x,y,Base,TopSand\n" + rows("{x},{y},{base},{z}"),
    "TVD beside TVDSS": "x,y,tvd,tvdss\n" + rows("{x},{y},{base},{z}"),
    "Surfer": "DSAA\n4 3\n500000 500300\n6000000 6000100\n2000 2036\n" + nodes(Z),
    "GXF": gxf(nodes(Z), "#DUMMY\n20009\n"),
    "GXF by columns": gxf(nodes(Z.T), "#SENSE\n-1\n", (3, 4), (50, 100)),
    "GXF, scaled": gxf(nodes(Z - 2000), f'#TRANSFORM\n{1 / 0.3048}, {2000 / 0.3048}, "ft"\n'),
    "GXF, packed": gxf(PACKED, "#GTYPE\n2\n#TRANSFORM\n0.5 1500\n"),
    "GOCAD": tsurf(),
    "GOCAD, second": tsurf("Base", factor=2) + tsurf(),
    "GOCAD in feet": tsurf(system='AXIS_UNIT "m" "m" "ft"\nZPOSITIVE Elevation\n', factor=-1 / 0.3048),
}


def read(tmp_path, content, column=None, request=IN_METRES):
    (path := tmp_path / "map").write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_map(InputFile(path), column, (), request)


@pytest.mark.parametrize("kind", TEXTS)
def test_text_gives_the_plane(tmp_path, kind):
    assert read(tmp_path, TEXTS[kind]).at(PROBES) == pytest.approx(plane(*PROBES.T))


@pytest.mark.parametrize("kind", ["lines first", "Charisma", "EarthVision", "named rows", "GOCAD in feet"])
def test_a_term_reads_them_as_a_horizon_does(tmp_path, kind):
    (path := tmp_path / "map").write_text(TEXTS[kind])
    grid = gd.Grid((4, 3), (500_000, 6_000_000), (100, 50))
    assert read_grid_values(path, None, grid, request=IN_METRES)[0] == pytest.approx(Z)


def binary(tmp_path, kind):
    path, values = tmp_path / "made", np.where((ROWS == 2) & (COLUMNS == 0), np.nan, Z)
    if kind == "Storm":
        made = xtgeo.RegularSurface(4, 3, 100, 50, 500_000, 6_000_000, values=np.ma.masked_invalid(values.T))
        made.to_file(path, fformat="storm_binary")
    else:
        place = rasterio.Affine(100, 0, 499_950, 0, -50, 6_000_125)
        with rasterio.open("", "w+", "MEM", 4, 3, 1, transform=place, dtype="float32", nodata=-1) as source:
            source.write(np.nan_to_num(values[::-1], nan=-1), 1)
            rasterio.shutil.copy(source, path, driver=kind)
    return path.read_bytes()


@pytest.mark.parametrize("kind", ["GSAG", "GSBG", "GS7BG", "Storm"])
def test_what_libraries_write_keeps_its_hole_and_is_refused_when_cut_off(tmp_path, kind):
    found = read(tmp_path, content := binary(tmp_path, kind))
    assert found.at(PROBES) == pytest.approx(plane(*PROBES.T))
    assert np.isnan(found.at(np.array([[500_000.0, 6_000_100]]))) and np.isnan(found.values).sum() == 1
    with pytest.raises(gd.InputError, match="cut off"):
        read(tmp_path, content[:-40])


def test_gxf_turns_about_its_first_node_and_has_its_dummy(tmp_path):
    found = read(tmp_path, gxf(nodes(np.where(Z == 2036, -1e32, Z)), "#ROTATION\n90\n#DUMMY\n-1.0E+32\n"))
    assert found.at(np.array([[499_950.0, 6_000_200], [499_900, 6_000_300]])) == pytest.approx(
        [2023, np.nan], nan_ok=True
    )


def test_packed_gxf_has_runs_and_dummies(tmp_path):
    found = read(tmp_path, gxf('""%(&&!!\n' * 3, "#GTYPE\n2\n"))
    np.testing.assert_array_equal(found.values, [[91, 91, 91, np.nan]] * 3)


def test_a_triangulated_surface_ends_where_its_triangles_do(tmp_path):
    found = read(tmp_path, tsurf(triangles="TRGL 1 2 3\n"))
    assert found.at(np.array([[500_200.0, 6_000_010], [500_010, 6_000_090]])) == pytest.approx(
        [2020.6, np.nan], nan_ok=True
    )


@pytest.mark.parametrize("name", ["COMPUTED", '"Top Sand"', '"Top of Sand 2"'])
def test_cps3_has_its_null_after_any_name(tmp_path, name):
    found = read(tmp_path, f"FSASCI 0 1 {name} 0 99999\nFSLIMI 0 1 0 1 0 9\nFSNROW 2 2\n1 2\n99999 4\n")
    assert isinstance(found, LatticeMap) and np.isnan(found.values).tolist() == [[False, False], [False, True]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (rows("{x} {y} {xl} {z}"), "Say which they are"),
        (rows("{il} {xl} {x} {y} {z} {base}"), "Say which with column"),
        ("x,y,z,depth\n" + rows("{x},{y},{base},{z}"), "Say which with column"),
        ("surface,x,y,z\n" + rows("A,{x},{y},{z}") + rows("B,{x},{y},{base}"), 'where = { "surface" = "A" }'),
        ("name,x,y,z\n" + rows("A,{x},{y},{z}") + rows("B,{x}.5,{y},{base}"), "several surfaces: A, B"),
        (rows("{x} {y} {z}") + rows("{x} {y} {base}"), "more than one surface"),
        ("# 1: Inline\n# 2: Crossline\n# 3: Z\n" + rows("{il} {xl} {z}"), "needs x, y and z"),
        (FIELDS.format("ms") + rows("{x} {y} {z} {xl}"), "seismic times"),
        ("x,y,TWT\n" + rows("{x},{y},{z}"), "seismic times"),
        (FIELDS.format("fathoms") + rows("{x} {y} {z} {xl}"), "'fathoms', and a length"),
        (TEXTS["Surfer"].replace("2013", "2O13"), "line 7: '2O13'"),
        (TEXTS["GXF"].replace("2013", "2013 5"), "13 values"),
        (TEXTS["GXF, packed"][:-5], "cut off"),
        (gxf(nodes(Z), "#SENSE\n-2\n"), "#SENSE -2"),
        (tsurf()[:-4], "no END"),
        (tsurf(triangles="TRGL 1 2 9\n"), "line 11"),
        (tsurf("A") + tsurf("B"), "A, B. Say which"),
        (tsurf(triangles="VRTX 6 500000 6000000 9\nTRGL 1 2 3\nTRGL 6 2 3\n"), "several depths"),
        ("GOCAD PLine 1\nVRTX 1 0 0 0\nEND\n", "no triangles"),
        (b"DSBB" + struct.pack("<2h6d", 14_000, 14_000, 0, 1, 0, 1, 0, 1), "196,000,000 values in 56 bytes"),
        (gxf('"""""' + "z%%%%" * 2, "#GTYPE\n5\n", (14_000, 14_000)), "the limit|cut off"),
        (b"STORMGRID_BINARY\n\n14000 14000 1 1\n0 1 0 1\n", "cut off"),
    ],
    ids=lambda each: each if len(each) < 32 else "",
)
def test_what_is_unclear_or_damaged_is_refused(tmp_path, text, message):
    with pytest.raises(gd.InputError, match=message):
        read(tmp_path, text)


def test_columns_and_rows_can_be_stated_by_number(tmp_path):
    text = rows("1 {z} {y} {x}") + rows("2 {base} {y} {x}")
    found = read(tmp_path, text, "2", Request(x="4", y="column 3", where={"1": 1}))
    assert found.at(PROBES) == pytest.approx(plane(*PROBES.T))


@pytest.mark.parametrize("end", ["", "999 999 999\n", "999 999 999\n20 0 5\n30 0 5\n30 9 5\n"])
def test_a_polygon_needs_no_closing_row(tmp_path, end):
    (path := tmp_path / "outline").write_text("0 0 1700\n10 0 1700\n10 10 1700\n0 10 1700\n" + end)
    [rings] = read_outline(path)
    assert rings[0].tolist() == [[0, 0], [10, 0], [10, 10], [0, 10]] and len(rings) == 1 + ("20" in end)


PIECES = [b"", b"\n", b" ", b"0", b"-", b".", b",", b'"', b"#", b"9" * 12, b"e999", b"e300", b"nan", b"\xff"]
EDITS = st.lists(st.tuples(st.integers(0, 999), st.sampled_from([0, 1, 5, 999]), st.sampled_from(PIECES)), max_size=3)


@pytest.mark.parametrize(
    "kind", ["OpendTect", "lines first", "Charisma", "EarthVision", "Surfer", "GXF, scaled", "GOCAD in feet", "Storm"]
)
def test_damage_gives_no_traceback(tmp_path, kind):
    original = TEXTS[kind].encode() if kind in TEXTS else binary(tmp_path, kind)

    @settings(max_examples=25, derandomize=True, deadline=None)
    @given(EDITS)
    def survives(edits):
        content = bytearray(original)
        for place, length, piece in edits:
            at = place % (len(content) + 1)
            content[at : at + length] = piece
        with contextlib.suppress(gd.InputError):
            found = read(tmp_path, bytes(content))
            assert np.isfinite(found.outermost()).all() and found.at(PROBES).shape == (2,)

    survives()
