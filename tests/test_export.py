"""Each export is read back by a library that knows nothing of geodask. No field is symmetric."""

import json
import tracemalloc

import numpy as np
import pandas as pd
import pytest
import pyvista
import rasterio
import xarray as xr
import xtgeo
from numpy.testing import assert_allclose, assert_array_equal
from resdata import ResDataType
from resdata.grid import Grid as EclipseGrid
from resdata.resfile import ResdataKW
from support import geodask, small_study, wells, write_csv

import geodask as gd
from geodask.export import selection
from geodask.export.source import Source
from geodask.export.writing import plan_grids, write_files
from geodask.io.grids.values import read_grid_values
from geodask.io.maps.reading import read_map
from geodask.io.recognition import InputFile

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning")
EAST, NORTH, ODD = 500_000, 6_700_000, "=1+1 <b>é"
MODEL = {"structures": [{"model": "spherical", "sill": 4, "range": 60}]}


def make(folder, **changes):
    gd.run(small_study(folder, **changes), folder / "a.zarr")
    return folder / "a.zarr"


@pytest.fixture(scope="module")
def flat(tmp_path_factory):
    folder, data = tmp_path_factory.mktemp("flat"), wells()
    write_csv(folder / "wells.csv", **data | {"x": data["x"] + EAST, "y": data["y"] + NORTH})
    mask = [[EAST, NORTH], [EAST + 240, NORTH], [EAST + 240, NORTH + 200], [EAST, NORTH + 90]]
    grid = {"origin": [EAST + 5, NORTH + 5], "mask": mask, "crs": "EPSG:32631", "tile": 8}
    reserves = {"top": {"distribution": "uniform", "min": -1010, "max": -990}, "regions": {"=A1": mask}}
    return make(folder, grid=grid, reserves=reserves, variables={ODD: {"column": "porosity", "variogram": MODEL}})


def layered(folder, grid=None, **reserves):
    grid = {"shape": [7, 5, 4], "origin": [EAST + 5, NORTH + 10, -1007], "spacing": [10, 20, 2]} | (grid or {})
    variables = {"thickness": None, "porosity": {"mean": 20, "variogram": MODEL}}
    return make(folder, data=None, grid=grid, variables=variables, reserves={"thickness": None} | reserves)


@pytest.fixture(scope="module")
def deep(tmp_path_factory):
    return layered(tmp_path_factory.mktemp("deep"))


@pytest.fixture(params=[13, 100], ids=["slabs within rows and layers", "slabs of rows and layers"])
def export(request, tmp_path, monkeypatch):
    monkeypatch.setattr(selection, "SLAB_CELLS", request.param)

    def export(store, kind, name="out", variables=("porosity",), maps=(), realizations=("17",)):
        source = Source(str(store))
        files = plan_grids(source, kind, tmp_path / name, list(variables), list(maps), list(realizations))
        write_files(source, files, kind, lambda done: None, overwrite=True)
        return tmp_path / name

    return export


def porosity(store, number=17):
    return gd.open(store)["realizations"]["porosity"][number].load()


def at(field, points):
    """The values in the cells with these centres."""
    places = {axis: xr.DataArray(points[:, n]) for n, axis in enumerate("xyz") if axis in field.dims}
    return field.sel(places, method="nearest", tolerance=1e-3).values


def test_gslib_stacks_realizations_and_reads_back(export, flat, deep):
    path = export(deep, "gslib", realizations=["3,17"])
    assert path.read_text().splitlines()[1] == "1 7 5 4 500005.0 6700010.0 -1007.0 10.0 20.0 2.0 2"
    expected = [porosity(deep, 3), porosity(deep)]
    assert_array_equal(np.loadtxt(path, skiprows=3, dtype=np.float32).reshape(2, 4, 5, 7), expected)
    found = read_grid_values(export(flat, "gslib"), "porosity", Source(str(flat)).grid)
    assert_array_equal(found[0].astype(np.float32), porosity(flat))


def test_csv_has_a_row_for_each_active_cell(export, flat, deep):
    for store, axes in ((flat, ["x", "y"]), (deep, ["x", "y", "z"])):
        table, field = pd.read_csv(export(store, "csv")), porosity(store)
        assert len(table) == field.count() and set(table["realization"]) == {17}
        assert_array_equal(table["porosity (%)"].astype(np.float32), at(field, table[axes].to_numpy()))


def test_zmap_s_null_survives_single_precision(export, flat):
    path = export(flat, "zmap", maps=["q10"], realizations=[])
    ours, theirs = read_map(InputFile(path)).values, xtgeo.surface_from_file(path, fformat="zmap_ascii").values
    assert theirs.count() == np.isfinite(ours).sum() < ours.size


def test_netcdf_follows_the_cf_conventions(export, flat, deep):
    with xr.open_dataset(export(deep, "netcdf")) as found:
        assert (found.Conventions, found.z.positive) == ("CF-1.11", "up")
    with xr.open_dataset(export(flat, "netcdf", name="flat")) as found:
        assert found.spatial_ref.grid_mapping_name == "transverse_mercator"
        assert found.spatial_ref.longitude_of_central_meridian == 3


def test_netcdf(export, flat, deep):
    with xr.open_dataset(export(deep, "netcdf", realizations=["16-18"])) as found:
        xr.testing.assert_equal(found["porosity"].sel(realization=17), porosity(deep))
    with rasterio.open(f"netcdf:{export(flat, 'netcdf', maps=['q10'], realizations=[])}:porosity_q10") as file:
        expected = gd.open(flat)["maps/porosity"]["quantile"].sel(q=0.1, x=EAST + 205, y=NORTH + 35)
        assert next(file.sample([(EAST + 205, NORTH + 35)])) == expected.values


@pytest.mark.parametrize("name", ["a.vtk", "a.vti"])
def test_vtk(export, flat, deep, name):
    for store, variables in ((deep, ["porosity"]), (flat, [ODD, "porosity"])):
        mesh = pyvista.read(export(store, "vtk", name, variables))
        assert set(mesh.cell_data) == {f"{variable}_17" for variable in variables}
        assert_array_equal(mesh.cell_data["porosity_17"], at(porosity(store), mesh.cell_centers().points))


def test_geotiff(export, flat, deep):
    for store, layers in ((flat, 1), (deep, 4)):
        with rasterio.open(export(store, "geotiff")) as file:
            points = np.array(file.xy(*np.indices(file.shape).reshape(2, -1))).T
            field = porosity(store)
            assert (file.count, file.transform.e < 0, file.crs) == (layers, True, "EPSG:32631" if layers == 1 else None)
            assert_array_equal(file.read(layers).ravel(), at(field[-1] if layers > 1 else field, points))


def read_eclipse(path):
    import cwrap

    grid = EclipseGrid.load_from_grdecl(str(path))
    with cwrap.open(str(path)) as file:
        values = ResdataKW.read_grdecl(file, "PORO", rd_type=ResDataType.RD_FLOAT).numpy_copy()
    active = [index for index in range(len(values)) if grid.active(global_index=index)]
    centres = np.array([grid.get_xyz(global_index=index) for index in active])
    return centres, np.array([grid.cell_volume(global_index=index) for index in active]), values[active]


def test_grdecl_starts_with_the_top_layer(export, deep, tmp_path):
    by_depth = layered(tmp_path, {"origin": [EAST + 5, NORTH + 10, 1001]}, levels="depth")
    for store, sign in ((deep, -1), (by_depth, 1)):
        centres, volumes, values = read_eclipse(export(store, "grdecl"))
        assert (centres[0, 2], centres[-1, 2]) == (1001, 1007)
        assert_allclose(volumes, 400)
        assert_allclose(values, at(porosity(store), centres * [1, 1, sign]) / 100, rtol=1e-6)


def test_grdecl_of_a_map_lies_under_its_top_and_holds_its_oil(export, flat):
    centres, volumes, values = read_eclipse(export(flat, "grdecl"))
    result = gd.open(flat)
    assert_allclose(values, at(porosity(flat), centres) / 100, rtol=1e-6)
    assert_allclose(centres[:, 2] - volumes / 200, -result["reserves"]["top"].values[17], atol=1e-3)
    assert volumes @ values * 0.75 / 1.2 == pytest.approx(result["totals"]["in_place"].values[17], rel=0.01)


def test_grdecl_of_a_stratigraphic_grid_follows_a_top_from_a_file(export, tmp_path):
    x, y = np.meshgrid(np.arange(7), np.arange(5))
    write_csv(tmp_path / "top.csv", top=(-1000.0 - 3 * x - y).ravel())
    grid = {"origin": [EAST + 5, NORTH + 10, 0.125], "spacing": [10, 20, 0.25], "stratigraphic": True}
    store = layered(tmp_path, grid, top={"path": "top.csv"}, thickness=8)
    centres, _, values = read_eclipse(export(store, "grdecl"))
    expected = 1000 + 3 * x + y + np.reshape([1, 3, 5, 7], (4, 1, 1))
    assert_allclose(centres[:, 2].reshape(4, 5, 7)[:, 1:-1, 1:-1], expected[:, 1:-1, 1:-1])
    assert_allclose(values.reshape(4, 5, 7), porosity(store)[::-1] / 100, rtol=1e-6)


@pytest.mark.slow
def test_grdecl_takes_tvdss_for_a_depth_and_has_every_term_under_its_own_keyword(export, tmp_path):
    write_csv(tmp_path / "wells.csv", **wells(), tvdss=2000 + np.arange(25) % 4)
    grid = {"shape": [24, 20, 4], "origin": [5, 5, 2000], "spacing": [10, 10, 1]}
    changes = {"variables": {"thickness": None}, "reserves": {"thickness": None, "net_to_gross": 0.5}, "keep": 1}
    store = make(tmp_path, data={"z": "tvdss"}, grid=grid, **changes)
    text = (path := export(store, "grdecl", realizations=[])).read_text()
    assert read_eclipse(path)[0][[0, -1], 2].tolist() == [2000, 2003]
    for part in ("q10 (fraction)\nPORO_Q10", "q10_error (fraction)\nPORO_E10", "NTG\n 1920*0.5 /", "SWAT\n 1920*0.25"):
        assert part in text


def test_the_command_writes_maps_totals_and_cases_and_keeps_text_as_text(flat, tmp_path):
    result = gd.open(flat)
    geodask("export", flat, "--format", "csv", "-o", tmp_path / "maps")
    maps = pd.read_csv(tmp_path / "maps")
    assert {f"'{ODD}_mean", "thickness_above_14", "oil_column_q90 (m)"} <= set(maps)
    assert list(maps)[2:4] == ["thickness_mean (m)", "thickness_std (m)"]
    assert "exists" in geodask("export", flat, "--format", "csv", "-o", tmp_path / "maps", expect=2).stderr
    geodask("export", flat, "--totals", "-o", tmp_path / "totals.csv")
    totals = pd.read_csv(tmp_path / "totals.csv", float_precision="round_trip")
    assert_array_equal(totals["in_place (m3)"], result["totals"]["in_place"])
    assert_allclose(totals["in_place_region_=A1 (m3)"], totals["in_place (m3)"])
    geodask("export", flat, "--realization", "p90,P10", "-o", tmp_path / "case {}.grdecl")
    cases = json.loads(geodask("show", flat, "--json").stdout)["cases"]["in_place"]
    assert {path.name for path in tmp_path.glob("*.grdecl")} == {
        f"case {cases[name]}.grdecl" for name in ("P90", "P10")
    }


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("--format geotif", "Did you mean 'geotiff'"),
        ("--format vtk --variable porosty", "Did you mean 'porosity'"),
        ("--format vtk --realization 20", "holds 0 to 19"),
        ("--format grdecl --realization all", "put {} in -o"),
        ("--format geotiff --crs UTM", "no coordinate system"),
    ],
)
def test_a_refused_export_leaves_nothing(flat, tmp_path, arguments, cause):
    assert cause in geodask("export", flat, *arguments.split(), "-o", tmp_path / "out", expect=2).stderr
    assert not list(tmp_path.iterdir())


@pytest.mark.slow
def test_memory_does_not_grow_with_the_grid_or_the_ensemble(tmp_path, monkeypatch):
    monkeypatch.setattr(selection, "SLAB_CELLS", 2**14)
    source = Source(str(layered(tmp_path, {"shape": [256, 256, 8], "tile": 64})))
    for kind in ("netcdf", "vtk", "geotiff"):
        files = plan_grids(source, kind, tmp_path / kind, [], [], ["all"] if kind == "vtk" else ["0-3"])
        tracemalloc.start()
        write_files(source, files, kind, lambda done: None, overwrite=False)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert peak < 256 * 256 * 8 * 20 * 4 / 2


def test_a_surface_goes_out_as_a_raster_and_as_contours_on_it(tmp_path):
    write_csv(tmp_path / "wells.csv", **wells())
    (tmp_path / "a.toml").write_text('[data]\npath = "wells.csv"\n[surfaces.thickness]\ncorrelation_distance = 20\n')
    gd.run(tmp_path / "a.toml", tmp_path / "a.zarr")
    for name in ("a.tif", "a.geojson"):
        geodask("export", tmp_path / "a.zarr", "--crs", "32631", "-o", tmp_path / name)
    collection = json.loads((tmp_path / "a.geojson").read_text())
    with rasterio.open(tmp_path / "a.tif") as file:
        assert file.crs == rasterio.CRS.from_string(collection["crs"]["properties"]["name"]) == "EPSG:32631"
        band = file.descriptions.index("thickness_value") + 1
        contours = [line for line in collection["features"] if line["properties"]["kind"] == "contour"]
        middles = [line["geometry"]["coordinates"] for line in contours]
        found = np.ravel(list(file.sample([vertices[len(vertices) // 2] for vertices in middles], band)))
    assert np.corrcoef(found, [line["properties"]["level"] for line in contours])[0, 1] > 0.99


def test_facies_whose_names_differ_in_a_sign_or_hold_an_accent_keep_them(tmp_path):
    write_csv(tmp_path / "wells.csv", **wells() | {"facies": np.resize(["Sand+", "Sand-", "Grünton"], 25)})
    variables = {"facies": {"method": "sis", "variogram": MODEL}, "thickness": None, "porosity": None}
    gd.run(small_study(tmp_path, variables=variables, reserves=None), tmp_path / "a.zarr")
    geodask("export", tmp_path / "a.zarr", "--format", "grdecl", "-o", tmp_path / "a.grdecl")
    comments = [line for line in (tmp_path / "a.grdecl").read_text(encoding="utf-8").splitlines() if line[:2] == "--"]
    assert {"-- 0 = Grünton", "-- facies_probability_Sand_1", "-- facies_probability_Sand_2"} <= set(comments)
