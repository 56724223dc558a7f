"""What a map or an outline says of itself is heeded: its units, its sign, its coordinate system, its deleted rows."""

import json

import numpy as np
import pytest
import rasterio
import rasterio.warp
import shapefile
import xarray as xr

import geodask as gd
from geodask.framework.horizons.surfaces import read_surfaces
from geodask.framework.keys import HorizonSection
from geodask.inputs.files import Inputs
from geodask.inputs.keys import DataSection, GridFileSection
from geodask.io.maps.atlas import Atlas
from geodask.io.maps.irap import write_irap
from geodask.io.understood import collected_understanding

UTM, ED50 = "EPSG:32631", "EPSG:23031"
GRID = gd.Grid((4, 4), (500_125, 6_000_125), (250, 250))
EAST = np.tile(GRID.axis(0), (4, 1))
SQUARE = np.array([[0, 0], [0, 500], [500, 500], [500, 0], [0, 0]]) + [500_000.0, 6_000_000]


def inputs(folder, crs=UTM, unit="m"):
    return Inputs(folder, unit, GRID.origin, atlas=Atlas(unit, crs, GRID.origin))


def values(given, path, wanted="m", down=None, **keys):
    return given.cell_values(GridFileSection(path=path, **keys), GRID, wanted, down)[0]


def moved(points, source, target):
    return np.column_stack(rasterio.warp.transform(source, target, *np.transpose(points)))


def geotiff(path, of_easting, crs=UTM, unit="", reach=2000, scale=1, offset=0):
    """Write a function of the easting in UTM, on a lattice that is north up in `crs`."""
    (x, y), (east, _) = moved([[500_500, 6_000_500], [500_500 + reach, 6_000_500]], UTM, crs)
    step = (east - x) / 20
    centres = np.mgrid[20:-21:-1, -20:21][::-1].reshape(2, -1).T * step + [x, y]
    place = rasterio.Affine(step, 0, x - 20.5 * step, 0, -step, y + 20.5 * step)
    with rasterio.open(path, "w", "GTiff", 41, 41, 1, crs=crs, transform=place, dtype="float64") as file:
        file.write((of_easting(moved(centres, crs, UTM)[:, 0]).reshape(41, 41) - offset) / scale, 1)
        file.units, file.scales, file.offsets = [unit], [scale], [offset]


@pytest.mark.parametrize(
    ("crs", "reach"),
    [(ED50, 2000), ("EPSG:32632", 2000), ("EPSG:4326", 50_000), ("+proj=utm +zone=31 +datum=WGS84 +units=us-ft", 2000)],
)
def test_a_map_in_another_system_is_moved_to_the_grid_s(tmp_path, crs, reach):
    geotiff(tmp_path / "a.tif", lambda east: east, crs, reach=reach)
    assert values(given := inputs(tmp_path), "a.tif") == pytest.approx(EAST, abs=1)
    assert given.maps["a.tif"].at(SQUARE) == pytest.approx(SQUARE[:, 0], abs=1)


def test_a_datum_must_be_known_to_be_shifted(tmp_path):
    geotiff(tmp_path / "a.tif", lambda east: east, "+proj=utm +zone=31 +ellps=intl")
    with pytest.raises(gd.InputError, match="no shift is known"):
        values(inputs(tmp_path), "a.tif")
    (tmp_path / "a.gxf").write_text(
        "#POINTS\n2\n#ROWS\n2\n#PTSEPARATION\n900\n#RWSEPARATION\n900\n#XORIGIN\n500000\n#YORIGIN\n6000000\n"
        '#UNIT_LENGTH\nm,1\n#MAP_PROJECTION\n"ED50 / UTM zone 31N"\n"ED50",6378388,0.08199188998,0\n'
        '"Transverse Mercator",0,3,0.9996,500000,0\n#GRID\n1 2\n3 4\n'
    )
    found = inputs(tmp_path).surface("a.gxf", HorizonSection())
    assert found.origin == pytest.approx(moved(SQUARE[:1], ED50, UTM)[0], abs=1)


def test_without_grid_crs_the_files_must_agree(tmp_path):
    for name, crs in {"a": UTM, "b": "EPSG:25831", "c": ED50, "d": "EPSG:4326"}.items():
        geotiff(tmp_path / name, lambda east: east + 0.5, crs)
    given = inputs(tmp_path, crs=None)
    assert values(given, "a") == pytest.approx(values(given, "b"))
    with pytest.raises(gd.InputError, match=r"ED50 .* WGS 84 .* m apart.* grid\.crs"):
        values(given, "c")
    with pytest.raises(gd.InputError, match=r"in degrees .* grid\.crs"):
        values(given, "d")
    assert np.abs(values(given, "c", crs=UTM) - EAST).min() > 50  # the study's word overrules the file's


@pytest.mark.parametrize(
    ("stated", "keys", "wanted", "expected"),
    [
        ("ft", {}, "m", 30.48),
        ("metre", {}, "ft", 328.084),
        ("US survey foot", {}, "ft", 100),
        ("", {"unit": "ft"}, "m", 30.48),
        ("ms", {"unit": "m"}, "m", 100),
        ("%", {}, "fraction", 1),
        ("scf/STB", {}, "m3/m3", 17.8108),
        ("ft", {}, "", 100),
        ("ms", {}, "m", "seismic times"),
        ("v/v", {}, "m", "a length is needed"),
        ("m/s", {}, "m", "a length is needed"),
        ("m", {}, "fraction", "a fraction or ratio is needed"),
        ("", {"unit": "yards"}, "m", "'yards' is not known"),
    ],
)
def test_values_are_converted_or_refused(tmp_path, stated, keys, wanted, expected):
    geotiff(tmp_path / "a.tif", lambda east: 0 * east + 100, unit=stated, scale=0.5, offset=7)
    if isinstance(expected, str):
        with pytest.raises(gd.InputError, match=expected):
            values(inputs(tmp_path), "a.tif", wanted, **keys)
    else:
        assert values(inputs(tmp_path), "a.tif", wanted, **keys) == pytest.approx(expected, rel=1e-5)


def test_a_grid_that_is_given_in_the_map_s_unit_is_told_so(tmp_path):
    geotiff(tmp_path / "a.tif", lambda east: east)
    with pytest.raises(gd.InputError, match=r"Correct grid\.unit"):
        values(inputs(tmp_path, unit="ft"), "a.tif")


def test_netcdf_has_its_units_sign_range_and_system(tmp_path):
    x, y = 499_000 + 100.0 * np.arange(30), 5_999_000 + 100.0 * np.arange(30)
    east = moved(np.stack(np.meshgrid(x, y), -1).reshape(-1, 2), ED50, UTM)[:, 0].reshape(30, 30)
    keys = {"units": "ft", "positive": "up", "grid_mapping": "crs", "valid_min": -500_750 / 0.3048}
    xr.Dataset(
        {
            "top": (("y", "x"), -east / 0.3048, keys),
            "crs": ((), 0, {"crs_wkt": rasterio.CRS.from_string(ED50).to_wkt()}),
        },
        {"x": ("x", x / 1000, {"units": "km"}), "y": ("y", y / 1000, {"units": "km"})},
    ).to_netcdf(tmp_path / "a.nc", engine="scipy")
    found = values(inputs(tmp_path), "a.nc", down=1)
    assert found[:, :3] == pytest.approx(EAST[:, :3], abs=1) and np.isnan(found[:, 3]).all()


def test_a_table_s_x_and_y_may_be_in_feet_and_check_is_told(tmp_path):
    rows = [f"{x / 0.3048},{y / 0.3048},{x / 1e5}" for x in GRID.axis(0) for y in GRID.axis(1)]
    (tmp_path / "a.csv").write_text("\n".join(["X (ft),Y (ft),Porosity %", *rows]))
    with collected_understanding() as files:
        assert values(inputs(tmp_path), "a.csv", "fraction") == pytest.approx(EAST / 1e7)
    facts = files[tmp_path / "a.csv"]
    assert (facts["unit"], facts["rows"]) == (["%, by the file", "x and y in ft"], ["16 of 16"])


def test_a_shapefile_has_its_projection_and_not_its_deleted_shapes(tmp_path):
    with shapefile.Writer(str(tmp_path / "a.shp")) as file:
        file.field("name")
        for shift in (900, 0):
            file.poly([moved(SQUARE + shift, UTM, ED50).tolist()])
            file.record("kept" if not shift else "gone")
    (tmp_path / "a.dbf").write_bytes((tmp_path / "a.dbf").read_bytes().replace(b" gone", b"*gone"))
    (tmp_path / "a.prj").write_text(rasterio.CRS.from_string(ED50).to_wkt(morph_to_esri_dialect=True))
    [[ring]] = (given := inputs(tmp_path)).polygon("a.shp")
    assert ring == pytest.approx(SQUARE[:4], abs=1)
    assert {"a.prj", "a.dbf"} <= set(given.hashes)


@pytest.mark.parametrize(
    ("crs", "name"), [(ED50, "urn:ogc:def:crs:EPSG::23031"), ("EPSG:4326", None), (UTM, None), (UTM, "OGC:CRS84")]
)
def test_geojson_is_in_the_system_that_it_names_or_else_in_degrees_if_it_can_be(tmp_path, crs, name):
    whole = {"type": "Polygon", "coordinates": [moved(SQUARE, UTM, crs).tolist()]}
    (tmp_path / "a").write_text(json.dumps(whole | {"crs": name and {"properties": {"name": name}}}))
    assert inputs(tmp_path).polygon("a")[0][0] == pytest.approx(SQUARE[:4], abs=1)


@pytest.mark.parametrize(
    ("levels", "holds", "depths"),
    [
        ((-50, -10), None, (-50, -10)),
        ((-300, -260), None, (-300, -260)),
        ((-2000, 2040), None, (2000, 2040)),
        ((300, 260), "elevation", (-300, -260)),
        ((80, 40), "elevation", (-80, -40)),
        ((-200, 250), "depth", (-200, 250)),
        ((-200, 250), None, None),
    ],
)
def test_the_sign_is_decided_for_the_whole_field(tmp_path, levels, holds, depths):
    for name, level in zip("ab", levels, strict=True):
        write_irap(tmp_path / name, np.full((2, 2), level), (0, 0), (9, 9), 0)
    horizons = {"Top": HorizonSection(path="a", holds=holds), "Base": HorizonSection(path="b")}
    if depths is None:
        with pytest.raises(gd.InputError, match="both sides of sea level"):
            read_surfaces(horizons, Inputs(tmp_path), [])
    else:
        assert tuple(each.values[0, 0] for each in read_surfaces(horizons, Inputs(tmp_path), []).values()) == depths


def test_the_terms_of_a_volume_come_in_its_units_and_sign(tmp_path):
    for name, value, unit in [("top", -2000 / 0.3048, "ft"), ("gross", 100, "ft"), ("porosity", 20, "%")]:
        geotiff(tmp_path / name, lambda east, value=value: 0 * east + value, unit=unit)
    (tmp_path / "study.toml").write_text(
        """realizations = 1
        grid = { shape = [4, 4], origin = [500125, 6000125], spacing = [250, 250] }
        [reserves]
        top = { path = "top", holds = "elevation" }
        thickness = { path = "gross" }
        porosity = { path = "porosity" }
        contact = 2025"""
    )
    assert float(gd.run(tmp_path / "study.toml", tmp_path / "a.zarr")["totals"]["pore"][0]) == pytest.approx(
        5e6, rel=1e-4
    )


def horizon_of(folder, above, depths, after=""):
    rows = "".join(f"{100 * (n % 3)},{100 * (n // 3)},{depth}{after}\n" for n, depth in enumerate(depths))
    (folder / "top.csv").write_text(above + rows)
    return Inputs(folder).surface("top.csv", HorizonSection(path="top.csv"), "Top").values


@pytest.mark.parametrize(
    ("above", "after"),
    [("Top Sand depth in feet\nx,y,z\n", ""), ("# Top Sand, TVDSS (ft)\n", ""), ("x,y,z,z_unit\n", ",ft")],
)
def test_a_title_or_a_column_may_give_the_unit(tmp_path, above, after):
    assert horizon_of(tmp_path, above, [5000] * 9, after) == pytest.approx(1524)


@pytest.mark.parametrize("code", [0, 9999, 99999, -32768])
def test_a_code_for_gaps_is_no_depth(tmp_path, code):
    with pytest.raises(gd.InputError, match=rf"missing = \[{code}\]"):
        horizon_of(tmp_path, "", [*range(2000, 2008), code])
    assert horizon_of(tmp_path, "", [*range(code + 10, code + 18), code]).min() == code


@pytest.mark.slow
@pytest.mark.parametrize(
    ("header", "metres"),
    [("x,y,thickness (ft)", 1), ("x,y,thickness\nft,ft,ft", 0.3048), ("Thickness in feet\nx,y,thickness", 1)],
)
def test_samples_in_feet_give_a_volume_in_metres(tmp_path, header, metres):
    places = np.random.default_rng(0).uniform(50_000, 51_000, (30, 2)) / metres
    np.savetxt(tmp_path / "w.csv", np.c_[places, 100 + np.sin(np.arange(30))], "%.2f", ",", header=header, comments="")
    (tmp_path / "s.toml").write_text(
        "realizations = 2\ngrid = { shape = [5, 5], origin = [50100, 50100], spacing = [200, 200] }\n"
        "data.path = 'w.csv'\nvariables.thickness = {}\nreserves = { thickness = 'thickness', porosity = 0.2 }"
    )
    found = gd.run(tmp_path / "s.toml", tmp_path / "s.zarr")
    assert found["totals/bulk"].values == pytest.approx(30.48e6, rel=0.01)
    assert not any("no sample lies" in each for each in found.attrs["warnings"])


def test_samples_are_brought_into_the_grid_s_system_and_unit(tmp_path):
    (tmp_path / "w.csv").write_text("# EPSG:23031\nx,y,Depth (ft)\n500750,6000350,5000\n")
    given = Inputs(tmp_path, atlas=Atlas("m", "EPSG:32631"))
    (x,), (y,) = rasterio.warp.transform("EPSG:23031", "EPSG:32631", [500750], [6000350])
    assert given.coordinates(DataSection(path="w.csv", z="Depth"), "data")[0] == pytest.approx([x, y, 1524], abs=5)
