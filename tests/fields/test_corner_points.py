import numpy as np
import pytest
import xtgeo
from fields.blocks import LEAN, THROW, blocks, frame_of, rock_above, study, write_grdecl, write_wells
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import geodask as gd
from geodask.geometry import hexahedra
from geodask.io.grids.corner_points import read_corner_points, read_property
from geodask.io.recognition import InputFile

VARIOGRAM = {"structures": [{"model": "spherical", "sill": 1, "range": [300, 300, 3]}]}


def read(path):
    return read_corner_points(InputFile(path), "m", lambda _: None)


def corners(cells):
    return cells.corners(np.flatnonzero(cells.active))


@settings(max_examples=25, derandomize=True, deadline=None)
@given(st.integers(0, 10**6), st.floats(-0.2, 1.2))
def test_a_warped_cell_is_cut_as_fine_slices_of_it_are(seed, share):
    random, steps = np.random.default_rng(seed), (np.arange(48) + 0.5) / 48
    cube = np.moveaxis(np.indices((2, 2, 2))[::-1], 0, -1) * [100.0, 80, 6]
    cell = (
        cube
        + random.normal(0, [5, 5, 0.3], (2, 2, 2, 3))
        + np.eye(3)[2] * (cube[..., :2] @ random.normal(0, 0.05, 2))[..., None]
    )
    value, slope = np.array([1 - steps, steps]), np.array([-np.ones(48), np.ones(48)])
    depths = np.einsum("ak,bj,ci,abc->kji", value, value, value, cell[..., 2])
    slopes = [
        np.einsum("ak,bj,ci,abcx->kjix", *(slope if n == axis else value for n in range(3)), cell, optimize=True)
        for axis in range(3)
    ]
    volumes, level = np.abs(np.linalg.det(np.stack(slopes, axis=-1))) / 48**3, depths.min() + share * np.ptp(depths)
    volume, mean, spread = hexahedra.measure(cell[None])[:, 0]
    assert volume == pytest.approx(volumes.sum(), rel=1e-4)
    assert (mean, spread) == pytest.approx(
        (np.average(depths, weights=volumes), np.cov(depths.ravel(), aweights=volumes.ravel()) ** 0.5), abs=0.05
    )
    assert hexahedra.volumes_above(cell[None], np.array([level]))[0] == pytest.approx(
        volumes[depths < level].sum(), abs=0.01 * volume
    )


@pytest.mark.parametrize("tile", [None, 4])
def test_tilted_fault_blocks_are_cut_exactly(tmp_path, tile):
    booked = gd.run(study(tmp_path, grid={"tile": tile}), tmp_path / "run.zarr")["reserves"].isel(realization=0)
    assert_allclose(booked["gas_bulk_by_compartment"], [0, cap := rock_above(1033, throw=THROW)], rtol=1e-5)
    assert_allclose(booked["bulk_by_compartment"], [rock_above(1027), rock_above(1051, throw=THROW) - cap], rtol=1e-5)
    lower = rock_above(1027, (10, 30)) + rock_above(1051, (10, 30), THROW) - rock_above(1033, (10, 30), THROW)
    assert booked["bulk_by_zone"].sel(zone="Lower") == pytest.approx(lower, rel=1e-5)


@pytest.mark.parametrize("is_mirrored", [False, True])
def test_polygons_inactive_cells_and_layers_in_no_zone(tmp_path, is_mirrored):
    cells = blocks(is_mirrored)
    cells.active[:, :, 8] = False
    write_grdecl(tmp_path / "grid.grdecl", cells)
    strip = frame_of(is_mirrored).to_map(np.array([[-50, -50], [310, -50], [310, 700], [-50, 700]])).tolist()
    reserves = {"compartments": None, "compartment_map": None, "regions": {"strip": strip}}
    zones = {"Upper": {"layers": [1, 2]}, "Lower": {"layers": [5, 5]}}
    result = gd.run(study(tmp_path, reserves=reserves, zones=zones), tmp_path / "run.zarr")
    assert_allclose(result["reserves/bulk_by_zone"][0], 800 * 600 * np.array([6, 10]), rtol=1e-5)
    assert_allclose(result["reserves/bulk_by_region"][0], (310 - LEAN * 30) * 600 * 16, rtol=0.01)  # at its mean depth
    first = frame_of(is_mirrored).to_map(np.array([75 + LEAN * 16, 50]))
    assert_allclose([result["derived/easting"][0, 0], result["derived/northing"][0, 0]], first, atol=3)


@pytest.mark.parametrize(("zone_log", "shift"), [(None, 0), ("zone", 0), ("zone", 7)])
def test_wells_are_blocked_into_their_cells(tmp_path, zone_log, shift):
    """With a zone log, a well that the grid misses by some metres still has its own layers."""
    write_grdecl(tmp_path / "grid.grdecl", blocks(True))
    write_wells(tmp_path, True, shift)
    keys = {
        "wells": {"path": "logs.csv", "zone_log": zone_log},
        "variables": {"phi": {"variogram": VARIOGRAM, "histogram_uncertainty": "none"}},
    }
    result = gd.run(
        study(tmp_path, reserves={"compartments": None, "compartment_map": None, "porosity": "phi"}, **keys),
        tmp_path / "run.zarr",
    )
    data, porosity = result["data/phi"], result["realizations/phi"].values
    assert_allclose(data["value"], 0.1 + 0.03 * data["z"], atol=1e-3)
    for j, i in ((1, 1), (3, 7)):
        assert_allclose(porosity[:, :, j, i], np.tile(0.13 + 0.03 * np.arange(5), (16, 1)), atol=1e-3)
    assert np.ptp(data["x"].values[data["well"].values == "C"]) > 0


@pytest.mark.parametrize("kind", ["grdecl", "egrid", "roff", "roff_ascii"])
def test_files_that_xtgeo_wrote(tmp_path, kind):
    cells = blocks(True)
    cells.active[1, 2, 3] = False
    xtgeo.grid_from_file(write_grdecl(tmp_path / "own.grdecl", cells)).to_file(tmp_path / "written", fformat=kind)
    found = read(tmp_path / "written")
    assert_array_equal(found.active, cells.active)
    assert_allclose(corners(found), corners(cells), atol=0.3, rtol=0)  # it writes northings as float32


def test_drogon_s_grid_is_that_of_xtgeo(reference):
    path = reference / "drogon/simgrid.roff"
    cells, theirs = read(path), xtgeo.grid_from_file(path)
    volumes = theirs.get_bulk_volume(precision=4).values.T
    assert_array_equal(cells.active, volumes.filled(0) > 1e-3)
    assert_allclose(hexahedra.measure(corners(cells))[0], volumes[cells.active], rtol=0.02, atol=20)
    region = xtgeo.gridproperty_from_file(path, name="Region").values.T
    assert_array_equal(
        read_property(InputFile(path), "Region", cells, lambda _: None)[cells.active], region[cells.active]
    )


ONE_CELL = """-- a comment / with a slash
MAPAXES
 1000 1900  1000 2000  1100 2000 / y runs south
GRIDUNIT
 'METRES' /
SPECGRID
 1 1 1 1 F /
FAULTS
 'F/1' 1 1 1 1 1 1 X /
/
INCLUDE
 'parts/pillars.inc' /
ZCORN
 4*10--tops
 4*1.5D1/
"""


def write_one_cell(folder, text):
    (folder / "parts").mkdir(exist_ok=True)
    (folder / "parts/pillars.inc").write_text(
        "COORD\n" + "".join(f"{x} {y} 0 {x} {y} 99\n" for y in (0, 20) for x in (0, 30)) + "/\n"
    )
    (folder / "grid.grdecl").write_text(text)
    return folder / "grid.grdecl"


def test_includes_repeats_and_map_axes(tmp_path):
    found = corners(read(write_one_cell(tmp_path, ONE_CELL)))[0]
    assert_allclose([found[0, 0, 0], found[1, 1, 1]], [[1000, 2000, 10], [1030, 1980, 15]])
    keys = {"zones": None, "reserves": {"compartments": None, "compartment_map": None}}
    assert gd.run(study(tmp_path, **keys), tmp_path / "run.zarr")["totals/bulk"][0] == pytest.approx(3000)
    (tmp_path / "parts/pillars.inc").write_text((tmp_path / "parts/pillars.inc").read_text().replace("30", "40"))
    with pytest.raises(gd.InputError, match=r"the contents of parts/pillars\.inc changed"):
        gd.run(study(tmp_path, **keys), tmp_path / "run.zarr")


@pytest.mark.parametrize("before", ["NOWARN", "UNHEARD", "TITLE\n A field", "RPTGRID\n COORD ZCORN /"])
def test_a_keyword_without_a_slash_does_not_swallow_the_next(tmp_path, before):
    with pytest.raises(gd.InputError, match="no active cell"):
        read(write_one_cell(tmp_path, f"{ONE_CELL}\n{before}\nACTNUM\n 0 /\n"))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("4*10", "3*10", "line 13: ZCORN has 7 numbers, and the grid needs 8"),
        ("4*10", "4*1O", "line 14: ZCORN holds numbers"),
        ("1.5D1/", "15", "no closing slash"),
        ("METRES", "FEET", 'GRIDUNIT is FEET, and grid.unit is "m"'),
        ("parts/", "", "which is not there"),
        ("4*1.5D1/", "4*5 /", "no active cell whose base is deeper"),
        ("4*1.5D1/", "4*15 /\nEQUALS\n ACTNUM 0 1 1 1 1 1 1 /\n/", "no active cell"),
        ("4*1.5D1/", "4*15 /\nBOX\n 1 1 1 1 1 1 /\nACTNUM\n 0 /\nENDBOX", "no active cell"),
    ],
)
def test_a_grid_that_would_be_misread_is_refused(tmp_path, old, new, message):
    with pytest.raises(gd.InputError, match=message):
        read(write_one_cell(tmp_path, ONE_CELL.replace(old, new)))
