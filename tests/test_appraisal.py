import json

import numpy as np
import pytest
from support import geodask, write_csv, write_toml

import geodask as gd
from geodask.decisions.appraisal import appraisal_of
from geodask.store.location import Location
from geodask.uncertainty.information import best_places, gains, standardized

X, Y = (axis.ravel() for axis in np.meshgrid(np.arange(24) * 10.0, np.arange(16) * 10.0))
COVARIANCE = np.exp(-3 * np.hypot(X - X[:, None], Y - Y[:, None]) / 250)


def store_of(folder, name="run.zarr", **changes):
    """Oil is proportional to the sum of a Gaussian thickness."""
    model = {"structures": [{"model": "exponential", "sill": 1, "range": 250}]}
    keys = {"realizations": 1024, "keep": 0, "reserves": {"porosity": 0.2, "thickness": "thickness"}}
    keys["grid"] = {"shape": [24, 16], "origin": [0, 0], "spacing": [10, 10], "tile": [13, 16]}
    keys["variables"] = {"thickness": {"transform": "none", "mean": 20, "variogram": model}}
    gd.run(write_toml(folder / "study.toml", keys | changes), folder / name)
    return folder / name


def removed(places):
    with_total = COVARIANCE.sum(axis=1)[places]
    return with_total @ np.linalg.solve(COVARIANCE[np.ix_(places, places)], with_total) / COVARIANCE.sum()


def test_the_map_and_the_wells_are_those_of_gaussian_theory(tmp_path):
    store = store_of(tmp_path)
    exact = np.array([removed([place]) for place in range(len(X))])
    # The standard error of a share of 0.4 from 1,024 realizations is 0.024.
    assert np.abs(appraisal_of(Location.of(store)).map.ravel() - exact).max() < 4 * 0.024
    wells = json.loads(geodask("appraise", store, "--json").stdout)["wells"]
    places = [int(np.flatnonzero((well["x"] == X) & (well["y"] == Y))[0]) for well in wells]
    assert exact[places[0]] > 0.85 * exact.max()
    gained = np.diff([0, *(removed(places[:count]) for count in (1, 2, 3))])
    for well, share in zip(wells, gained, strict=True):
        assert well["variance_reduction"] == pytest.approx(share, abs=3.5 * well["standard_error"])


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:with 96")
def test_keep_and_mending_change_nothing(tmp_path):
    grid = {"shape": [50, 40, 3], "origin": [0, 0, 0], "spacing": [10, 10, 1], "tile": [27, 40]}
    grid["mask"] = [[0, 0], [400, 0], [0, 300]]
    model = {"structures": [{"model": "exponential", "sill": 1e-3, "range": 250}]}
    keys = {"realizations": 96, "grid": grid, "reserves": {"porosity": "phi"}}
    keys["variables"] = {"phi": {"transform": "none", "mean": 0.2, "variogram": model}}
    whole, sketched = (appraisal_of(Location.of(store_of(tmp_path, f"{k}.zarr", keep=k, **keys))) for k in ("all", 1))
    np.testing.assert_array_equal(whole.map, sketched.map)
    assert whole.map.shape == (20, 25) and np.isnan(whole.map[-1, -1])
    (tmp_path / "1.zarr/sketches/phi/c/0/0/0").unlink()
    np.testing.assert_array_equal(
        appraisal_of(Location.of(store_of(tmp_path, "1.zarr", keep=1, **keys))).map, whole.map
    )


def test_the_best_of_many_useless_places_is_promised_nothing():
    random = np.random.default_rng(0)
    readings, total = standardized(random.normal(size=(1000, 128, 4))), random.normal(size=128)
    assert gains(readings, total, []).max() > 0.08
    assert best_places(readings, total, 1)[0].share < 0.04


def test_too_few_realizations_are_refused(tmp_path):
    with pytest.raises(gd.InputError, match="32 realizations, which is too few"):
        appraisal_of(Location.of(store_of(tmp_path, realizations=32)))


def test_tiles_that_split_the_layers_are_read_as_whole_columns(tmp_path):
    model = {"structures": [{"model": "exponential", "sill": 1e-3, "range": [250, 250, 3]}]}
    keys = {"realizations": 96, "reserves": {"porosity": "phi", "top": "top"}}
    keys["grid"] = {"shape": [8, 6, 5], "origin": [0, 0, 0.5], "spacing": [10, 10, 1], "tile": [8, 6, 3]}
    picks = {"path": write_csv(tmp_path / "top.csv", x=[0, 70], y=[0, 50], top=[4.5, 4.55]).name}
    keys["variables"] = {
        "phi": {"transform": "none", "mean": 0.2, "variogram": model},
        "top": {"transform": "none", "mean": 4.5, "variogram": model, "data": picks},
    }
    whole, sketched = (appraisal_of(Location.of(store_of(tmp_path, f"{k}.zarr", keep=k, **keys))) for k in ("all", 0))
    assert sketched.names == whole.names == ["phi", "top"]
    np.testing.assert_allclose(sketched.map, whole.map, atol=1e-4)


def test_the_standard_error_is_the_share_s_own_spread():
    random, some = np.random.default_rng(0), np.arange(0, len(X), 5)
    errors, stated = [], []
    for _ in range(60):
        fields = np.linalg.cholesky(COVARIANCE) @ random.normal(size=(len(X), 160))
        [best] = best_places(standardized(fields[some, :, None]), fields.sum(axis=0), 1)
        errors.append(best.share - removed([some[best.place]]))
        stated.append(best.error)
    assert np.std(errors) == pytest.approx(np.mean(stated), rel=2.5 / np.sqrt(2 * 60))
