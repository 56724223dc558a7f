"""Schagen's figures that follow from his own tables."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import geodask as gd
from geodask import configs
from geodask.provinces import estimation, formulas

TABLE = gd.read_table(configs.demos()["north-sea"].parent / "data/north_sea.csv")
PRINTED = TABLE["printed_threshold"].to_numpy()


def test_the_mean_areas_of_table_b4():
    areas = formulas.field_area([0.5, 1, 1.5, 2, 2.5], sigma_s=1 / 2)
    assert areas == pytest.approx([44.045, 16.485, 8.640, 5.307, 3.559], rel=0.003)
    assert areas == pytest.approx([44.05, 16.48, 8.643, 5.295, 3.561], rel=3e-4)


def test_the_thresholds_of_table_6_1():
    thresholds = estimation.threshold_from_counts(TABLE["successes"].to_numpy(), TABLE["failures"].to_numpy())
    assert thresholds == pytest.approx(PRINTED, abs=0.006)
    assert thresholds.std(ddof=1) == pytest.approx(0.551, abs=0.001)


def test_sigma_from_the_fields():
    sigmas = estimation.sigma_of_fields(PRINTED, TABLE["reserves"].to_numpy(), np.sqrt(0.3676))
    found = sigmas.mean(), np.median(sigmas), estimation.geometric_mean(sigmas)
    assert found == pytest.approx((32.59, 18.94, 20.30), abs=0.03)


def test_his_sigma_s_does_not_follow_from_the_fields():
    squares = estimation.sigma_s_of_fields(PRINTED, TABLE["area"].to_numpy()) ** 2
    assert (squares.mean(), np.median(squares)) == pytest.approx((1.20, 0.56), abs=0.01)


def test_the_correction_undoes_drilling_the_better_of_two_places():
    count, places = 200_000, np.random.default_rng(1).standard_normal((2, 200_000))
    for drilled, preferential in ((places.max(axis=0), True), (places[0], False)):
        hits = np.count_nonzero(drilled >= 1.2)
        found = estimation.threshold_from_counts(hits, count - hits, preferential=preferential)
        assert found == pytest.approx(1.2, abs=0.012)  # the standard errors are 0.0027 and 0.0037


@given(st.floats(0.01, 8), st.floats(0.1, 100), st.floats(0.01, 10))
def test_fields_add_up_to_the_area_and_the_oil_above_the_threshold(threshold, sigma, sigma_s):
    count = formulas.field_density(threshold, sigma_s)
    assert count * formulas.field_area(threshold, sigma_s) == pytest.approx(stats.norm.sf(threshold), rel=1e-9, abs=0)
    oil = count * formulas.field_volume(threshold, sigma, sigma_s)
    assert oil == pytest.approx(formulas.oil_density(threshold, sigma), rel=1e-9, abs=0)


def test_no_count_or_oil_is_negative_below_a_threshold_of_0():
    assert np.isnan([formulas.field_density([0, -1], 1), formulas.field_volume([0, -1], 1, 1)]).all()
    assert formulas.oil_density(-2, 1) == pytest.approx(stats.norm.expect(lambda z: z, lb=0))
