"""Stratified runs: the same distribution as independent ones, with smaller errors that are told honestly."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy import stats
from support import small_field

import geodask as gd
from geodask.numerics.noise import stratified_uniforms
from geodask.store.sampling import Sampling

pytestmark = pytest.mark.filterwarnings("ignore::geodask.errors.GeodaskWarning")
SEEDS, COUNT = 300, 160
TOTALS = {
    "close": lambda aim, rest: np.exp(0.3 * (0.95 * aim + 0.31 * rest)),
    "loose": lambda aim, rest: 0.5 * aim + rest,
    "unrelated": lambda _, rest: rest,
    "a product": lambda aim, rest: (4 + aim) * (6 + rest),
}


@pytest.mark.parametrize("has_scenarios", [False, True])
@pytest.mark.parametrize("total", TOTALS)
def test_the_error_that_is_told_is_that_over_seeds(total, has_scenarios):
    figures, told, scenarios = [], [], np.arange(COUNT) // 96 if has_scenarios else None
    for seed in range(SEEDS // (1 + 2 * has_scenarios)):
        levels = np.concatenate([stratified_uniforms(seed, batch) for batch in range(COUNT // 16)])
        totals = TOTALS[total](stats.norm.ppf(levels), np.random.default_rng(seed).normal(size=COUNT))
        totals = totals + 0.3 * scenarios if has_scenarios else totals
        figures.append([totals.mean(), *np.quantile(totals, [0.1, 0.5, 0.9])])
        told.append(list(Sampling(levels, scenarios).errors(totals).values()))
    ratios = np.sqrt(np.mean(np.square(told), axis=0)) / np.std(figures, axis=0, ddof=1)
    assert np.all(ratios > 1 - 3 / np.sqrt(2 * len(figures))) and np.all(ratios < 1.35)


@pytest.mark.slow
def test_a_field_has_the_same_distribution_either_way(tmp_path):
    runs = {
        way: gd.run(small_field(tmp_path, realizations=640, keep=0, sampling=way), tmp_path / f"{way}.zarr")
        for way in ("stratified", "independent")
    }
    for name, array in runs["stratified"]["totals"].data_vars.items():
        steered, plain = array.values, runs["independent"]["totals"][name].values
        assert stats.ks_2samp(steered, plain).pvalue > 1e-3, name
        assert stats.levene(steered, plain).pvalue > 1e-3, name
    assert "sampling" not in runs["independent"].children
    levels, totals = runs["stratified"]["sampling/level"].values, runs["stratified"]["totals/in_place"].values
    assert stats.spearmanr(levels, totals).statistic > 0.7
    assert not [check for check in runs["stratified"].attrs["findings"]["checks"] if check["passed"] is False]


@pytest.mark.slow
def test_a_stratified_run_is_extended_to_the_same_bits(tmp_path):
    whole = gd.run(small_field(tmp_path, realizations=40), tmp_path / "whole")
    for count in (20, 40):
        grown = gd.run(small_field(tmp_path, realizations=count), tmp_path / "grown")
    for name in ("totals/in_place", "sampling/level", "realizations/facies"):
        assert_array_equal(grown[name], whole[name])
