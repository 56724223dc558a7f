"""The public variograms of scattered samples, against gamv and against every pair taken in turn."""

import tracemalloc

import dask
import numpy as np
import pytest
from distributed import Client
from hypothesis import given, seed, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import norm

import geodask as gd
from geodask.variography.experimental import sample_semivariogram
from geodask.variography.measures import MEASURES

CROSS = ["semivariogram", "covariance", "correlogram", "non_ergodic"]
CASES = [*((name, False) for name in [*MEASURES, 1.5]), *((name, True) for name in CROSS)]


def samples(count, dimensions, seed=0):
    random = np.random.default_rng(seed)
    coords, values = random.random((count, dimensions)), random.lognormal(size=count)
    return coords, values + 3 * coords[:, 0], values + random.random(count)


def by_definition(measure, first, second, tails, heads):
    a, b, change = first[tails], second[heads], first[heads] - first[tails]
    covariance = np.mean(a * b) - a.mean() * b.mean()
    return {
        "semivariogram": np.mean(change * (second[heads] - second[tails])) / 2,
        "madogram": np.mean(abs(change)) / 2,
        "rodogram": np.mean(abs(change) ** 0.5) / 2,
        1.5: np.mean(abs(change) ** 1.5) / 2,
        "general_relative": np.mean(change**2) / 2 / ((a.mean() + b.mean()) / 2) ** 2,
        "pairwise_relative": 2 * np.mean((change / (a + b)) ** 2),
        "covariance": covariance,
        "correlogram": covariance / (a.std() * b.std()),
        "non_ergodic": np.cov(first, second, bias=True)[0, 1] - covariance,
    }[measure]


def ordered_pairs(coords):
    tails, heads = np.nonzero(~np.eye(len(coords), dtype=bool))
    return tails, heads, coords[heads] - coords[tails]


@pytest.mark.parametrize("azimuth", [None, 250])
@pytest.mark.parametrize(("measure", "is_cross"), CASES)
def test_every_measure_follows_its_definition(measure, is_cross, azimuth):
    coords, values, other = samples(150, 2)
    other = other if is_cross else None
    found = gd.experimental_variogram(coords, values, lag=0.15, lags=4, azimuth=azimuth, measure=measure, other=other)
    tails, heads, apart = ordered_pairs(coords)
    length, bearing = np.hypot(*apart.T), np.degrees(np.arctan2(*apart.T)) % 360
    for k in range(5):
        chosen = (abs(length - 0.15 * k) < 0.075) & (azimuth is None or abs(bearing - azimuth) < 22.5)
        expected = by_definition(measure, values, other if is_cross else values, tails[chosen], heads[chosen])
        assert_allclose([found.value[k], found.distance[k]], [expected, length[chosen].mean()], rtol=1e-9)
        assert found.pairs[k] == chosen.sum() / (2 if azimuth is None else 1)


@pytest.mark.parametrize(("measure", "is_cross"), CASES)
def test_a_map_follows_the_definitions_on_near_level_pairs(measure, is_cross):
    coords, values, other = samples(200, 3)
    other = other if is_cross else None
    found = gd.variogram_map(coords, values, lag=0.2, lags=2, vertical_bandwidth=0.1, measure=measure, other=other)
    tails, heads, apart = ordered_pairs(coords)
    for (row, column), value in np.ndenumerate(found.value):
        centre = [float(found.x_lag[column]), float(found.y_lag[row]), 0]
        chosen = (abs(apart - centre) < 0.1).all(axis=1)
        expected = by_definition(measure, values, other if is_cross else values, tails[chosen], heads[chosen])
        assert_allclose(value, expected, rtol=1e-9)
        assert found.pairs.values[row, column] == chosen.sum() / (1 if any(centre) else 2)


def test_a_map_of_wells_pairs_samples_of_one_layer():
    coords = np.array([(x, y, z) for x in (0, 50, 100) for y in (0, 50) for z in range(30)])
    found = gd.variogram_map(coords, coords[:, 2] + coords[:, 0] / 50, lag=50, lags=1)
    assert_array_equal(found.pairs, 30 * np.array([[2, 3, 2], [4, 0, 4], [2, 3, 2]]))
    assert_allclose(found.value, [[0.5, 0, 0.5], [0.5, np.nan, 0.5], [0.5, 0, 0.5]])


@seed(7)
@settings(max_examples=40, deadline=None)
@given(st.integers(0, 10**6), st.floats(0.01, 2.5), st.floats(0, 360), st.floats(-80, 80), st.floats(10, 90))
def test_the_tolerances_select_the_pairs_that_gamv_would(seed, share, azimuth, dip, tolerance):
    coords, values, _ = samples(120, 3, seed)
    limits = {"angle_tolerance": tolerance, "dip_tolerance": 30, "bandwidth": 0.3, "vertical_bandwidth": 0.15}
    found = gd.experimental_variogram(
        coords, values, lag=0.1, lags=6, lag_tolerance=0.1 * share, azimuth=azimuth, dip=dip, **limits
    )
    tails, heads, apart = ordered_pairs(coords)
    length, in_plan = np.linalg.norm(apart, axis=1), np.hypot(*apart.T[:2])
    turn = np.arctan2(*apart.T[:2]) - np.radians(azimuth)
    tilt = np.arctan2(apart[:, 2], in_plan) - np.radians(dip)
    inside = (np.cos(turn) >= np.cos(np.radians(tolerance))) & (abs(in_plan * np.sin(turn)) <= 0.3)
    inside &= (abs(np.sin(tilt)) <= 0.5) & (abs(length * np.sin(tilt)) <= 0.15)
    classes = inside & (abs(length - 0.1 * np.arange(7)[:, None]) <= 0.1 * share)
    assert_array_equal(found.pairs, classes.sum(axis=1))
    assert_allclose((found.value * found.pairs).fillna(0), classes @ (values[heads] - values[tails]) ** 2 / 2)


def test_a_vertical_band_is_a_cylinder_and_a_level_one_a_slab():
    coords, values, _ = samples(200, 3)
    apart = ordered_pairs(coords)[2]
    in_plan, height = np.hypot(*apart.T[:2]), abs(apart[:, 2])
    vertical = gd.experimental_variogram(coords, values, lag=1, lags=2, dip=-90, angle_tolerance=45, bandwidth=0.2)
    level = gd.experimental_variogram(coords, values, lag=1, lags=2, dip_tolerance=45, vertical_bandwidth=0.2)
    assert 2 * vertical.pairs.sum() == np.sum(in_plan <= np.minimum(height, 0.2))
    assert 2 * level.pairs.sum() == np.sum(height <= np.minimum(in_plan, 0.2))


@pytest.mark.parametrize("block", range(9))
def test_agrees_with_gamv(reference, block):
    x, y, primary, secondary = gd.read_table(reference / "gslib/data/cluster.dat").to_numpy().T[:4]
    lines = (reference / "gslib/runs/gamv.out").read_text().splitlines()
    distance, value, pairs = np.loadtxt(lines[13 * block + 2 : 13 * block + 13])[:, 1:4].T
    values, other = [(primary, None), (primary, secondary), (secondary, None)][block // 3]
    azimuth, tolerance, band = [(0, 90, 50), (0, 22.5, 25), (90, 22.5, 25)][block % 3]
    limits = {"lag_tolerance": 3, "angle_tolerance": tolerance, "bandwidth": band, "dip_tolerance": tolerance}
    found = gd.experimental_variogram(np.c_[x, y], values, lag=5, lags=10, azimuth=azimuth, other=other, **limits)
    # gamv counts both ways in an omnidirectional direct variogram, and cuts its last class at half a lag.
    pairs /= 2 if tolerance == 90 and other is None else 1
    assert_array_equal(found.pairs[:-1], pairs[:-1])
    assert_allclose(found.distance[:-1], distance[:-1], atol=6e-4)
    assert_allclose(found.value[:-1], value[:-1], atol=1e-5, rtol=1e-6)


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({"transform": "log"}, np.log([9, 1, 4, 4])),
        ({"transform": "power"}, [3, 1, 2, 2]),
        ({"transform": "power", "exponent": 0.25}, np.sqrt([3, 1, 2, 2])),
        ({"transform": "rank"}, [0.8, 0.2, 0.5, 0.5]),
        ({"transform": "indicator", "threshold": 4}, [0, 1, 1, 1]),
        ({"transform": "normal_score"}, norm.ppf([7 / 8, 1 / 8, 0.5, 0.5])),
    ],
)
def test_transforms_along_a_line_leave_out_missing_values(keys, expected):
    with pytest.warns(gd.GeodaskWarning, match="dropped 3 of 7"):
        found = gd.experimental_variogram(range(7), [9, 1, 4, 4, np.nan, -999, -1e21], lag=1, lags=3, **keys)
    halves = [np.mean(np.subtract(expected[k:], expected[:-k]) ** 2) / 2 for k in (1, 2, 3)]
    assert_allclose(found.value, [np.nan, *halves])


@pytest.mark.parametrize(
    ("keys", "last", "lags"), [({}, 250, 15), ({"lag": 50}, 250, 5), ({"lags": 4, "azimuth": 90}, 150, 4)]
)
def test_by_default_the_classes_cover_half_the_field(keys, last, lags):
    found = gd.experimental_variogram([[0, 0], [100, 0], [300, 400]], [1, 2, 3], **keys)
    assert_allclose(found.lag, np.linspace(0, last, lags + 1))


def test_any_workers_give_the_same_bits():
    coords, values, _ = samples(9000, 2)
    in_turn = sample_semivariogram(coords, values, lag=0.02, lags=5)
    with dask.config.set(num_workers=3):
        on_threads = gd.experimental_variogram(coords, values, lag=0.02, lags=5)
    with Client(n_workers=2, threads_per_worker=1, processes=False, dashboard_address=None) as client:
        on_cluster = gd.experimental_variogram(coords, values, lag=0.02, lags=5)
        assert any("sum_part" in str(entry[0]) for entry in client.cluster.scheduler.transition_log)
    assert_array_equal(on_threads.to_dataarray(), in_turn)
    assert_array_equal(on_cluster.to_dataarray(), in_turn)


def test_memory_does_not_grow_with_the_pairs():
    coords, values, _ = samples(100_000, 2)
    gd.experimental_variogram(coords[:100], values[:100])
    tracemalloc.start()
    found = gd.experimental_variogram(coords, values, lag=0.005, lags=10)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert found.pairs.sum() > 4e7 and peak < 300 * len(values)


@pytest.mark.parametrize(
    ("wrong", "mend"),
    [
        ({"lag": -1}, "positive distance"),
        ({"lag": "far"}, "positive distance"),
        ({"lag": 1e-9}, "longer lag"),
        ({"lags": 2.5}, "whole number"),
        ({"lag_tolerance": -1}, "half a lag is usual"),
        ({"bandwidth": 1}, "Give an azimuth"),
        ({"azimuth": 0, "angle_tolerance": 120}, "from 0 to 90"),
        ({"azimuth": np.nan}, "clockwise"),
        ({"dip": 10}, "leave dip out"),
        ({"measure": "cressie"}, "Choose from semivariogram"),
        ({"measure": "pairwise_relative"}, "values of 0 or more"),
        ({"measure": "madogram", "other": [1, 2, 3]}, "Leave other out"),
        ({"other": [1, 2]}, "each of the 3"),
        ({"other": [1, np.nan, np.nan]}, "two samples"),
        ({"transform": "root"}, "Choose from log"),
        ({"transform": "log"}, "Add a constant"),
        ({"transform": "indicator"}, "threshold is None"),
        ({"threshold": 1}, 'transform="indicator"'),
    ],
)
def test_bad_arguments_come_with_the_mend(wrong, mend):
    with pytest.raises(gd.InputError, match=mend):
        gd.experimental_variogram([[0, 0], [100, 0], [300, 400]], [-1, 2, 3], **wrong)
