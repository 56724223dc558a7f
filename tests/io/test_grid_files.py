import numpy as np
import pytest
import rasterio
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays
from numpy.testing import assert_allclose, assert_array_equal
from support import small_study

import geodask as gd
from geodask.io.grids.values import read_grid_values, read_sized_grid

GRID = gd.Grid((4, 3), (500_005, 6_700_010), (10, 20))
FIELD = np.array([[1, 2, 3, 4], [11, np.nan, 13, 14], [21, 22, 23, 24.5]])  # the south row first
ARRAY = xr.DataArray(FIELD, {"y": GRID.axis(1), "x": GRID.axis(0)}, name="v")


def geoeas(path, title, count, values=FIELD):
    path.write_text(f"{title}\n{count}\nv\n" + "\n".join(map(str, np.nan_to_num(values, nan=-9966699).ravel())))
    return path


def esri(path):
    transform = rasterio.Affine(10, 0, 500_000, 0, -20, 6_700_060)
    with rasterio.open(path, "w", "AAIGrid", 4, 3, 1, dtype="float32", transform=transform, nodata=-1) as file:
        file.write(np.nan_to_num(FIELD, nan=-1)[::-1], 1)


WRITERS = {
    "gslib": lambda path: geoeas(path, "A grid", "1"),
    "gslib with its grid": lambda path: geoeas(path, "A grid", "1 4 3 1 500005 .670001D7 .5 10 20 1 1"),
    "sgems": lambda path: geoeas(path, "grid (4x3x1)", "1"),
    "esri": esri,
    "netcdf-4, north first": lambda path: ARRAY[::-1].to_netcdf(path, engine="netcdf4"),
    "netcdf-3, transposed": lambda path: ARRAY.T.rename(x="Easting", y="Northing").to_netcdf(path, engine="scipy"),
    "zarr, with a band": lambda path: ARRAY.expand_dims("band").to_zarr(path, consolidated=False),
    "zarr 2, no coordinates": lambda path: ARRAY.drop_vars(["x", "y"]).to_zarr(path, zarr_format=2),
    "netcdf, x(i)": lambda path: ARRAY[::-1].swap_dims(x="i", y="j").to_netcdf(path),
    "eastings": lambda path: ARRAY[::-1].rename(x="Easting", y="Y_UTM(m)").to_dataframe().to_csv(path),
    "points": lambda path: ARRAY.T.rename("z").to_dataframe().to_csv(path),
}


@pytest.mark.parametrize("kind", WRITERS)
def test_each_format_puts_the_values_in_their_cells(tmp_path, kind):
    WRITERS[kind](tmp_path / "grid")
    assert_array_equal(read_grid_values(tmp_path / "grid", None, GRID), FIELD[None])


def test_other_cells_are_resampled_and_other_places_and_shapes_refused(tmp_path):
    esri(path := tmp_path / "a.asc")
    with pytest.warns(gd.GeodaskWarning, match="other cells"):
        found = read_grid_values(path, None, gd.Grid((9, 3), (500_002.5, 6_700_010), (5, 20)))
    assert_array_equal(found[0], np.c_[FIELD.repeat(2, axis=1), [np.nan] * 3])
    with pytest.raises(gd.InputError, match="covers x from 500000 to 500040"):
        read_grid_values(path, None, gd.Grid((4, 3), (5, 10), (10, 20)))
    with pytest.raises(gd.InputError, match="3 cells along x, and the grid 4"):
        read_grid_values(geoeas(path, "grid (3x4x1)", "1"), None, GRID)


def test_layers_are_never_averaged_or_ordered_by_guess(tmp_path):
    grid, path = gd.Grid((1, 1, 2), (0, 0, 0), (1, 1, 1)), tmp_path / "a.csv"
    path.write_text("x,y,elevation,v\n0,0,1,5\n0,0,0,7\n")
    assert read_grid_values(path, None, grid).ravel().tolist() == [7, 5]
    for header, cause in (("x,y,level,v", "no column for their layers"), ("i_index,j_index,k_index,v", "coordinates")):
        path.write_text(f"{header}\n0,0,1,5\n0,0,0,7\n")
        with pytest.raises(gd.InputError, match=cause):
            read_grid_values(path, "v", grid)


def test_a_cut_off_netcdf_file_is_not_filled_with_zeros(tmp_path):
    for engine in ("scipy", "netcdf4"):
        ARRAY.to_netcdf(path := tmp_path / f"{engine}.nc", engine=engine)
        path.write_bytes(path.read_bytes()[:-20])
        with pytest.raises(gd.InputError, match="cut off"):
            read_grid_values(path, None, GRID)


@given(
    arrays(float, array_shapes(min_dims=2, max_dims=2, max_side=5), elements=st.floats(-900, 1e9)), st.integers(1, 7)
)
def test_an_esri_grid_round_trips_however_its_lines_break(tmp_path_factory, values, width):
    words = list(map(repr, values[::-1].ravel().tolist()))
    rows = [" ".join(words[start : start + width]) for start in range(0, len(words), width)]
    head = ["NCOLS {1}\r\nNROWS {0}".format(*values.shape), "xllcenter 3", "yllcenter -4", "cellsize 2"]
    (path := tmp_path_factory.getbasetemp() / "round.asc").write_text("\r\n".join(head + rows))
    assert_array_equal(read_grid_values(path, None, gd.Grid(values.shape[::-1], (3, -4), (2, 2)))[0], values)


def test_the_grids_of_the_reference_data(reference):
    path = reference / "as_found/kt3d_grid_header.out"
    found = read_grid_values(path, "Estimate", gd.Grid((50, 50), (0.5, 0.5), (1, 1)))
    assert_array_equal(found.ravel(), np.loadtxt(path, skiprows=4)[:, 0])
    image = read_sized_grid(reference / "strebelle/Strebelle.gslib", None)
    assert (image.shape, round(image.mean(), 4)) == ((1, 250, 250), 0.2767)
    path = reference / "as_found/petrel_properties.gslib"
    rows = np.loadtxt(path, skiprows=9)
    found = read_grid_values(path, None, gd.Grid((400, 4), rows[0, 3:5] - [229 * 2000, 0], (2000, 2000)))
    assert_array_equal(found[0, rows[:, 1].astype(int) - 1, rows[:, 0].astype(int) - 1], rows[:, 6])


@pytest.mark.parametrize("layers", [1, 3])
def test_a_grid_of_flags_is_a_mask(tmp_path, layers):
    flags = np.random.default_rng(1).random((layers, 20, 24)) < 0.6
    flags[:, :, :8] = False
    geoeas(tmp_path / "flags.dat", "Flags", "1", flags.astype(int))
    grid = {"shape": [24, 20, 3], "origin": [5, 5, 1], "spacing": [10, 10, 2], "tile": 8, "mask": {"path": "flags.dat"}}
    variables = {"thickness": None, "porosity": {"unit": "", "mean": 0.2, "variogram": {"nugget": 1e-4}}}
    study = small_study(tmp_path, data=None, grid=grid, variables=variables, reserves={"thickness": None})
    result = gd.run(study, tmp_path / "a.zarr")
    porosity = result["realizations"]["porosity"].values
    assert_array_equal(np.isfinite(porosity), np.broadcast_to(flags, porosity.shape))
    assert_allclose(result["totals"]["in_place"], np.nansum(porosity, axis=(1, 2, 3)) * 200 * 0.75 / 1.2, rtol=1e-5)
