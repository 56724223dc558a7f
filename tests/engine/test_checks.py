import numpy as np
import pytest
from scipy import stats
from support import centres, dense_posterior, small_study, wells, write_csv

import geodask as gd
from benchmarks.harness import vertical_wells
from geodask.kriging import domain_mean
from geodask.simulation.spectral import Spectral
from geodask.store.summary import quantile_errors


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
    assert failed(gd.run(small_study(tmp_path, realizations=100), tmp_path / "run.zarr")) == expected


def test_a_handful_of_realizations_fails_the_monte_carlo_check(tmp_path):
    assert ("in_place", "Monte Carlo error") in failed(
        gd.run(small_study(tmp_path, realizations=4), tmp_path / "run.zarr")
    )


def test_the_monte_carlo_error_is_that_of_a_normal_quantile():
    errors = [quantile_errors(sample)["P90"] for sample in np.random.default_rng(0).normal(size=(300, 1000))]
    exact = np.sqrt(0.09 / 1000) / stats.norm.pdf(stats.norm.ppf(0.1))
    assert np.mean(errors) == pytest.approx(exact, abs=4 * stats.sem(errors))


def test_shared_weights_barely_change_the_theory(monkeypatch):
    points, model = (
        vertical_wells((30, 30, 40), 12).astype(float),
        gd.Variogram(0.1, [gd.Exponential(0.9, (20, 20, 15))]),
    )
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
