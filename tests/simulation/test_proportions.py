"""SIS and SNESIM reach their target proportions, and draw them where those are uncertain."""

import numpy as np
import pytest
from scipy import stats
from support import centres, write_csv, write_toml

import geodask as gd
from geodask.io.grids.values import read_sized_grid
from geodask.pipeline import prepare_study

pytestmark = pytest.mark.slow

SPACE, BODIES = gd.Grid((32, 32, 24), (0, 0, 0), (1, 1, 1)), gd.Variogram(0, [gd.Spherical(1, (15, 15, 4))])


@pytest.mark.parametrize("shares", [[0.9, 0.1], [0.6, 0.35, 0.05]])
def test_sis_keeps_a_rare_facies_rare(shares):
    keys = {"method": "sis", "categories": list(range(len(shares))), "proportions": shares, "realizations": 96}
    steered, free = ((gd.simulate(SPACE, BODIES, **keys, steering=s).values == len(shares) - 1) for s in (None, 0))
    found = steered.mean(axis=(1, 2, 3))
    assert abs(found.mean() - shares[-1]) < 3.5 * stats.sem(found)
    assert free.mean() > 1.25 * shares[-1]


def test_sis_steers_each_realization_to_its_own_target():
    """With no wells, the analogue's 20 give a Dirichlet distribution."""
    keys = {"categories": [0, 1], "proportions": [0.85, 0.15], "histogram_uncertainty": "posterior"}
    model = gd.Variogram(0, [gd.Spherical(1, (5, 5, 2))])
    shares = gd.simulate(SPACE, model, method="sis", realizations=160, **keys).values.mean(axis=(1, 2, 3))
    assert stats.kstest(shares, stats.beta(3, 17).cdf).pvalue > 0.005


@pytest.mark.parametrize("kind", ["posterior", "spatial_bootstrap"])
def test_the_range_of_sis_holds_the_truth(kind):
    grid, model = gd.Grid((30, 30), (0, 0), (1, 1)), gd.Variogram(0, [gd.Exponential(1, 5)])
    truths = gd.simulate(grid, model, method="sis", categories=[0, 1], proportions=[0.6, 0.4], realizations=60).values
    random, hits = np.random.default_rng(0), 0
    for seed, truth in enumerate(truths.reshape(60, -1)):
        rows = random.choice(900, 20, replace=False)
        keys = {"method": "sis", "histogram_uncertainty": kind, "realizations": 48, "seed": seed}
        shares = gd.simulate(grid, model, centres(grid)[rows], truth[rows], **keys).values.mean(axis=(1, 2))
        hits += np.quantile(shares, 0.1) <= truth.mean() <= np.quantile(shares, 0.9)
    assert stats.binomtest(int(hits), 60, 0.78).pvalue > 0.01


def test_snesim_follows_the_wells_with_a_range_and_its_steering_can_be_eased(reference):
    image, grid = read_sized_grid(reference / "strebelle/Strebelle.gslib", None)[0], gd.Grid((60, 60), (0, 0), (1, 1))
    windows = [image[y : y + 60, x : x + 60] for y in range(0, 191, 10) for x in range(0, 191, 10)]
    truth, rows = max(windows, key=np.mean).ravel(), np.random.default_rng(0).choice(3600, 100, replace=False)
    keys = {"method": "snesim", "training_image": image, "realizations": 16, "neighbours": 24}

    def shares(wells, **more):
        logs = {"coords": centres(grid)[rows[:wells]], "values": truth[rows[:wells]]}
        return gd.simulate(grid, **logs, **keys | more).values.mean(axis=(1, 2))

    many, few = shares(100), shares(8, histogram_uncertainty="posterior")
    assert truth.mean() > image.mean() + 0.12
    assert abs(many.mean() - truth.mean()) < 3 * many.std() < 0.15
    assert few.std() == pytest.approx(0.5 / np.sqrt(8), rel=0.5)
    assert shares(0, steering=0).std() > 2 * shares(0).std()


@pytest.mark.parametrize("keys", [{"variograms": [{"fit": True}] * 3}, {}], ids=["each", "auto"])
def test_each_category_s_variogram_is_fitted_to_its_own_indicator(tmp_path, keys):
    grid = gd.Grid((100, 100), (0, 0), (1, 1))
    north, east = (
        gd.simulate(grid, gd.Variogram(0, [gd.Spherical(1, (40, 7), (azimuth,))]), seed=azimuth).values.ravel()
        for azimuth in (0, 90)
    )
    rows = np.random.default_rng(0).choice(grid.size, 1200, replace=False)
    x, y = centres(grid)[rows].T
    write_csv(tmp_path / "wells.csv", x=x, y=y, facies=np.where(east > 1.15, 2, north > 0)[rows])
    study = {
        "data": {"path": "wells.csv"},
        "grid": {"shape": [100, 100], "origin": [0, 0], "spacing": [1, 1]},
        "variables": {"facies": {"method": "sis", "histogram_uncertainty": "none"} | keys},
    }
    models = prepare_study(write_toml(tmp_path / "study.toml", study)).properties.inferred["facies"].class_models
    longer_northward = [model.semivariance([0, 5]) < model.semivariance([5, 0]) for model in models]
    assert longer_northward == [True, True, False]
