"""Maps and outlines, against the libraries that write them."""

import numpy as np
import pytest
import rasterio
import shapefile
import xtgeo
from hypothesis import given
from hypothesis import strategies as st

import geodask as gd
from geodask.geometry.maps import LatticeMap
from geodask.io.grids.values import read_grid_values
from geodask.io.maps.irap import write_irap
from geodask.io.maps.polygons import read_outline
from geodask.io.maps.reading import read_map
from geodask.io.recognition import InputFile
from geodask.model.polygons import inside_outline


def plane(x, y):
    return 1500.5 + 0.031 * (x - 400_000) - 0.017 * (y - 6_000_000)


def their_surface(rotation):
    made = xtgeo.RegularSurface(ncol=14, nrow=9, xinc=25, yinc=40, xori=400_000, yori=6_000_000, rotation=rotation)
    made.values = np.ma.masked_array(plane(*made.get_xy_values()), np.arange(126).reshape(14, 9) == 31)
    return made


def write_cps3(surface, path):
    head = "FSASCI 0 1 COMPUTED 0 99999.0\nFSATTR 0 0\n"
    head += f"FSLIMI {surface.xmin} {surface.xmax} {surface.ymin} {surface.ymax} 0 1\n"
    np.savetxt(
        path,
        surface.values.filled(99999)[:, ::-1],
        header=f"{head}FSNROW 9 14\nFSXINC 25 40\n->MSMODL: top",
        comments="",
    )


def write_geotiff(surface, path):
    corner = rasterio.Affine.translation(surface.xori, surface.yori) * rasterio.Affine.rotation(surface.rotation)
    transform = corner * rasterio.Affine(25, 0, -12.5, 0, -40, 340)
    with rasterio.open(path, "w", "GTiff", 14, 9, 1, transform=transform, dtype="float32", nodata=-32768) as file:
        file.write(surface.values.filled(-32768).T[::-1], 1)


WRITERS = {
    "IRAP binary": (33, lambda surface, path: surface.to_file(path, fformat="irap_binary")),
    "IRAP text": (250, lambda surface, path: surface.to_file(path, fformat="irap_ascii")),
    "ZMAP": (0, lambda surface, path: surface.to_file(path, fformat="zmap_ascii")),
    "CPS-3": (0, write_cps3),
    "GeoTIFF": (20, write_geotiff),
    "XYZ": (33, lambda surface, path: xtgeo.points_from_surface(surface).to_file(path, fformat="xyz")),
}


@pytest.mark.parametrize("kind", WRITERS)
def test_each_format_gives_the_plane_and_its_hole(tmp_path, kind):
    rotation, write = WRITERS[kind]
    write(surface := their_surface(rotation), path := tmp_path / "surface.dat")
    ours, (x, y) = read_map(InputFile(path)), surface.get_xy_values(asmasked=False)
    np.testing.assert_allclose(ours.at(np.c_[x.ravel(), y.ravel()]), surface.values.filled(np.nan).ravel(), atol=2e-3)
    between = np.array([[0.3 * x[8, 5] + 0.7 * x[9, 6], 0.3 * y[8, 5] + 0.7 * y[9, 6]], [399_000, 6_000_000]])
    np.testing.assert_allclose(ours.at(between), [plane(*between[0]), np.nan], atol=2e-3)
    grid = gd.Grid((3, 2), between[0], (7, 9))
    np.testing.assert_allclose(
        read_grid_values(path, None, grid)[0], plane(*np.meshgrid(grid.axis(0), grid.axis(1))), atol=2e-3
    )


@pytest.mark.parametrize("kind", list(WRITERS)[:5])
def test_a_file_that_is_cut_off_is_refused(tmp_path, kind):
    WRITERS[kind][1](their_surface(0), path := tmp_path / "surface.dat")
    content = path.read_bytes()
    for share in (0.1, 0.5, 0.95):
        path.write_bytes(content[: int(share * len(content))])
        with pytest.raises(gd.InputError, match=r"surface\.dat"):
            read_map(InputFile(path))


def test_drogon_s_surfaces_and_outline_are_xtgeo_s(reference):
    points = np.random.default_rng(0).uniform((460_500, 5_931_000), (463_500, 5_935_000), (200, 2))
    for path in (reference / "drogon/surfaces").iterdir():
        theirs = xtgeo.surface_from_file(path)
        np.testing.assert_allclose(
            read_map(InputFile(path)).at(points), [theirs.get_value_from_xy(p) for p in points], atol=1e-3
        )
    theirs = xtgeo.polygons_from_file(reference / "drogon/boundary.pol").get_dataframe()
    [rings] = read_outline(reference / "drogon/boundary.pol")
    assert len(rings) == theirs["POLY_ID"].nunique()
    assert {tuple(point) for ring in rings for point in ring} == set(
        zip(theirs["X_UTME"], theirs["Y_UTMN"], strict=True)
    )


@given(st.floats(-180, 180), st.floats(0, 4), st.floats(0, 2))
def test_interpolation_is_exact_on_a_plane_at_any_rotation(rotation, column, row):
    lattice = LatticeMap.turned(np.add.outer(10 * np.arange(3.0), np.arange(5.0)), (5e5, 7e6), (20, -30), rotation)
    assert lattice.at(lattice.origin + np.array([[column, row]]) @ lattice.steps) == pytest.approx(
        10 * row + column, abs=1e-5
    )


def test_scattered_points_are_joined_by_planes(tmp_path):
    x, y = np.random.default_rng(0).uniform((400_000, 6_000_000), (401_000, 6_001_000), (60, 2)).T
    np.savetxt(path := tmp_path / "points.xyz", np.c_[x, y, plane(x, y)])
    grid = gd.Grid((30, 30), (400_350, 6_000_350), (10, 10))
    misses = read_grid_values(path, None, grid)[0] - plane(*np.meshgrid(grid.axis(0), grid.axis(1)))
    assert np.median(np.abs(misses)) < 1e-6
    assert np.abs(misses).max() < 0.25  # a cell with a point has that point's value
    assert np.isnan(read_map(InputFile(path)).at(np.array([[399_000.0, 6_000_000]])))


SQUARE, HOLE = [[0, 0], [0, 10], [10, 10], [10, 0]], [[2, 2], [6, 2], [6, 6], [2, 6]]


@pytest.mark.parametrize("kind", ["shapefile", "RMS", "RMS with a header"])
def test_outlines_keep_their_holes_and_pieces(tmp_path, kind):
    rings, path = [SQUARE, HOLE, np.add(SQUARE, [12, 0]).tolist()], tmp_path / "outline.shp"
    if kind == "shapefile":
        with shapefile.Writer(str(path)) as file:
            file.field("name")
            for shape in (rings[:2], rings[2:]):
                file.poly(shape)
                file.record("a")
    else:
        rows = [f"{x} {y} {z}" for ring in rings for x, y, z in [*([*point, 1700] for point in ring), [999] * 3]]
        path.write_text("\n".join(["x y z"] * ("header" in kind) + rows))
    assert inside_outline(read_outline(path), np.arange(30) + 0.5, np.arange(30) + 0.5).sum() == 184


@pytest.mark.parametrize("as_text", [False, True])
def test_a_surface_may_pass_through_minus_999_and_a_lone_one_is_missing(tmp_path, as_text):
    for values, gaps in (([-998, -999, -1000, -1001], 0), ([1700, -999, 1701, 1702], 1)):
        write_irap(path := tmp_path / "surface", np.reshape(values, (2, 2)), (0, 0), (1, 1), 0, as_text=as_text)
        assert np.isnan(read_map(InputFile(path)).values).sum() == gaps
