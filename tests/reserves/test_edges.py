"""No edge of a mask, a compartment or a region moves any rock."""

import numpy as np
import pytest
from fields import blocks
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from reserves import shapes
from support import write_toml

import geodask as gd
from geodask.geometry.overlay import cut_columns
from geodask.io.maps.irap import write_irap
from geodask.model.domain import cells_inside

pytestmark = pytest.mark.slow

PLAN = {"shape": [10, 10], "origin": [50, 50], "spacing": [100, 100]}


def area_of(ring):
    x, y = np.transpose(ring)
    return abs(x @ np.roll(y, 1) - y @ np.roll(x, 1)) / 2


def slab(folder, grid=(), **reserves):
    study = {"realizations": 1, "grid": PLAN | dict(grid), "reserves": {"thickness": 10, "porosity": 0.2} | reserves}
    return gd.run(write_toml(folder / "study.toml", study), folder / "run.zarr", overwrite=True)


@given(st.integers(0, 2**32 - 1), st.integers(4, 12), st.sampled_from([1e-6, 50]))
def test_the_pieces_and_the_whole_columns_add_up_to_the_shoelace_area(seed, corners, rounding):
    random, grid = np.random.default_rng(seed), gd.Grid(**PLAN)
    angles = (np.arange(corners) + random.uniform(0, 0.5, corners)) * 2 * np.pi / corners
    ring = 500 + random.uniform(250, 480, (corners, 1)) * np.c_[np.cos(angles), np.sin(angles)]
    ring = np.round(ring / rounding) * rounding
    cut, whole = cut_columns([[[ring]]], grid), cells_inside([[ring]], grid, grid.box)
    whole[*cut.columns.T[::-1]] = False
    assert 1e4 * (whole.sum() + cut.shares[cut.is_inside[0]].sum()) == pytest.approx(area_of(ring), rel=1e-6)


@pytest.mark.parametrize("grid", [{}, {"tile": 4}, {"rotation": 10, "origin": [50, -50]}])
def test_small_compartments_regions_and_masks_hold_their_area(tmp_path, grid):
    small, sliver = [[340, 340], [470, 340], [470, 470], [340, 470]], [[470, 340], [740, 360], [470, 380]]
    compartments = {"small": {"polygon": small}, "sliver": {"polygon": sliver, "thickness": 30}}
    half = [[0, 0], [405, 0], [405, 1000], [0, 1000]]
    booked = slab(tmp_path, grid, compartments=compartments, regions={"half": half})["reserves"]
    assert_allclose(booked["bulk_by_compartment"][0], [10 * area_of(small), 30 * area_of(sliver)], rtol=1e-6)
    assert_allclose(booked["bulk_by_region"][0], 10 * 65 * 130, rtol=1e-6)
    mask = [[120, 130], [770, 210], [330, 840]]
    result = slab(tmp_path, grid | {"mask": mask})
    assert_allclose(result["totals/bulk"], 10 * area_of(mask), rtol=1e-6)
    assert_allclose(result["maps/oil_column/mean"].to_series().dropna(), 2, rtol=1e-6)


@pytest.mark.parametrize("as_field", [False, True])
@pytest.mark.parametrize("contact", [2050, {"fill": 0.5}])
def test_a_mask_holds_what_the_same_region_does(tmp_path, as_field, contact):
    licence, coarse = (
        [[233, -900], [950, -870], [950, 910], [371, 820]],
        {"shape": [20, 20], "origin": [-950, -950], "spacing": [100, 100]},
    )
    keys = {"as_field": as_field, "realizations": 1}
    whole = shapes.run(tmp_path, grid=coarse, reserves={"contact": contact, "regions": {"licence": licence}}, **keys)
    wanted = float(whole["reserves/bulk_by_region"][0, 0])
    masked = shapes.run(tmp_path, grid=coarse | {"mask": licence}, reserves={"contact": contact}, **keys)
    assert wanted > 0 and float(masked["totals/bulk"][0]) == pytest.approx(wanted, rel=1e-5)


def test_a_map_of_codes_that_is_finer_than_the_grid_counts_by_its_nodes(tmp_path):
    x, y = np.meshgrid(*[np.arange(12.5, 1000, 25)] * 2)
    write_irap(tmp_path / "codes.gri", codes := 1.0 + (np.hypot(x - 480, y - 430) < 130), (12.5, 12.5), (25, 25), 0)
    booked = slab(tmp_path, compartment_map={"path": "codes.gri"})["reserves/bulk_by_compartment"][0]
    assert_allclose(booked, [6250 * np.sum(codes == code) for code in (1, 2)], rtol=1e-6)


def test_a_grid_s_multipliers_count_in_its_pore_volume(tmp_path):
    plain = gd.run(blocks.study(tmp_path), tmp_path / "plain.zarr")["totals"]
    with (tmp_path / "grid.grdecl").open("a") as file:
        file.write("MULTPV\n270*0.5 /\n")
    halved = gd.run(blocks.study(tmp_path), tmp_path / "halved.zarr")["totals"]
    assert_allclose([halved["bulk"], 2 * halved["pore"]], [plain["bulk"], plain["pore"]], rtol=1e-6)
