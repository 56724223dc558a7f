import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from geodask.inference.mixtures import Mixture

NORMAL = stats.norm.ppf((np.arange(2000) + 0.5) / 2000)
GRIDS = {
    "normal": NORMAL[:, None],
    "a rare flag": 4.0 * (NORMAL[:, None] > 1.6),
    "clipped": np.maximum(NORMAL[:, None], 0.3),
    "one the size of the other": np.column_stack([NORMAL, np.abs(NORMAL)]),
}


@pytest.mark.parametrize("values", GRIDS.values(), ids=GRIDS)
@given(share=st.floats(0.001, 0.999), slope=st.floats(-4, 4))
def test_a_threshold_has_its_share_below_it_by_a_sum_over_every_cell(values, share, slope):
    slopes = np.full((values.shape[1], 1), slope)
    threshold = Mixture.of(values).thresholds(stats.norm.ppf([[share]]), slopes)
    assert stats.norm.cdf(threshold - values @ slopes).mean() == pytest.approx(share, abs=5e-4)


def test_within_a_band_of_the_first_field_the_second_is_cut_as_a_bivariate_normal():
    slopes = np.full((1, 1), 1.5)
    upper_half = Mixture.of(GRIDS["normal"]).between(np.zeros((1, 1)), np.full((1, 1), 1e3), slopes)
    threshold = upper_half.thresholds(stats.norm.ppf([[0.3]]), slopes).item()
    first_negated_and_second = stats.multivariate_normal(cov=[[3.25, -2.25], [-2.25, 3.25]])
    assert first_negated_and_second.cdf([0, threshold]) / 0.5 == pytest.approx(0.3, abs=2e-3)
