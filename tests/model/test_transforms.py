import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from geodask.model.distributions import Distribution
from geodask.model.transforms import fit_normal_scores


def test_weighted_normal_scores_equal_gslib(reference):
    table = np.loadtxt(reference / "gslib/runs/nscore.out", skiprows=8)
    # GSLIB orders equal values by lot, so its order is taken over.
    _, scores = fit_normal_scores(table[:, 2], table[:, 4], tie_order=table[:, 5])
    np.testing.assert_allclose(scores, table[:, 5], atol=2e-5)


@given(st.lists(st.integers(-5, 40), min_size=1, max_size=60))
def test_scores_come_back_as_their_values_and_tails_stop_at_the_bounds(numbers):
    values, random = np.array(numbers, dtype=float), np.random.default_rng(0)
    transform, scores = fit_normal_scores(
        values, random.uniform(0.2, 3, len(values)), random.random(len(values)), (-9, 50)
    )
    np.testing.assert_allclose(transform.backward(scores), values, atol=1e-9)
    np.testing.assert_allclose(transform.backward(transform.forward(values)), values, atol=1e-9)
    fields = np.linspace(-9, 9, 5001, dtype=np.float32)
    lowest, highest = transform.backward(fields - 0.002) - 1e-4, transform.backward(fields + 0.002) + 1e-4
    transform.backward_in_place(fields)
    assert np.all((lowest <= fields) & (fields <= highest))
    assert (fields.min(), fields.max()) == pytest.approx((-9, 50))


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        (Distribution("uniform", 2, 5), stats.uniform(2, 3)),
        (Distribution("triangular", 2, 6, mode=3), stats.triang(0.25, 2, 4)),
        (Distribution("normal", 0, 1, mean=0.2, std=0.1), stats.truncnorm(-2, 8, 0.2, 0.1)),
        (Distribution("lognormal", mean=np.exp(0.125), std=stats.lognorm(0.5).std()), stats.lognorm(0.5)),
    ],
)
def test_distributions_equal_scipy(ours, theirs):
    levels = np.linspace(0.001, 0.999, 50)
    np.testing.assert_allclose(ours.quantile(levels), theirs.ppf(levels), rtol=1e-8)
