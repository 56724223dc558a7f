"""Correlated variables and secondary grids keep what the samples show, on synthetic fields that are wholly known."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from scipy.special import ndtr
from support import centres, write_csv, write_toml

import geodask as gd
from geodask.inference.cuts import likeliest_breaks
from geodask.model.mixed_scores import mixture_quantiles
from geodask.model.open_scores import fit_open_scores

pytestmark = pytest.mark.slow

GRID = gd.Grid((30, 30), (50, 50), (100, 100))
CELLS = centres(GRID)
MODEL = gd.Variogram(0.3, [gd.Exponential(0.7, 200)])
A, B, C, D = gd.simulate(GRID, MODEL, realizations=4, seed=8, method="lu").values.reshape(4, -1).astype(float)
WELLS = np.random.default_rng(4).permutation(GRID.size)
SAND, NET = 1 * (A > 0), np.clip(0.5 + 0.7 * A, 0, 1)
RELATIONS = {
    "two rocks": (0.06 + 0.19 * SAND + 0.015 * B, 0.85 - 0.65 * SAND + 0.04 * C),
    "an arch": (ndtr(A), 0.1 + 3 * ndtr(A) * ndtr(-A) + 0.03 * B),
    "a triangle": (ndtr(A), ndtr(A) * ndtr(B)),
    "a hyperbola": (0.05 + 0.25 * ndtr(A), np.minimum(0.07 * np.exp(0.15 * B) / (0.05 + 0.25 * ndtr(A)), 1)),
    "spikes at both ends": (NET, np.where(NET == 1, 0.27, 0.1 + 0.08 * NET) + 0.015 * B),
}


def run(folder, logs, variables, count=150):
    wells = WELLS[:count]
    write_csv(folder / "w.csv", x=CELLS[wells, 0], y=CELLS[wells, 1], **{n: v[wells] for n, v in logs.items()})
    study = {"realizations": 48, "data": {"path": "w.csv"}}
    study["grid"] = {"shape": GRID.shape, "origin": GRID.origin, "spacing": GRID.spacing}
    study["variables"] = {name: {"variogram": MODEL.describe()} | keys for name, keys in variables.items()}
    result = gd.run(write_toml(folder / "s.toml", study), folder / "s.zarr")
    assert [line for line in result.attrs["warnings"] if "check" in line and "Monte Carlo" not in line] == []
    return {name: result[f"realizations/{name}"].values.reshape(48, -1).astype(float) for name in variables}


def assert_like_the_samples(drawn, sampled):
    """The samples' mean is the field's to within its standard error, and the ensemble should lie well inside that."""
    assert np.median(drawn.mean(axis=1)) == pytest.approx(sampled.mean(), abs=0.8 * stats.sem(sampled))


@pytest.mark.parametrize("relation", RELATIONS)
def test_a_child_follows_its_parent_as_in_the_samples(tmp_path, relation):
    parent, child = RELATIONS[relation]
    drawn = run(tmp_path, {"p": parent, "c": child}, {"p": {}, "c": {"correlate_with": "p"}})
    p, c = parent[WELLS[:150]], child[WELLS[:150]]
    assert_like_the_samples(drawn["p"] * (1 - drawn["c"]), p * (1 - c))
    assert np.corrcoef(drawn["p"].ravel(), drawn["c"].ravel())[0, 1] == pytest.approx(np.corrcoef(p, c)[0, 1], abs=0.07)
    edges = np.quantile(p, [0.2, 0.4, 0.6, 0.8])
    for number in np.unique(bins := np.searchsorted(edges, p)):
        found, wanted = drawn["c"][np.searchsorted(edges, drawn["p"]) == number], c[bins == number]
        assert found.mean() == pytest.approx(wanted.mean(), abs=0.15 * c.std())
        assert found.std() == pytest.approx(wanted.std(), abs=0.15 * c.std())


@pytest.mark.parametrize("lacking", [0, 0.3])
def test_two_rock_types_show_in_a_score_of_wells_even_if_some_lack_the_parent(tmp_path, lacking):
    phi, sw = RELATIONS["two rocks"]
    logs = {"phi": np.where(ndtr(D) < lacking, -999, phi), "sw": sw}
    drawn = run(tmp_path, logs, {"phi": {}, "sw": {"correlate_with": "phi"}}, 20)
    assert np.corrcoef(drawn["phi"].ravel(), drawn["sw"].ravel())[0, 1] < -0.85


@pytest.mark.parametrize(
    ("inside", "kind", "keys"), [("phi", "posterior", {"within": False}), ("sw", "posterior", {}), ("phi", "none", {})]
)
def test_one_of_two_variables_within_the_facies_is_enough(tmp_path, inside, kind, keys):
    phi, sw = 0.08 + 0.17 * SAND + 0.02 * B, 0.75 - 0.55 * SAND + 0.035 * (C - B)
    variables = {"facies": {"method": "plurigaussian"}, "phi": {}, "sw": {"correlate_with": "phi"} | keys}
    variables[inside]["within"] = "facies"
    variables = {name: keys | {"histogram_uncertainty": kind} for name, keys in variables.items()}
    drawn = run(tmp_path, {"facies": SAND, "phi": phi, "sw": sw}, variables)
    assert np.corrcoef(drawn["phi"].ravel(), drawn["sw"].ravel())[0, 1] < -0.96
    assert_like_the_samples(drawn["phi"] * (1 - drawn["sw"]), (phi * (1 - sw))[WELLS[:150]])


@pytest.mark.parametrize("count", [8, 150])
def test_a_chain_within_facies_from_a_net_share_that_is_constant_in_one_of_them(tmp_path, count):
    net = np.where(SAND, 1, np.clip(0.4 + 0.5 * B, 0, 1))
    phi = np.where(SAND, 0.25 + 0.03 * C, 0.08 + 0.1 * net + 0.01 * C)
    sw = np.where(SAND, 0.25 - 0.06 * C + 0.02 * D, 0.6 + 0.08 * D)
    within = {"within": "facies"}
    variables = {"facies": {"method": "plurigaussian"}, "net": within}
    variables |= {"phi": within | {"correlate_with": "net"}, "sw": within | {"correlate_with": "phi"}}
    drawn = run(tmp_path, {"facies": SAND, "net": net, "phi": phi, "sw": sw}, variables, count)
    assert_like_the_samples(drawn["net"] * drawn["phi"] * (1 - drawn["sw"]), (net * phi * (1 - sw))[WELLS[:count]])
    if count > 100:
        for code, first, second, wanted in ((1, "phi", "sw", -0.95), (0, "phi", "sw", 0), (0, "net", "phi", 0.96)):
            pairs = [drawn[name][drawn["facies"] == code] for name in (first, second)]
            assert np.corrcoef(pairs)[0, 1] == pytest.approx(wanted, abs=0.04 + 0.25 * (not wanted))


def test_a_constant_parent_is_no_parent(tmp_path_factory):
    logs, found = {"net": np.ones(GRID.size), "phi": 0.2 + 0.03 * A}, []
    for keys in ({}, {"correlate_with": "net"}):
        found.append(run(tmp_path_factory.mktemp("constant"), logs, {"net": {}, "phi": keys}, 10)["phi"])
    np.testing.assert_array_equal(*found)


@pytest.mark.parametrize("kind", ["posterior", "none", "spatial_bootstrap"])
@pytest.mark.parametrize("columns", [1, 4])
def test_a_flag_that_holds_the_highest_values_keeps_the_mean(kind, columns):
    flag = 1.0 * (CELLS[:, 0] < 100 * columns)
    truth, wells = np.exp(3 * flag + 0.5 * A), np.flatnonzero((CELLS.sum(axis=1) // 100) % 5 == 0)
    keys = {"correlate_with": flag.reshape(30, 30), "histogram_uncertainty": kind, "realizations": 64}
    drawn = gd.simulate(GRID, MODEL, CELLS[wells], truth[wells], **keys).values.reshape(64, -1)
    assert np.median(drawn.mean(axis=1)) == pytest.approx(truth[wells].mean(), rel=0.05)
    assert np.median(drawn[:, flag == 0].mean(axis=1)) == pytest.approx(truth[wells][flag[wells] == 0].mean(), rel=0.06)


@pytest.mark.parametrize("key", ["correlate_with", "mean"])
def test_wells_on_the_bright_side_do_not_raise_the_mean(key):
    """Their own mean is 12 % too high."""
    random, errors = np.random.default_rng(0), []
    for trial in range(12):
        grid, noise = 0.2 + 0.03 * random.standard_normal(GRID.size), 0.01 * random.standard_normal(GRID.size)
        wells = random.choice(np.flatnonzero(grid > 0.2), 24, replace=False)
        keys = {key: grid.reshape(30, 30), "realizations": 16, "seed": trial}
        drawn = gd.simulate(
            GRID, gd.Variogram(1), CELLS[wells], (grid + noise)[wells], histogram_uncertainty="posterior", **keys
        )
        errors.append(float(drawn.mean()) / grid.mean() - 1)
    assert abs(np.mean(errors)) < 0.005 + 2.5 * stats.sem(errors) < 0.025


def test_a_trend_of_two_rock_types_that_the_wells_follow_is_met_though_they_favour_one():
    trend = np.where(A > 0.5, 0.26, 0.08) + 0.025 * B
    wells = np.r_[WELLS[A[WELLS] > 0.5][:30], WELLS[A[WELLS] <= 0.5][:10]]
    drawn = gd.simulate(
        GRID, "auto", CELLS[wells], (trend + 0.005 * C)[wells], mean=trend.reshape(30, 30), realizations=48
    )
    assert float(drawn.mean()) == pytest.approx(trend.mean(), rel=0.025)


def test_a_straight_relation_is_seldom_cut():
    draws = np.random.default_rng(0).standard_normal((200, 2, 40))
    assert np.mean([bool(likeliest_breaks(np.exp(0.7 * x + 0.7 * e), x[:, None])) for x, e in draws]) < 0.06


def test_a_mixture_s_quantiles_are_those_of_its_distribution():
    means, levels = np.r_[np.zeros(9), 5], np.linspace(0.01, 0.99, 30)
    found = mixture_quantiles(levels, means, 0.5)
    np.testing.assert_allclose(stats.norm.cdf(found[:, None], means, 0.5).mean(axis=1), levels, atol=1e-3)


@given(st.lists(st.tuples(st.integers(0, 20), st.integers(-3, 3)), min_size=2, max_size=50))
def test_scores_under_any_term_rise_with_the_values_and_return_them(pairs):
    values, column = np.array(pairs, dtype=float).T
    transform, scores = fit_open_scores(values, np.arange(len(values)), (0, np.inf), columns=column[:, None])
    assert np.all(np.diff(transform.scores) > 0)
    np.testing.assert_allclose(transform.stretched(2.0).backward(2 * scores), values, atol=1e-9)
