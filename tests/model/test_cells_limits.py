"""Looking up a cell's row, and the thresholds of its facies."""

import numpy as np
from scipy.stats import norm

from geodask.model.samples import rows_in
from geodask.model.truncation import FAR, Cuts


def test_rows_are_found_as_a_dictionary_finds_them():
    random = np.random.default_rng(0)
    table = random.permutation(np.unique(random.integers(-3, 4, (150, 3)), axis=0))
    wanted, rows = random.integers(-3, 4, (200, 3)), {tuple(cell): row for row, cell in enumerate(table)}
    assert rows_in(table, wanted).tolist() == [rows.get(tuple(cell), -1) for cell in wanted]
    assert rows_in(table[:0], wanted[:2]).tolist() == [-1, -1] and not len(rows_in(table[:0], wanted[:0]))


def test_a_cell_s_limits_are_the_normal_quantiles_of_its_own_shares():
    random, groups = np.random.default_rng(0), np.array([0, 0, 0, 1, 1])
    cuts, intervals = Cuts(tuple((number,) for number in range(5)), tuple(groups)), np.tile(np.arange(5), 2)
    odds, weights = random.uniform(0.2, 3, (5, 10)), random.uniform(0.1, 1, (5, 4))
    found = np.array(cuts.limits_in(intervals, odds, weights))
    for cell, own in enumerate(intervals):
        shares = odds[:, [cell]] * weights * (groups == groups[own])[:, None]
        edges = np.array([shares[:own].sum(axis=0), shares[: own + 1].sum(axis=0)]) / shares.sum(axis=0)
        np.testing.assert_allclose(found[:, cell], norm.ppf(edges).clip(-FAR, FAR), atol=1e-9)
