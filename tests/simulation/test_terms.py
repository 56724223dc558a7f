"""Fields with terms in their mean, against dense calculations."""

import numpy as np
import pytest
from scipy import stats
from support import assert_gaussian, centres, covariances, dense_posterior, write_csv, write_toml

import geodask as gd
from geodask.inference.likelihood import evidence_under
from geodask.inference.posterior import Posterior
from geodask.inference.regression import Regression, RegressionPrior
from geodask.inference.shapes import Normal
from geodask.simulation.family import Family, Member
from geodask.simulation.terms import Parent

GRID, MODEL = gd.Grid((9, 7), (5, 5), (10, 10)), gd.Variogram(0.2, [gd.Exponential(0.8, 45)])
CELLS = centres(GRID)
RANDOM = np.random.default_rng(2)
WELLS = RANDOM.choice(GRID.size, 11, replace=False)
SEISMIC, TREND = RANDOM.normal(size=GRID.size), 20 + CELLS[:, 0] / 30
VALUES = TREND[WELLS] + 0.6 * SEISMIC[WELLS] + RANDOM.normal(size=11)


def normal_scores(values):
    scores = stats.norm.ppf((stats.rankdata(values) - 0.5) / len(values))
    return scores / scores.std()


def on_grid(values):
    return values.reshape(GRID.shape[::-1])


@pytest.mark.slow
@pytest.mark.parametrize("keys", [{}, {"tile": (5, 4)}, {"method": "lu"}])
def test_a_trend_and_two_secondary_grids_with_known_correlations(keys):
    other = 0.5 * SEISMIC + np.random.default_rng(0).normal(size=GRID.size)
    columns, correlations = np.c_[normal_scores(SEISMIC), normal_scores(other)], np.array([0.6, -0.1])
    weights = np.linalg.solve(np.corrcoef(columns.T), correlations)
    prior_mean = TREND + columns @ weights
    residual = MODEL.scaled(1 - weights @ correlations)
    mean, covariance = dense_posterior(residual, CELLS, CELLS[WELLS], VALUES - prior_mean[WELLS])
    terms = {"mean": on_grid(TREND), "correlate_with": [on_grid(SEISMIC), on_grid(other)], "correlation": correlations}
    drawn = gd.simulate(GRID, MODEL, CELLS[WELLS], VALUES, realizations=1600, transform="none", **terms, **keys)
    assert_gaussian(drawn.values.reshape(1600, -1), prior_mean + mean, covariance, slack=0.01)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("where", "keys"),
    [
        (GRID, {}),
        (GRID, {"tile": (5, 4)}),
        (GRID, {"method": "lu"}),
        (GRID, {"method": "sgs"}),
        (CELLS, {}),
        (CELLS, {"method": "sgs"}),
    ],
    ids=["spectral", "tiled", "lu", "sgs", "points", "sgs on points"],
)
def test_the_posterior_of_the_field_s_mean_is_students_t(where, keys):
    """With a given shape, it is centred on the ordinary kriging estimate (Kitanidis, 1986)."""
    among, to_field = (
        covariances(MODEL, CELLS[WELLS], CELLS[WELLS]),
        covariances(MODEL, CELLS[WELLS], CELLS).mean(axis=1),
    )
    system = np.block([[among, np.ones((11, 1))], [np.ones((1, 11)), np.zeros((1, 1))]])
    weights = np.linalg.solve(system, np.r_[to_field, 1])
    variance = covariances(MODEL, CELLS, CELLS).mean() - weights @ np.r_[to_field, 1]
    misfit = np.r_[VALUES, 0] @ np.linalg.solve(system, np.r_[VALUES, 0])
    exact = stats.t(10, weights[:-1] @ VALUES, np.sqrt(variance * misfit / 10))
    keys = keys | {"transform": "none", "histogram_uncertainty": "posterior", "realizations": 3200}
    drawn = gd.simulate(where, MODEL, CELLS[WELLS], VALUES, **keys).values.reshape(3200, -1)
    np.testing.assert_allclose(drawn[:, WELLS], np.tile(VALUES, (3200, 1)), rtol=1e-5)
    assert stats.kstest(drawn.mean(axis=1), exact.cdf).pvalue > 1e-3


def test_the_posterior_with_a_trend_and_seismic_is_the_dense_mixture():
    columns = np.c_[np.ones(GRID.size), TREND - TREND.mean(), normal_scores(SEISMIC)]
    # The priors that the manual states, and σ by quadrature.
    means, deviations = np.array([VALUES.mean(), 1, 0]), np.array([10 * VALUES.std(), 0.5, VALUES.std()])
    deviations[2] /= columns[WELLS, 2].std()
    moments = []
    for log_scale in np.linspace(-2, 2, 200):
        joint = np.exp(2 * log_scale) * covariances(MODEL, CELLS, CELLS) + columns * deviations**2 @ columns.T
        among, to_wells = joint[np.ix_(WELLS, WELLS)], joint[:, WELLS]
        weight = stats.multivariate_normal(columns[WELLS] @ means, among).pdf(VALUES) * stats.norm.pdf(
            log_scale, 0, 1.5
        )
        mean = columns @ means + to_wells @ np.linalg.solve(among, VALUES - columns[WELLS] @ means)
        moments.append((weight, mean, joint - to_wells @ np.linalg.solve(among, to_wells.T) + np.outer(mean, mean)))
    weights = np.array([moment[0] for moment in moments]) / sum(moment[0] for moment in moments)
    mean, squares = (np.tensordot(weights, [moment[k] for moment in moments], 1) for k in (1, 2))
    keys = {"mean": on_grid(TREND), "correlate_with": on_grid(SEISMIC), "histogram_uncertainty": "posterior"}
    drawn = gd.simulate(GRID, MODEL, CELLS[WELLS], VALUES, realizations=3200, transform="none", **keys)
    assert_gaussian(drawn.values.reshape(3200, -1), mean, squares - np.outer(mean, mean), slack=0.03)


@pytest.mark.slow
@pytest.mark.parametrize("is_drawn", [False, True], ids=["known coefficients", "drawn coefficients"])
def test_parents_are_filled_in_from_the_joint_distribution(is_drawn):
    """The child has two parents, of which one is the other's too. Each has samples where the others have none."""
    cells = GRID.box.cells()
    rows = {"a": WELLS[:5], "b": WELLS[3:8], "c": WELLS[2:]}
    scores = {name: np.random.default_rng(len(rows[name]) + ord(name)).normal(size=len(rows[name])) for name in rows}
    parent = {name: Parent(name, cells[rows[name]], scores[name]) for name in "ab"}
    models = {"a": MODEL, "b": MODEL.scaled(0.5), "c": gd.Variogram(0.1, [gd.Spherical(0.2, 30)])}
    terms = {"a": (), "b": (parent["a"],), "c": (parent["a"], parent["b"])}
    known = {"a": (), "b": (0.7,), "c": (-0.5, 0.8)}
    posterior = None
    if is_drawn:  # held so tightly that the known values are the answer, but drawn lane by lane
        prior = RegressionPrior(np.array(known["c"]), np.zeros(2), Normal(0.0, 1e-6))
        evidence = evidence_under(MODEL, cells[:3] * GRID.steps, np.eye(3))
        posterior = Posterior([models["c"]], Regression.of(evidence, prior), np.zeros(2), 0)
    members = {
        name: Member(
            name,
            cells[rows[name]],
            scores[name],
            [models[name]],
            terms[name],
            known[name],
            posterior if name == "c" else None,
        )
        for name in rows
    }
    family = Family(members, GRID.steps, 1)
    drawn = np.hstack([family.conditioning("a", batch)[0] for batch in range(150)]).T

    loadings = np.linalg.inv(np.eye(3) - [[0, 0, 0], [0.7, 0, 0], [-0.5, 0.8, 0]])
    joint = sum(
        np.kron(np.outer(loadings[:, k], loadings[:, k]), covariances(models[n], CELLS, CELLS))
        for k, n in enumerate(rows)
    )
    given = np.concatenate([k * GRID.size + rows[name] for k, name in enumerate(rows)])
    wanted = GRID.box.flat_index(family.cells["a"])
    weights = np.linalg.solve(joint[np.ix_(given, given)], joint[np.ix_(given, wanted)])
    covariance = joint[np.ix_(wanted, wanted)] - weights.T @ joint[np.ix_(given, wanted)]
    assert_gaussian(drawn, weights.T @ np.concatenate(list(scores.values())), covariance)


@pytest.mark.parametrize(
    "keys",
    [
        {"histogram_uncertainty": "spatial_bootstrap"},
        {"histogram_uncertainty": "cfd"},
        {"variogram_uncertainty": 3},
        {"histogram_uncertainty": "posterior"},
    ],
)
def test_seismic_with_uncertainty_stays_centred_on_the_truth(keys):
    grid, model = gd.Grid((40, 40), (0, 0), (1, 1)), gd.Variogram(0.05, [gd.Spherical(0.95, 6)])
    seismic, rest = gd.simulate(grid, model, realizations=2, seed=11).values
    truth, wells = np.exp(0.7 * (0.8 * seismic + 0.6 * rest)), np.random.default_rng(1).choice(1600, 150, replace=False)
    fields = gd.simulate(
        grid, model, centres(grid)[wells], truth.flat[wells], realizations=96, correlate_with=seismic, **keys
    ).values
    # The wells' own mean is off by about 0.07, and a residual taken for the whole would add 0.25 or more.
    assert fields.mean() == pytest.approx(truth.mean(), abs=0.1)
    assert fields.std() == pytest.approx(truth.std(), rel=0.2)


@pytest.mark.parametrize("kind", ["spatial_bootstrap", "cfd", "bootstrap"])
def test_resampled_means_include_the_trend(tmp_path, kind):
    write_csv(tmp_path / "wells.csv", x=CELLS[WELLS, 0], y=CELLS[WELLS, 1], h=VALUES)
    write_csv(tmp_path / "trend.csv", trend=TREND)
    keys = {"transform": "none", "mean": {"path": "trend.csv"}, "variogram": MODEL.describe()}
    keys["mean_uncertainty"] = {"methods": [kind], "draws": 200}
    study = {"realizations": 1, "data": {"path": "wells.csv"}, "variables": {"h": keys}}
    study["grid"] = {"shape": GRID.shape, "origin": GRID.origin, "spacing": GRID.spacing}
    means = gd.run(write_toml(tmp_path / "study.toml", study), tmp_path / "run.zarr")[f"mean_uncertainty/h/{kind}"]
    assert float(means.mean()) == pytest.approx(VALUES.mean(), abs=2 * float(means.std()))


@pytest.mark.parametrize(
    "keys", [{}, {"histogram_uncertainty": "posterior"}, {"method": "sis", "thresholds": [0.3, 0.6]}]
)
def test_thick_layers_keep_the_mean_of_the_logs(keys):
    """The water saturation is 1 in shale, so the mean of a cell is far from the median of its readings."""
    model, fine = (
        gd.Variogram(0.1, [gd.Spherical(0.9, (30, 30, 2))]),
        gd.Grid((16, 16, 100), (0, 0, 0.1), (100, 100, 0.2)),
    )
    scores = gd.simulate(fine, model, seed=3).values[0].ravel()
    logged = np.isin(np.arange(fine.size) % 256, np.random.default_rng(0).choice(256, 25, replace=False))
    logs = np.where(scores < 0.5, 0.25 * np.exp(0.3 * scores), 1)[logged]
    for layers in (25, 5):
        grid = gd.Grid((16, 16, layers), (0, 0, 10 / layers), (100, 100, 20 / layers))
        means = (
            gd.simulate(grid, model, centres(fine)[logged], logs, realizations=64, **keys).mean(["x", "y", "z"]).values
        )
        assert means.mean() == pytest.approx(logs.mean(), abs=4 * float(stats.sem(means)) + 0.004)


def test_a_rare_flag_under_the_logarithm_gives_the_true_mean():
    grid, model = gd.Grid((60, 50), (0, 0), (1, 1)), gd.Variogram(0, [gd.Exponential(1, 4)])
    flag = np.tile(1.0 * (np.arange(60) < 3), (50, 1))
    truth = np.exp(3 * flag + 0.7 * gd.simulate(grid, model, seed=5).values[0]).ravel()
    rows = np.random.default_rng(0).choice(grid.size, 200, replace=False)
    given, keys = (grid, model, centres(grid)[rows], truth[rows]), {"histogram_uncertainty": "posterior"}
    means = gd.simulate(*given, correlate_with=flag, transform="log", realizations=96, **keys).values.mean(axis=(1, 2))
    error_of_the_flag_s_level = 0.7 / np.sqrt(flag.ravel()[rows].sum())
    assert abs(np.log(np.median(means) / truth.mean())) < error_of_the_flag_s_level
