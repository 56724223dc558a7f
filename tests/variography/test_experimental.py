import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from geodask.errors import InputError
from geodask.variography.experimental import grid_squared_differences, sample_semivariogram


def all_pairs(coords, values, lag, lags, direction):
    first, second = np.triu_indices(len(values), 1)
    apart = coords[first] - coords[second]
    length = np.linalg.norm(apart, axis=1)
    wanted = True if direction is None else np.abs(apart @ direction) >= np.cos(np.pi / 8) * length
    halves = (values[first] - values[second]) ** 2 / 2
    classes = [wanted & (np.abs(length - k * lag) < lag / 2) for k in range(lags + 1)]
    return np.array(
        [(length[c].mean(), halves[c].mean(), c.sum()) if c.any() else (np.nan, np.nan, 0) for c in classes]
    ).T


@given(
    st.integers(0, 10**6),
    st.sampled_from([0, 1, 2, 60, 600]),
    st.sampled_from([2, 3]),
    st.sampled_from([0.01, 0.05, 0.6]),
    st.booleans(),
)
def test_agrees_with_every_pair_taken_in_turn(seed, count, dimensions, lag, is_directional):
    random = np.random.default_rng(seed)
    coords, values = random.random((count, dimensions)), random.standard_normal(count)
    direction = random.standard_normal(dimensions)
    direction = direction / np.linalg.norm(direction) if is_directional else None
    found = sample_semivariogram(coords, values, lag=lag, lags=4, direction=direction)
    assert_allclose(found, all_pairs(coords, values, lag, 4, direction), rtol=1e-9)


def test_a_plane_on_a_large_grid_at_utm_coordinates():
    side = 400
    cells = np.argwhere(np.ones((side, side)))
    coords = 0.1 * cells + [500000, 6700000]
    found = sample_semivariogram(coords, 3 * cells[:, 1], lag=0.1, lags=3, direction=[0, 1], angle_tolerance=1)
    steps = np.arange(1, 4)
    assert_array_equal(found.pairs, [0, *(side * (side - steps))])
    assert_allclose(found.value, [np.nan, *((3 * steps) ** 2 / 2)])


def test_twins_form_class_zero_limits_go_up_and_nan_is_dropped():
    found = sample_semivariogram([[0, 0], [0, 0], [1, 0], [2, 0]], [1, 3, 2, np.nan], lag=2, lags=1)
    assert_array_equal(found, [[0, 1], [2, 0.5], [1, 2]])


@pytest.mark.parametrize("wrong", [{"lag": 0}, {"lags": 0}, {"direction": [0, 0]}])
def test_bad_settings_are_named(wrong):
    with pytest.raises(InputError, match=f"{next(iter(wrong))} is"):
        sample_semivariogram([[0, 0]], [1], **{"lag": 1, "lags": 2, **wrong})


@pytest.mark.parametrize("axis", [0, 1, 2])
@pytest.mark.parametrize("stride", [1, 3])
def test_grid_sums_agree_with_slices(axis, stride):
    random = np.random.default_rng(axis)
    fields = random.standard_normal((3, 5, 8, 37), dtype=np.float32)
    fields[:, random.random(fields.shape[1:]) < 0.2] = np.nan
    steps = [1, 4, 40]
    sums, pairs = grid_squared_differences(fields, axis, steps, stride=stride)
    for index, step in enumerate(steps):
        cells = np.arange(fields.shape[3 - axis])
        squares = (fields.take(cells[step:], 3 - axis) - fields.take(cells[:-step], 3 - axis)) ** 2
        squares = squares[:, :, ::stride]
        assert pairs[index] == np.isfinite(squares[0]).sum()
        assert_allclose(sums[:, index], np.nansum(squares, axis=(1, 2, 3)), rtol=1e-5)
