import json
import shutil

import numpy as np
import pandas as pd
import pytest
import xtgeo
from distributed import Client, LocalCluster
from fields import flat
from geodask.dashboards import Run
from geodask.dashboards.report import report
from numpy.testing import assert_allclose, assert_array_equal
from support import SPHERICAL, assert_same_results, geodask, small_study, write_toml

import geodask as gd
from geodask.comparing import compare_stores
from geodask.decisions.appraisal import appraisal_of
from geodask.engine import filling
from geodask.engine.runner import Runner
from geodask.engine.scheduling import InPlace
from geodask.pipeline import prepare_study
from geodask.store.location import Location
from geodask.validation.running import validate_study

pytestmark = pytest.mark.slow
THICK = 'thick, "gassy"'
GAS = {"top": 1000, "contact": 1100, "gas_oil_contact": 1004, "gas_formation_volume_factor": 0.005}


def study(folder, **changes):
    """The second scenario has a gas cap, another porosity, and only a part of one tile."""
    other = {
        "weight": 3,
        "reserves": GAS | {"porosity": "porosity"},
        "grid": {"mask": [[0, 0], [100, 0], [100, 200], [0, 200]]},
    }
    other["variables"] = {"thickness": {"thresholds": [14]}}
    keys = {"scenarios": {"base": {"weight": 7}, THICK: other}, "realizations": 60, "grid": {"tile": [12, 20]}}
    keys["variables"] = {name: {"histogram_uncertainty": "none"} for name in ("thickness", "porosity")}
    return small_study(folder, **keys | {"reserves": {"porosity": 0.1}} | changes)


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    folder = tmp_path_factory.mktemp("whole")
    return gd.run(study(folder), folder / "run.zarr")


@pytest.fixture(scope="module")
def few(tmp_path_factory):
    folder = tmp_path_factory.mktemp("few")
    gd.run(study(folder, keep=3), folder / "run.zarr")
    return folder / "run.zarr"


def test_each_realization_is_its_scenario_s(whole):
    is_thick = whole["scenarios/scenario"].values == THICK
    thickness, porosity = (whole[f"realizations/{name}"].values.astype(float) for name in ("thickness", "porosity"))
    pores = np.where(is_thick[:, None, None], porosity / 100, 0.1)
    oil = np.nansum(100 * np.where(is_thick[:, None, None], np.maximum(thickness - 4, 0), thickness) * pores, (1, 2))
    assert is_thick.sum() == 18
    assert_allclose(whole["totals/in_place"], oil * 0.75 / 1.2, rtol=1e-4)
    assert_array_equal(whole["totals/free_gas"] > 0, is_thick)
    assert_array_equal(
        whole["reserves/in_place_by_scenario"][:, 1], np.where(is_thick, whole["totals/in_place"], np.nan)
    )
    assert_allclose(whole["volumes/in_place"].sum("part"), whole["totals/in_place"])
    assert_allclose(
        whole["totals/recoverable"], whole["totals/in_place"] * whole["reserves/recovery_factor"], rtol=1e-6
    )


@pytest.mark.parametrize("path", ["realizations/thickness", "derived/oil_column", "derived/gas_column"])
def test_maps_are_over_the_mixture_whatever_is_kept(whole, few, path):
    values, name, sparing = whole[path].values.astype(float), path.partition("/")[2], gd.open(few)
    assert np.isnan(values).any() == (name != "oil_column")  # where a scenario has no rock, it has no oil
    has = np.isfinite(values).any(axis=0)
    for maps in (whole[f"maps/{name}"], sparing[f"maps/{name}"]):
        assert_allclose(maps["mean"].values[has], np.nanmean(values[:, has], axis=0), atol=1e-4)
        assert_allclose(maps["std"].values[has], np.nanstd(values[:, has], axis=0, ddof=1), atol=1e-4)
        assert_allclose(maps["quantile"].values[:, has], np.nanquantile(values[:, has], [0.1, 0.5, 0.9], 0), atol=1e-4)
    assert_array_equal(sparing[path], values[:3])
    assert_array_equal(sparing[f"cases/{name}"], values[sparing["cases/realization"].values])
    if name == "thickness":
        assert_allclose(maps["exceedance"][0], (values > 14).sum(0) / np.isfinite(values).sum(0), atol=1e-6)


def test_a_run_is_extended_resumed_and_mended_to_the_same_bits(few, tmp_path, monkeypatch):
    gd.run(study(tmp_path, keep=3, realizations=1), store := tmp_path / "run.zarr")
    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
        patch.setattr(filling, "mix", lambda *_: 1 / 0)
        gd.run(study(tmp_path, keep=3), store)
    assert_same_results(gd.run(study(tmp_path, keep=3), store), gd.open(few))
    shutil.rmtree(store / "by_scenario" / THICK)
    shutil.rmtree(store / "by_scenario/base/maps/thickness/mean/c")
    assert "by_scenario/base/maps/thickness" in geodask("verify", store, expect=1).stdout
    cluster = LocalCluster(
        n_workers=1, processes=False, protocol="tcp", host="127.0.0.1", dashboard_address="127.0.0.1:0"
    )
    with cluster, Client(cluster):
        mended = gd.run(study(tmp_path, keep=3), store)
    assert_same_results(mended, gd.open(few))
    assert compare_stores(Location.of(few), Location.of(store))["same_draws"]
    with pytest.raises(gd.InputError, match="weight was 7"):
        gd.run(small_study(tmp_path, scenarios={"base": {"weight": 8}}), store)


def test_alike_scenarios_are_prepared_once_and_draw_apart(tmp_path):
    def work(path):
        done = []
        prepare_study(path, Runner(InPlace(), [lambda stage, *_: done.append(stage)]))
        return done

    twins = small_study(tmp_path, "twins.toml", scenarios={name: {"weight": 1} for name in "ab"}, realizations=128)
    assert work(twins) == work(small_study(tmp_path)) != []
    result = gd.run(twins, store := tmp_path / "run.zarr")
    for path in ("totals/in_place", "reserves/recovery_factor", "posterior/thickness/scale", "totals/porosity_mean"):
        assert abs(np.corrcoef(result[path].values.reshape(-1, 2).T)[0, 1]) < 3.5 / np.sqrt(64)
    for own in result["reserves/recovery_factor"].values.reshape(-1, 2).T:  # each is a Latin hypercube
        assert sorted(((own - 0.2) / 0.2 * 64).astype(int)) == list(range(64))
    with pytest.warns(match="noisy"):
        readings = appraisal_of(Location.of(store)).readings
    assert np.corrcoef(readings[..., 0].mean(axis=0), result["totals/thickness_mean"])[0, 1] > 0.9


def test_the_scenario_s_share_and_chance_are_those_of_theory(tmp_path):
    uniform = {"distribution": "uniform", "min": 10, "max": 20}
    keys = {"realizations": 320, "keep": 0, "grid": {"shape": [1, 1], "origin": [0, 0], "spacing": [10, 10]}}
    keys |= {"chance": {"trap": 0.8, "seal": 0.9}, "reserves": {"porosity": 0.1, "thickness": uniform}}
    keys["scenarios"] = {"a": {"weight": 1}, "b": {"weight": 1, "chance": {"seal": 0.3}, "reserves": {"thickness": 25}}}
    result = gd.run(write_toml(tmp_path / "study.toml", keys), tmp_path / "run.zarr")
    found = result.attrs["findings"]
    # Given success, the weights are 3 to 1.
    between, within = 0.75 * 0.25 * 10**2, 0.75 * 10**2 / 12
    assert found["drivers"]["in_place"]["scenario"]["share"] == pytest.approx(between / (between + within), abs=0.01)
    assert found["drivers"]["in_place"]["structure"]["share"] == pytest.approx(within / (between + within), abs=0.01)
    assert found["chance"]["success"] == pytest.approx(0.8 * 0.6)
    assert found["chance"]["risked_mean"] == pytest.approx(0.8 * (0.9 * 150 + 0.3 * 250) / 2, rel=2e-3)
    assert_allclose(10 * result["reserves/thickness"], result["totals/in_place"], rtol=1e-6)


def test_the_tables_have_the_scenarios(few, whole, tmp_path):
    geodask("export", few, "--totals", "-o", tmp_path / "totals.csv")
    assert pd.read_csv(tmp_path / "totals.csv")["scenario"].tolist() == whole["scenarios/scenario"].values.tolist()
    geodask("export", few, "--totals", "-o", tmp_path / "totals.nc")
    geodask("export", few, "--format", "fmu", "-o", tmp_path / "fmu.csv")
    assert_allclose(pd.read_csv(tmp_path / "fmu.csv").groupby("REAL")["STOIIP"].sum(), whole["totals/in_place"])
    found = json.loads(geodask("show", few, "--json").stdout)["scenarios"][THICK]
    assert found["in_place"]["P50"] == pytest.approx(np.nanmedian(whole["reserves/in_place_by_scenario"][:, 1]))
    assert "scenario base (70%)" in geodask("show", few, "--all").stdout


def test_a_field_with_another_surface_and_other_layers(tmp_path):
    flat.surface(tmp_path, "deep", np.where(flat.X < 800, flat.top(flat.X) + 40, np.nan))
    other = {
        "weight": 1,
        "horizons": {"Base": {"path": "deep.gri", "beyond": "absent"}},
        "zones": {"Lime": {"layers": 6}},
    }
    keys = {"scenarios": {"base": {"weight": 2}, "deep": other}, "keep": 2, "variables": {"phi": {}}}
    result = flat.run(tmp_path, **keys, wells={"zone_log": None}, reserves={"porosity": "phi", "contact": 1060})
    assert "maps/phi" not in result.attrs["contents"]
    assert any("no map of phi" in text for text in result.attrs["warnings"])
    assert_allclose((result["horizons/Base"] - result["horizons/Top"])[:, 0, 0], [30, 40], atol=1e-3)
    store, cases = tmp_path / "run.zarr", result.attrs["findings"]["cases"]["in_place"]
    geodask("export", store, "--realization", "all", "-o", tmp_path / "r{}.roff")
    geodask("export", store, "--realization", "P10", "--format", "eclipse", "-o", tmp_path / "deck")
    assert result["scenarios/scenario"][cases["P10"]] == "deep"
    for number in (0, 1, *cases.values()):
        grid = xtgeo.grid_from_file(path := tmp_path / f"r{number}.roff")
        assert grid.nlay == {"base": 9, "deep": 11}[result["scenarios/scenario"].values[number]]
        porosity = next(each for each in xtgeo.gridproperties_from_file(path, "roff", "all") if "phi" in each.name)
        mean = np.ma.average(porosity.values, weights=grid.get_bulk_volume().values)
        assert mean == pytest.approx(float(result["totals/phi_mean"][number]), rel=2e-3)
    assert "Put {} in -o" in geodask("export", store, "--realization", "0-1", "-o", tmp_path / "a.csv", expect=2).stderr
    assert "This is the scenario deep alone" in report(Run(store))


def test_blind_wells_are_predicted_by_the_mixture(tmp_path):
    def ranges(**changes):
        keys = {"variables": {"porosity": None}, "reserves": {"porosity": 0.2}}
        whole = prepare_study(small_study(tmp_path, **keys, **changes))
        options = {"order": None, "folds": 2, "realizations": 64, "announce": len}
        found = validate_study(whole, Runner(InPlace()), Location.of(tmp_path / "run.zarr"), **options)
        return np.mean([row["P10"] - row["P90"] for well in found["wells"] for row in well["figures"]])

    smooth = {"structures": [{"model": "spherical", "sill": 0.1, "range": 900}]}
    sure = {"thickness": {"variogram": smooth, "histogram_uncertainty": "none"}}
    alone = ranges(scenarios={"sure": {"weight": 1, "variables": sure}})
    mixed = ranges(scenarios={"sure": {"weight": 1, "variables": sure}, "base": {"weight": 1}})
    assert 2 * alone < mixed < 0.9 * ranges()


def test_fault_blocks_and_velocities_are_the_mixture_s(tmp_path):
    flat.surface(tmp_path, "time", flat.top(flat.X))
    horizons = {
        "Top": {"path": None, "std": None, "time": "time.gri", "time_std": 0, "velocity_std": 0, "velocity": "v"}
    }
    faults = {"F": {"trace": [[500, -100], [500, 900]], "throw_std": 0, "position_std": 20}}
    other = {"weight": 1, "parameters": {"v": 1990}, "reserves": {"contact": 1100}}
    keys = {"horizons": horizons, "faults": faults, "parameters": {"v": 2000}, "wells": None, "realizations": 8}
    result = flat.run(tmp_path, **keys, reserves={"contact": 1020}, scenarios={"a": {"weight": 1}, "b": other})
    assert_allclose(result["velocities/v0"][:, 0], [2000, 1990] * 4)
    assert len(np.unique(result["faults/position"])) == 8
    assert_allclose(result["blocks/in_place"].sum("block"), result["totals/in_place"], rtol=1e-6)
    assert sorted(block["in_place"]["chance"] for block in result.attrs["findings"]["blocks"].values()) == [0.5, 1]


def test_scenarios_may_have_other_facies(tmp_path):
    facies = {"method": "sis", "categories": [0, 1], "proportions": [0.5, 0.5], "variogram": SPHERICAL}
    keys = {"realizations": 12, "grid": {"shape": [8, 6], "origin": [0, 0], "spacing": [10, 10]}}
    other = {"weight": 1, "variables": {"facies": {"categories": [1, 4]}}}
    keys |= {"variables": {"facies": facies}, "scenarios": {"a": {"weight": 2}, "b": other}}
    result = gd.run(write_toml(tmp_path / "study.toml", keys), store := tmp_path / "run.zarr")
    is_of = result["realizations/facies"].values == np.reshape([0, 1, 4], (3, 1, 1, 1))
    assert_allclose(result["maps/facies/probability"], is_of.mean(axis=1), atol=1e-6)
    assert_allclose(result["totals/facies_4_share"], is_of[2].mean(axis=(1, 2)))
    assert "scenario b (33%)" in geodask("show", store).stdout


def test_a_p50_between_two_scenarios_is_no_want_of_realizations(tmp_path):
    keys = {"realizations": 32, "grid": {"shape": [1, 1], "origin": [0, 0], "spacing": [10, 10]}}
    keys["reserves"] = {"porosity": {"distribution": "uniform", "min": 0.1, "max": 0.11}, "thickness": 10}
    keys["scenarios"] = {"a": {"weight": 1}, "b": {"weight": 1, "reserves": {"thickness": 20}}}
    [check] = gd.run(write_toml(tmp_path / "study.toml", keys), tmp_path / "run.zarr").attrs["findings"]["checks"]
    assert check["passed"]
