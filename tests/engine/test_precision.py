"""A run that goes on until its figures are sure."""

import json
import tomllib

import numpy as np
import producing
import pytest
from numpy.testing import assert_array_equal
from scipy import stats
from support import assert_same_results, geodask, small_study, write_toml

import geodask as gd
from geodask.engine.precision import Precision, relative_errors
from geodask.engine.products import Plan
from geodask.engine.results import Results
from geodask.store.sampling import Sampling
from geodask.store.writing import Group

pytestmark = pytest.mark.filterwarnings("ignore::geodask.errors.GeodaskWarning")
LEVELS = [0.1, 0.5, 0.9]
ONE_VARIABLE = {"variables": {"porosity": None}, "reserves": {"porosity": 0.2}}
SCENARIOS = {"wet": {"weight": 0.3, "reserves": {"water_saturation": 0.3}}, "dry": {"weight": 0.7}}


def settled(draws, share):
    count = 128
    while True:
        (results := Results(leading=["total"])).add_totals(Group().add("total", "realization", draws[:count]))
        if not (following := Precision(share, len(draws), None).judge(results, count)):
            return draws[:count]
        count = following


def study(folder, **changes):
    return small_study(folder, **ONE_VARIABLE | {"realizations": None, "precision": 0.015} | changes)


def verdicts(tree):
    return {x["subject"]: x["passed"] for x in tree.attrs["findings"]["checks"] if x["check"] == "precision"}


@pytest.mark.parametrize("truth", [stats.lognorm(0.25), stats.norm(10, 2), stats.uniform(1, 1)])
def test_the_figures_are_as_sure_as_was_asked_and_at_no_great_waste(truth):
    trials, figures = 200, truth.ppf(LEVELS)
    runs = [settled(truth.rvs(20_000, random_state=seed), 0.01) for seed in range(trials)]
    errors = np.sqrt(np.mean([(np.quantile(run, LEVELS) / figures - 1) ** 2 for run in runs], axis=0))
    assert errors.max() < 0.01 * (1 + 3 / np.sqrt(2 * trials))
    needed = max(np.multiply(LEVELS, LEVELS[::-1]) / (0.01 * figures * truth.pdf(figures)) ** 2)
    assert 0.9 * needed < np.mean([len(run) for run in runs]) < 1.7 * needed


def test_a_figure_at_zero_does_not_hold_the_run_for_ever():
    draws = np.random.default_rng(0).normal(1.28, 1, 50_000)
    assert len(settled(draws, 0.05)) < 50_000
    assert max(relative_errors(np.zeros(128), Sampling()).values()) == 0


@pytest.mark.slow
@pytest.mark.parametrize("keys", [{}, {"keep": 5}, {"keep": 150}, {"scenarios": SCENARIOS, "keep": 5}], ids=str)
def test_it_is_the_run_of_that_count(tmp_path, keys):
    grown = gd.run(study(tmp_path, **keys), tmp_path / "grown.zarr")
    count = grown.attrs["realizations"]
    assert count > 128
    assert verdicts(grown) == {"in_place": True, "recoverable": True}
    assert not list((tmp_path / "grown.zarr").rglob("scratch"))
    fixed = gd.run(study(tmp_path, **keys, precision=None, realizations=count), tmp_path / "fixed.zarr")
    assert_same_results(grown, fixed)


@pytest.mark.slow
def test_a_stop_between_rounds_shows_no_figure_and_keeps_the_old_result(tmp_path, monkeypatch):
    whole = gd.run(study(tmp_path), tmp_path / "whole.zarr")
    gd.run(study(tmp_path, precision=None, realizations=20), tmp_path / "old.zarr")
    file = study(tmp_path)

    def stop(*_):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(Plan, "grown_to", stop)
        for name in ("new.zarr", "old.zarr"):
            with pytest.raises(KeyboardInterrupt):
                gd.run(file, tmp_path / name, overwrite=True)
    assert json.loads(geodask("show", tmp_path / "new.zarr", "--json").stdout)["totals"] == {}
    assert gd.open(tmp_path / "old.zarr").attrs["realizations"] == 20
    for name in ("new.zarr", "old.zarr"):
        assert_array_equal(gd.run(file, tmp_path / name, overwrite=True)["totals/in_place"], whole["totals/in_place"])


@pytest.mark.slow
def test_the_limit_is_told_and_a_store_grows_when_more_is_allowed_or_asked(tmp_path):
    def run(**keys):
        return gd.run(study(tmp_path, **keys), tmp_path / "run.zarr")

    short = run(realizations=140)
    assert (short.attrs["realizations"], verdicts(short)["recoverable"]) == (140, False)
    assert any("Allow them with `realizations`" in warning for warning in short.attrs["warnings"])
    count, written = run().attrs["realizations"], (tmp_path / "run.zarr/zarr.json").stat().st_mtime_ns
    assert all(verdicts(run()).values()) and (tmp_path / "run.zarr/zarr.json").stat().st_mtime_ns == written
    assert run(precision=0.1).attrs["realizations"] == count > 140
    assert run(precision=0.007).attrs["realizations"] > count
    with pytest.raises(gd.InputError, match="a store only grows"):
        run(realizations=140)


@pytest.mark.slow
def test_what_remains_is_made_sure_too(tmp_path):
    producing.write_history(tmp_path)
    tree = gd.run(producing.study(tmp_path, realizations=None, precision=0.008), tmp_path / "run.zarr")
    assert verdicts(tree)["remaining"] and len(tree["totals/remaining"]) == tree.attrs["realizations"] > 128


@pytest.mark.parametrize("precision", [0, 1, "1%"])
def test_a_percentage_is_refused(tmp_path, precision):
    with pytest.raises(gd.InputError, match="precision"):
        gd.run(study(tmp_path, precision=precision), tmp_path / "run.zarr")


@pytest.mark.slow
def test_a_round_makes_only_the_flow_runs_that_are_new(tmp_path, flow, monkeypatch):
    monkeypatch.setattr("geodask.study.file._FIRST_ROUND", 16)
    file = producing.flow_study(tmp_path)
    keys = tomllib.loads(file.read_text()) | {"precision": 0.001, "realizations": 20, "options": {}}
    tree = gd.run(write_toml(file, keys), tmp_path / "run.zarr")
    assert (tree.attrs["realizations"], tree.attrs["findings"]["flow"]["made"]) == (20, 4)
    assert np.isfinite(tree["flow/oil"]).all() and tree["flow"].sizes["realization"] == 20
