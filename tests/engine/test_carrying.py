"""A change of Bo, of recovery or of a region draws nothing, and gives what a fresh run gives."""

import os
import stat

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from support import geodask, merged, small_field, small_study, write_toml

import geodask as gd
from geodask.engine.cache import Cache
from geodask.engine.runner import Call, Runner
from geodask.engine.scheduling import InPlace

pytestmark = pytest.mark.filterwarnings("ignore::geodask.errors.GeodaskWarning")


def uniform(low, high):
    return {"distribution": "uniform", "min": low, "max": high}


SQUARE = [[42, 33], [163, 51], [151, 144], [37, 172]]
BO = {"reserves": {"formation_volume_factor": {"distribution": "normal", "mean": 1.4, "std": 0.05}}}
FILL = {"fill": uniform(0.5, 0.9)}
REGION = {"reserves": {"regions": {"square": SQUARE}}}
PLAIN = {
    "variables": {"porosity": {"method": "spectral", "neighbours": None}},
    "realizations": 40,
    "sampling": "stratified",
}
SCENARIOS = {"wet": {"weight": 0.3, "reserves": {"water_saturation": 0.3}}, "dry": {"weight": 0.7}}
HALVES = {
    "west": {"polygon": [[0, 0], [103, 0], [123, 200], [0, 200]], "formation_volume_factor": 1.4},
    "east": {"polygon": [[103, 0], [240, 0], [240, 200], [123, 200]]},
}


def stages(tree):
    return set(tree.attrs["timings"])


def before_and_after(folder, write, keys, change):
    gd.run(write(folder, **keys), folder / "run.zarr")
    study = write(folder, **merged(keys, change))
    return gd.run(study, folder / "run.zarr", overwrite=True), gd.run(study, folder / "fresh")


def assert_alike(carried, fresh):
    """Columns that a region cuts are added up in another order."""
    assert set(carried.groups) == set(fresh.groups)
    for path in fresh.groups:
        assert set(carried[path].variables) == set(fresh[path].variables)
        for name, array in fresh[path].variables.items():
            if array.dtype.kind == "f" and (name.startswith("sw") or path in ("/maps/sw", "/blocks")):
                assert_allclose(carried[path][name], array, rtol=1e-6, atol=1e-6, err_msg=f"{path}/{name}")
            else:
                assert_array_equal(carried[path][name], array, err_msg=f"{path}/{name}")
    assert carried.attrs["warnings"] == fresh.attrs["warnings"]


@pytest.mark.parametrize(
    ("keys", "change"),
    [
        ({}, BO),
        ({"keep": 3}, BO),
        ({"keep": 0}, {"reserves": {"recovery_factor": None, "solution_gas_ratio": 90}}),
        ({"reserves": {"compartments": HALVES}}, BO),
        (
            {"parameters": {"bo": 1.2}, "reserves": {"formation_volume_factor": "bo"}},
            {"parameters": {"bo": uniform(1, 2)}},
        ),
        ({}, REGION),
        (REGION, {"reserves": {"regions": None}}),
        ({"grid": {"tile": [12, 8], "mask": SQUARE[::-1][:3]}}, REGION),
        ({"scenarios": SCENARIOS}, merged(BO, REGION)),
        ({"realizations": None, "precision": 0.012}, {"reserves": {"formation_volume_factor": 1.5}}),
    ],
    ids=str,
)
def test_the_fields_are_taken_over(tmp_path, keys, change):
    carried, fresh = before_and_after(tmp_path, small_study, merged(PLAIN, keys), change)
    assert "Taking over the fields" in stages(carried) - stages(fresh) or "scenarios" in keys
    assert "Simulating" not in stages(
        gd.open(tmp_path / "run.zarr/by_scenario/wet") if "scenarios" in keys else carried
    )
    assert_alike(carried, fresh)
    assert geodask("verify", tmp_path / "run.zarr").returncode == 0


@pytest.mark.slow
@pytest.mark.parametrize(
    "keys", [{}, {"keep": 2}, {"reserves": {"contact": FILL, "logs_limit_contacts": False}}], ids=str
)
def test_a_field_takes_another_bo_and_then_a_region(tmp_path, keys):
    keys = keys | {"realizations": 24}
    carried, fresh = before_and_after(tmp_path, small_field, keys, BO)
    assert "Simulating" not in stages(carried)
    assert_alike(carried, fresh)
    x, y = (np.quantile(fresh[f"maps/oil_column/{axis}"], [0.2, 0.61]) for axis in ("easting", "northing"))
    region = {"reserves": {"regions": {"corner": [[x[0], y[0]], [x[1], y[0]], [x[1], y[1]]]}}}
    study = small_field(tmp_path, **merged(merged(keys, BO), region))
    beside, again = gd.run(study, tmp_path / "beside.zarr"), gd.run(study, tmp_path / "again")
    assert ("Simulating" in stages(beside)) == ("keep" in keys)
    assert_alike(beside, again)
    assert_array_equal(again["realizations/facies"], fresh["realizations/facies"])


@pytest.mark.parametrize(
    ("keys", "change"),
    [
        ({}, {"seed": 8}),
        ({}, {"reserves": {"water_saturation": 0.3}}),
        ({}, {"keep": 7}),
        ({}, {}),
        ({"parameters": {"sw": 0.2}, "reserves": {"water_saturation": "sw"}}, {"parameters": {"sw": 0.4}}),
        (
            {
                "parameters": {"sw": uniform(0.1, 0.4), "bo": uniform(1, 2)},
                "reserves": {"water_saturation": "sw", "formation_volume_factor": "bo"},
            },
            {"parameters": {"bo": {"rank_correlation": {"sw": 0.8}}}},
        ),
    ],
    ids=str,
)
def test_any_other_change_draws_anew(tmp_path, keys, change):
    carried, fresh = before_and_after(tmp_path, small_study, merged(PLAIN, keys), change)
    assert "Simulating" in stages(carried)
    assert_alike(carried, fresh)


@pytest.mark.parametrize(
    "spoiled", ["run.zarr/realizations/porosity/c/1/0/0", "run.zarr/ledger/sums/c/0/1/0", "wells.csv"]
)
def test_nothing_is_taken_from_a_damaged_store_or_from_other_data(tmp_path, spoiled):
    gd.run(small_study(tmp_path, **PLAIN), tmp_path / "run.zarr")
    (tmp_path / spoiled).write_bytes(b"\n".join((tmp_path / spoiled).read_bytes().split(b"\n")[:-2]))
    study = small_study(tmp_path, **merged(PLAIN, BO))
    assert_alike(gd.run(study, tmp_path / "run.zarr", overwrite=True), gd.run(study, tmp_path / "fresh"))


def test_a_file_of_regions_that_switches_cells_off_draws_anew(tmp_path):
    def write(folder, **changes):
        def keyword(name, values):
            return f"{name}\n{' '.join(map(str, np.ravel(values)))}\n/\n"

        pillars = [[100 * i, 100 * j, 1900, 100 * i, 100 * j, 2200] for j in range(5) for i in range(7)]
        corners = keyword("COORD", pillars) + keyword("ZCORN", np.repeat([2000, 2010], 4 * 24))
        (folder / "grid.grdecl").write_text(f"SPECGRID\n6 4 1 1 F /\n{corners}")
        (folder / "regions.grdecl").write_text(keyword("FIPNUM", [1] * 24) + keyword("ACTNUM", [0, 0, 1, 1, 1, 1] * 4))
        keys = {"realizations": 16, "grid": {"path": "grid.grdecl"}, "zones": {"Sand": {"layers": [1, 1]}}}
        return write_toml(folder / "study.toml", merged(keys | {"reserves": {"porosity": uniform(0.1, 0.3)}}, changes))

    mapped = {"reserves": {"region_map": {"path": "regions.grdecl", "column": "FIPNUM"}}}
    carried, fresh = before_and_after(tmp_path, write, mapped, {"reserves": {"region_map": None}})
    assert_alike(carried, fresh)
    assert float(carried["totals/bulk"].mean()) == pytest.approx(600 * 400 * 10)


def test_a_factor_may_become_a_map_or_a_variable_that_the_study_implies(tmp_path):
    header = "ncols 24\nnrows 20\nxllcorner 0\nyllcorner 0\ncellsize 10\nNODATA_value -9999\n"
    (tmp_path / "bo.asc").write_text(header + "\n".join([" ".join(["1.1"] * 12 + ["1.5"] * 12)] * 20))
    mapped = {"reserves": {"formation_volume_factor": {"path": "bo.asc", "multiplier": uniform(1, 1.1)}}}
    carried, fresh = before_and_after(tmp_path, small_study, PLAIN, mapped)
    assert "Simulating" not in stages(carried)
    assert_alike(carried, fresh)
    (folder := tmp_path / "field").mkdir()
    keys = {"realizations": 16, "reserves": {"porosity_cutoff": 0.12, "recovery_factor": 0.3}}
    assert_alike(*before_and_after(folder, small_field, keys, {"reserves": {"recovery_factor": "net_share"}}))


def test_a_saturation_that_a_region_s_edge_moves_is_mapped_anew(tmp_path):
    def write(folder, **changes):
        rows = "\n".join([" ".join(str(2000 + 2 * abs(x - 10)) for x in range(20))] * 10)
        (folder / "top.asc").write_text(f"ncols 20\nnrows 10\nxllcorner 0\nyllcorner 0\ncellsize 100\n{rows}")
        mask = [[130, 20], [1900, 70], [1700, 950], [0, 800]]
        rock = {"top": {"path": "top.asc"}, "thickness": uniform(30, 50), "porosity": 0.2, "levels": "depth"}
        keys = {
            "realizations": 20,
            "grid": {"shape": [20, 10], "origin": [50, 50], "spacing": [100, 100], "mask": mask},
            "variables": {"sw": {"curve": {"irreducible": 0.15, "entry_height": 1, "exponent": 0.7}}},
            "reserves": rock | {"water_saturation": "sw", "contact": uniform(2025, 2035)},
        }
        return write_toml(folder / "study.toml", merged(keys, changes))

    region = {"reserves": {"regions": {"west": [[0, 0], [555, 0], [555, 1000], [0, 1000]]}}}
    carried, fresh = before_and_after(tmp_path, write, {}, region)
    assert "Simulating" not in stages(carried)
    assert_alike(carried, fresh)
    assert np.nanmax(np.abs(fresh["maps/sw/mean"] - gd.run(write(tmp_path), tmp_path / "plain")["maps/sw/mean"])) > 1e-4


def test_a_store_beside_it_shares_no_file_with_it(tmp_path):
    gd.run(small_study(tmp_path, **PLAIN), tmp_path / "first.zarr")
    assert "Simulating" not in stages(gd.run(small_study(tmp_path, **merged(PLAIN, BO)), tmp_path / "second.zarr"))
    assert {file.stat().st_nlink for file in (tmp_path / "second.zarr").rglob("*") if file.is_file()} == {1}


def test_a_step_is_kept_under_what_it_reads(tmp_path, monkeypatch):
    monkeypatch.setenv("GEODASK_CACHE", str(tmp_path / "cache"))
    keys = {"variables": {"thickness": {"variogram": "auto"}}, "sampling": "stratified"}
    first = gd.run(small_study(tmp_path, **keys), tmp_path / "first")
    second = gd.run(small_study(tmp_path, **keys), tmp_path / "second")
    assert {"Drawing variograms", "Drawing a pilot"} <= stages(first) - stages(second)
    assert_alike(second, first)
    (tmp_path / "wells.csv").write_text("\n".join((tmp_path / "wells.csv").read_text().splitlines()[:-1]))
    assert "Drawing variograms" in stages(gd.run(small_study(tmp_path, **keys), tmp_path / "third"))


@pytest.mark.parametrize("harm", ["cut short", "open to others", "no folder"])
def test_a_cache_that_cannot_be_trusted_is_not_used(tmp_path, harm):
    def made():
        return Runner(InPlace(), cache=Cache(tmp_path / "steps")).call("Step", [Call(None, lambda: os.urandom(8))])

    if harm == "no folder":
        (tmp_path / "steps").touch(0o600)
    first = made()
    if harm != "no folder":
        assert made() == first and stat.S_IMODE((tmp_path / "steps").stat().st_mode) == 0o700
    if harm == "open to others":
        (tmp_path / "steps").chmod(0o777)
    for file in (tmp_path / "steps").glob("*") if harm == "cut short" else ():
        file.write_bytes(file.read_bytes()[:-1])
    assert made() != first
