import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from geodask.numerics.arrays import in_three_dimensions
from geodask.uncertainty import translations
from geodask.uncertainty.translations import PenaltyMap, translation_axes


def by_the_definition(points, shift, half_angle):
    total, h1 = 0.0, np.linalg.norm(shift)
    for u in points:
        others = points[np.any(points != u, axis=1)] - u
        sector = others[others @ shift >= np.cos(np.radians(half_angle)) * h1 * np.linalg.norm(others, axis=1)]
        if len(sector):
            h2, h3 = np.linalg.norm(sector - shift, axis=1).min(), np.linalg.norm(sector, axis=1).min()
            total += -min(h1, h2) + 1.1 * max(h1 - h3, 0)
    return total / len(points)


@given(st.integers(2, 60), st.sampled_from([2, 3]), st.sampled_from([10, 45.0001, 90]), st.sampled_from([0.7, 6.0]))
def test_the_penalty_equals_a_full_scan(count, ndim, half_angle, extent):
    coords = np.random.default_rng(count).uniform(0, 20, (count, ndim))
    lattice = PenaltyMap(
        in_three_dimensions(coords), translation_axes(coords, [extent] * ndim, [extent] * ndim), half_angle=half_angle
    )
    expected = [by_the_definition(lattice.points, shift, half_angle) for shift in lattice.translations.reshape(-1, 3)]
    np.testing.assert_allclose(lattice.penalty().ravel(), expected, atol=1e-7)


def test_nine_points_ten_apart_are_best_moved_by_five():
    points = np.array([(x, y, 0.0) for x in (0, 10, 20) for y in (0, 10, 20)])
    eastward = PenaltyMap(points, [np.arange(51.0), np.zeros(1), np.zeros(1)]).penalty().ravel()
    assert (eastward.argmin(), eastward.min()) == (5, pytest.approx(-10 / 3))


@pytest.mark.parametrize("deviated", [1, 25])
def test_the_default_extent_follows_the_wells_and_not_the_steps_down_a_deviated_one(deviated):
    vertical = np.array(
        [(x, y, z) for x in range(0, 1000, 200) for y in range(0, 1000, 200) for z in range(100)], float
    )
    slanted = vertical.copy()
    slanted[: 100 * deviated, 0] += 0.1 * slanted[: 100 * deviated, 2]
    assert translation_axes(vertical, None, None)[0][-1] == pytest.approx(800)
    assert 170 < translation_axes(slanted, None, None)[0][-1] <= 800


@pytest.mark.parametrize("ndim", [2, 3])
def test_the_tree_finds_what_a_search_of_every_sample_does(monkeypatch, ndim):
    coords = np.random.default_rng(ndim).random((60, ndim))
    lattice = PenaltyMap(translations.centred_points(coords), translation_axes(coords, [0.1] * ndim, [0.02] * ndim))
    one_by_one = lattice.penalty()
    monkeypatch.setattr(translations, "_FEW", 0)
    np.testing.assert_allclose(lattice.penalty(), one_by_one, atol=1e-14)
