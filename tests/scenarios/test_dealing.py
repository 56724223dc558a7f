import numpy as np
import pytest

from geodask.numerics.rungs import joint_quantiles, rung_ranks
from geodask.scenarios.dealing import deal
from geodask.scenarios.groups import Share, mixed_group
from geodask.store.writing import Group


@pytest.mark.parametrize("count", [2, 3, 7])
def test_every_prefix_is_near_the_weights(count):
    for shares in np.random.default_rng(count).dirichlet(np.full(count, 0.7), 10):
        weights = dict(zip("abcdefg", 5 * shares, strict=False))
        dealt, fewer = deal(weights, 200), deal(dict(reversed(weights.items())), 77)
        assert sorted(np.concatenate([*dealt.values()])) == list(range(200))
        for (name, numbers), share in zip(dealt.items(), shares, strict=True):
            so_far = np.cumsum(np.isin(np.arange(200), numbers))
            assert np.abs(so_far - share * np.arange(1, 201)).max() <= 1 - 1 / (2 * count - 2) + 1e-6
            assert fewer[name].tolist() == numbers[numbers < 77].tolist()


@pytest.mark.parametrize("rungs", [9, 33, 1000])
def test_joint_quantiles_are_within_their_bound_of_numpy_s(rungs):
    random, levels = np.random.default_rng(0), [0, 0.1, 0.5, 0.9, 1]
    ensembles = [random.normal(size=(300, 140)), np.maximum(random.normal(1, 3, (300, 61)), 0), np.ones((300, 1))]
    ensembles[1][:20] = np.nan
    counts = [each.shape[1] for each in ensembles]
    ranks = [rung_ranks(count, min(count, rungs)).astype(int) for count in counts]
    ladders = [np.sort(each)[:, own].astype(np.float32) for each, own in zip(ensembles, ranks, strict=True)]
    found, bound = joint_quantiles(ladders, counts, levels)
    errors = np.abs(found - np.nanquantile(np.hstack(ensembles), levels, axis=1))
    assert np.all(errors <= bound + 1e-5)
    assert errors[1:4].mean() < {9: 0.2, 33: 0.05, 1000: 1e-6}[rungs]  # their sampling error is about 0.2
    assert bound.any() == (rungs < 140)


def test_any_group_is_mixed_by_its_labels():
    def faults(names, throws):
        group = Group().add("fault", "fault", names).add("length", "fault", [len(name) for name in names])
        return group.add("throw", ("realization", "fault"), throws)

    first, second = faults(["F1", "Main"], [[1, 2], [3, 4]]), faults(["Other", "F1"], [[5, 6]])
    mixed = mixed_group([Share(first, np.array([0, 2])), Share(second, np.array([1]))], 3).arrays
    assert mixed["fault"][1].tolist() == ["F1", "Main", "Other"]
    assert mixed["length"][1].tolist() == [2, 4, 5]
    np.testing.assert_array_equal(mixed["throw"][1], [[1, 2, np.nan], [6, np.nan, 5], [3, 4, np.nan]])
