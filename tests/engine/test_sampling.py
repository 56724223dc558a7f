"""Stratified runs: the same distribution as independent ones, with smaller errors that are told honestly."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from support import small_field, small_study

import geodask as gd
from geodask.numerics.noise import stratified_uniforms
from geodask.store.sampling import Sampling

pytestmark = pytest.mark.filterwarnings("ignore::geodask.errors.GeodaskWarning")
SEEDS, COUNT = 100, 160
TOTALS = {
    "close": lambda aim, rest: np.exp(0.3 * (0.95 * aim + 0.31 * rest)),
    "loose": lambda aim, rest: 0.5 * aim + rest,
    "unrelated": lambda _, rest: rest,
    "a product": lambda aim, rest: (4 + aim) * (6 + rest),
    "nothing else": lambda aim, _: -stats.norm.cdf(aim),
}


@pytest.mark.parametrize("way", ["plain", "in scenarios", "with the rest stratified"])
@pytest.mark.parametrize("total", TOTALS)
def test_the_error_that_is_told_is_that_over_seeds(total, way):
    figures, told, scenarios = [], [], np.arange(COUNT) // 96 if way == "in scenarios" else None
    for seed in range(SEEDS):
        streams = [[stratified_uniforms(2 * seed + own, batch) for batch in range(COUNT // 16)] for own in (0, 1)]
        levels = np.reshape(streams, (2, COUNT)).T
        rest = stats.norm.ppf(levels[:, 1]) if "rest" in way else np.random.default_rng(seed).normal(size=COUNT)
        totals = TOTALS[total](stats.norm.ppf(levels[:, 0]), rest) + (0 if scenarios is None else 0.3 * scenarios)
        figures.append([totals.mean(), *np.quantile(totals, [0.1, 0.5, 0.9])])
        told.append(list(Sampling(levels, scenarios).errors(totals).values()))
    ratios = np.sqrt(np.mean(np.square(told), axis=0)) / np.std(figures, axis=0, ddof=1)
    assert np.all(ratios > 1 - 3 / np.sqrt(2 * SEEDS)), ratios
    # Where one stream is all there is, the true error is next to nothing.
    is_one_stream = total == "nothing else" or (total == "unrelated" and "rest" in way)
    assert np.all(ratios[1:] < (6 if is_one_stream else 1.6)), ratios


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
    assert np.isnan(runs["independent"]["sampling/level"][:, 0]).all()
    levels, totals = runs["stratified"]["sampling/level"].values[:, 0], runs["stratified"]["totals/in_place"].values
    assert stats.spearmanr(levels, totals).statistic > 0.7
    assert not [check for check in runs["stratified"].attrs["findings"]["checks"] if check["passed"] is False]


@pytest.mark.slow
def test_a_stratified_run_is_extended_to_the_same_bits(tmp_path):
    whole = gd.run(small_field(tmp_path, realizations=40), tmp_path / "whole")
    for count in (20, 40):
        grown = gd.run(small_field(tmp_path, realizations=count), tmp_path / "grown")
    for name in ("totals/in_place", "sampling/level", "realizations/facies"):
        assert_array_equal(grown[name], whole[name])


def test_a_drawn_input_that_drives_the_total_needs_few_realizations(tmp_path):
    reserves = {
        "thickness": 10,
        "porosity": {"distribution": "uniform", "min": 0.1, "max": 0.3},
        "recovery_factor": None,
    }
    tree = gd.run(small_study(tmp_path, reserves=reserves, realizations=None, precision=0.01), tmp_path / "run.zarr")
    exact = 240 * 200 * 10 * 0.75 / 1.2 * np.array([0.12, 0.2, 0.28])
    assert tree.attrs["realizations"] < 400  # independent draws would take 2,500
    assert_allclose(np.quantile(tree["totals/in_place"], [0.1, 0.5, 0.9]), exact, rtol=0.01)
