from dataclasses import replace

import numpy as np
import pytest
from scipy import stats
from support import centres, covariances, dense_posterior, small_study, wells, write_csv

import geodask as gd
from benchmarks.harness import vertical_wells
from geodask.kriging import domain_mean
from geodask.kriging.conditional import conditional_moments
from geodask.model.transforms import NormalScore
from geodask.simulation import unconditional
from geodask.simulation.spectral import Spectral
from geodask.store.sampling import quantile_errors
from geodask.uncertainty.histograms import UncertainHistogram

pytestmark = pytest.mark.slow


def failed(result):
    names = {(check["subject"], check["check"]) for check in result.attrs["findings"]["checks"] if not check["passed"]}
    assert len([message for message in result.attrs["warnings"] if "check failed" in message]) == len(names)
    return names


@pytest.mark.parametrize("block_cells", [2**20, 49])
def test_a_sound_run_passes_and_its_theory_is_the_dense_one(tmp_path, monkeypatch, block_cells):
    monkeypatch.setattr(domain_mean, "_BLOCK_CELLS", block_cells)
    grid = {"shape": [20, 20], "mask": [[0, 0], [240, 0], [0, 200]]}  # some wells lie outside
    result = gd.run(small_study(tmp_path, realizations=100, grid=grid), tmp_path / "run.zarr")
    assert not failed(result)
    cells, data = centres(gd.Grid((20, 20), (5, 5), (10, 10))), wells()
    model, inside = gd.Variogram(0.1, [gd.Spherical(0.9, 80)]), cells @ [1 / 240, 1 / 200] < 1
    covariance = dense_posterior(model, cells[inside], np.c_[data["x"], data["y"]], np.zeros(25))[1]
    assert result["checks/thickness"].attrs["domain_mean_std_theory"] == pytest.approx(np.sqrt(covariance.mean()))


def test_few_neighbours_beside_vertical_wells_fail_the_spread(tmp_path):
    x, y, z = vertical_wells((40, 40, 20), 10).T
    write_csv(tmp_path / "wells.csv", x=x, y=y, z=z, porosity=np.random.default_rng(0).uniform(10, 20, 200))
    grid = {"shape": [40, 40, 20], "origin": [0, 0, 0], "spacing": [1, 1, 1]}
    model = {"nugget": 0.2, "structures": [{"model": "spherical", "sill": 0.8, "range": [16, 16, 4]}]}
    variables = {"thickness": None, "porosity": {"neighbours": 12, "variogram": model}}
    study = small_study(tmp_path, realizations=200, grid=grid, data={"z": "z"}, variables=variables, reserves=None)
    assert ("porosity", "spread of the mean") in failed(gd.run(study, tmp_path / "run.zarr"))


def test_a_faulty_method_fails_every_check(tmp_path, monkeypatch):
    draw = Spectral.draw
    monkeypatch.setattr(Spectral, "draw", lambda *arguments: 3 * draw(*arguments) + 2)
    expected = {("thickness", check) for check in ("data honoured", "histogram", "variogram", "spread of the mean")}
    textbook = {"thickness": {"histogram_uncertainty": "none"}}
    found = failed(gd.run(small_study(tmp_path, realizations=100, variables=textbook), tmp_path / "run.zarr"))
    assert expected <= found and {subject for subject, _ in found} == {"thickness"}


def test_a_handful_of_realizations_fails_the_monte_carlo_check(tmp_path):
    assert ("in_place", "Monte Carlo error") in failed(
        gd.run(small_study(tmp_path, realizations=4), tmp_path / "run.zarr")
    )


def test_the_monte_carlo_error_is_that_of_a_normal_quantile():
    errors = [quantile_errors(sample)["P90"] for sample in np.random.default_rng(0).normal(size=(300, 1000))]
    exact = np.sqrt(0.09 / 1000) / stats.norm.pdf(stats.norm.ppf(0.1))
    assert np.mean(errors) == pytest.approx(exact, abs=4 * stats.sem(errors))


def test_shared_weights_barely_change_the_theory(monkeypatch):
    points = vertical_wells((30, 30, 40), 12).astype(float)
    model = gd.Variogram(0.1, [gd.Exponential(0.9, (20, 20, 15))])
    cells = centres(gd.Grid((10, 10, 40), (1, 1, 0), (3, 3, 1)))
    arguments = (
        model,
        points,
        model.covariance_matrix(cells, cells).mean(),
        model.covariance_matrix(points, cells).mean(axis=1),
    )
    exact = domain_mean.krige_domain_mean(*arguments).variance
    monkeypatch.setattr(domain_mean, "_MOST_UNKNOWNS", 130)
    assert 1 < domain_mean.krige_domain_mean(*arguments).variance / exact < 1.03


def with_seismic(folder, **keys):
    """The thickness is lognormal, and its logarithm correlates with the seismic at 0.8."""
    grid, model = gd.Grid((40, 40), (5, 5), (10, 10)), gd.Variogram(0.1, [gd.Spherical(0.9, 60)])
    seismic, rest = gd.simulate(grid, model, realizations=2, seed=5).values.reshape(2, -1)
    chosen = np.random.default_rng(0).choice(grid.size, 120, replace=False)
    x, y = centres(grid)[chosen].T
    write_csv(folder / "wells.csv", x=x, y=y, thickness=10 * np.exp(0.5 * (0.8 * seismic + 0.6 * rest))[chosen])
    write_csv(folder / "seismic.csv", seismic=seismic)
    keys = {"variogram": model.describe(), "correlate_with": {"path": "seismic.csv"}} | keys
    changes = {"variables": {"thickness": keys, "porosity": None}, "reserves": None, "grid": {"shape": [40, 40]}}
    return gd.run(small_study(folder, realizations=96, **changes), folder / "run.zarr")


def changing(kind, name, change):
    def plant(monkeypatch):
        sound = getattr(kind, name)
        monkeypatch.setattr(kind, name, lambda *arguments: change(sound, *arguments))

    return plant


def shifted_table(sound, transform, fields):
    fields += 0.15
    sound(transform, fields)


def roughened(sound, method, plan, batch):
    fields = sound(method, plan, batch)
    noise = np.random.default_rng(batch.number).normal(0, 0.3 * np.sqrt(method.problem.model.sill), fields.shape)
    noise.reshape(len(noise), -1)[:, method.problem.grid.box.flat_index(method.problem.cells)] = 0
    return fields + noise.astype(np.float32)


def bent(stretch, shift):
    """The fault is in the model itself, so the realizations follow it, and only the wells can tell."""
    return changing(
        UncertainHistogram, "bends", lambda sound, *a: replace(b := sound(*a), curves=stretch * b.curves + shift)
    )


PLANTED = {
    "histogram": changing(NormalScore, "backward_in_place", shifted_table),
    "variogram": changing(Spectral, "draw", roughened),
    "mean against the wells": bent(1.0, 1.5),
    "spread against the wells": bent(5.0, 0.0),
}


@pytest.mark.parametrize("check", PLANTED)
def test_each_check_catches_its_planted_fault(tmp_path, monkeypatch, check):
    PLANTED[check](monkeypatch)
    result = with_seismic(tmp_path, histogram_uncertainty="spatial_bootstrap")
    assert ("thickness", check) in failed(result)
    assert ("thickness", "data honoured") not in failed(result)


@pytest.mark.parametrize(
    "keys",
    [{"histogram_uncertainty": "spatial_bootstrap"}, {"histogram_uncertainty": "posterior", "variogram": "auto"}],
)
def test_without_a_fault_all_are_made_and_pass(tmp_path, keys):
    checks = with_seismic(tmp_path, **keys).attrs["findings"]["checks"]
    assert {*PLANTED, "spread of the mean"} <= {check["check"] for check in checks if check["passed"]}


def test_a_spread_that_is_wrong_under_drawn_variograms_is_caught(tmp_path, monkeypatch):
    def drifting(sound, method, plan, batch):
        drifts = np.random.default_rng(batch.number).normal(0, 0.12, (16, 1, 1, 1))
        return sound(method, plan, batch) + drifts.astype("f4")

    changing(Spectral, "draw", drifting)(monkeypatch)
    assert ("thickness", "spread of the mean") in failed(
        with_seismic(tmp_path, histogram_uncertainty="posterior", variogram="auto")
    )


def test_a_margin_that_is_too_small_fails_the_covariance(tmp_path, monkeypatch):
    monkeypatch.setattr(unconditional, "_WIDENINGS", (0.2,))
    model = gd.Variogram(0.1, [gd.Spherical(0.9, 200)])
    assert ("thickness", "covariance") in failed(with_seismic(tmp_path, variogram=model.describe()))


@pytest.mark.parametrize("count", [40, 1600])
def test_conditional_moments_are_the_dense_ones(count):
    model, random = gd.Variogram(0.1, [gd.Exponential(0.9, 20)]), np.random.default_rng(0)
    known, heads = (np.c_[random.uniform(0, 100, (size, 2)), np.zeros(size)] for size in (count, 30))
    values, tails = np.linalg.cholesky(covariances(model, known, known)) @ random.normal(size=count), heads + [3, 0, 0]
    mean, covariance = dense_posterior(model, np.vstack([heads, tails]), known, values)
    difference, slack = np.hstack([np.eye(30), -np.eye(30)]), 1e-8 if count < 100 else 0.04
    found = conditional_moments(model, known, values, heads, tails)
    np.testing.assert_allclose(found, [difference @ mean, np.diag(difference @ covariance @ difference.T)], atol=slack)
    found = conditional_moments(model, known, values, heads)
    np.testing.assert_allclose(found, [mean[:30], np.diag(covariance)[:30]], atol=slack)
