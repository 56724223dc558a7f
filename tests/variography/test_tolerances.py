import math

import dask
import numpy as np
import pytest
from scipy.optimize import differential_evolution
from scipy.special import ellipkinc

import geodask as gd
from geodask.variography.correction import apparent_ranges, true_ranges
from geodask.variography.experimental import sample_semivariogram
from geodask.variography.tolerances import choose_tolerances
from geodask.variography.tolerances_geometry import tolerance_ratio
from geodask.variography.tolerances_penalty import Bootstrap, mean_penalties, penalty, semivariograms

CONE = {"angle_tolerance": 22.5}
MODEL = gd.Variogram(0.2, [gd.Spherical(0.8, 300)])


def test_four_and_one_look_as_derakhshan_says():
    assert apparent_ranges([4, 1], [CONE] * 2) == pytest.approx([3.184601, 1.024952], abs=5e-6)
    assert true_ranges([3.184601, 1.024952], [CONE] * 2) == pytest.approx([4, 1], abs=1e-5)


def test_a_bandwidth_narrows_the_angle_as_in_his_elliptic_integrals():
    squared, (major, minor) = 15 / 16, np.arctan([0.3 / (4 * math.sqrt(0.91)), 0.3 / math.sqrt(1 - 0.09 / 16)])
    expected = [
        (ellipkinc(math.pi / 2, squared) - ellipkinc(math.pi / 2 - major, squared)) / major,
        ellipkinc(minor, squared) / minor,
    ]
    assert apparent_ranges([4, 1], [CONE | {"bandwidth": 0.3}] * 2) == pytest.approx(expected)


def test_apparent_ranges_in_three_dimensions_are_mean_radii():
    turn, dip = np.meshgrid(*[(np.arange(1000) + 0.5) * math.pi / 2000] * 2)
    x, y, z = np.cos(dip) * np.cos(turn), np.cos(dip) * np.sin(turn), np.sin(dip)
    radii = ((x / 8) ** 2 + (y / 3) ** 2 + z**2) ** -0.5
    wide, high = np.tan(np.radians([30, 10]))
    regions = [np.hypot(y / wide, z / high) < x, np.hypot(x / wide, z / high) < y, dip > math.radians(67.5)]
    level = {"angle_tolerance": 30, "dip_tolerance": 10}
    seen = apparent_ranges([8, 3, 1], [level, level, CONE])
    assert seen == pytest.approx([radii[region].mean() for region in regions], rel=2e-3)


@pytest.mark.parametrize("bands", [{}, {"vertical_bandwidth": 0.4}, {"vertical_bandwidth": 0.4, "bandwidth": 0.2}])
def test_the_correction_undoes_the_tolerances_in_three_dimensions(bands):
    tolerances = [CONE | {"dip_tolerance": 10} | bands] * 3
    seen = apparent_ranges([8, 3, 1], tolerances)
    assert seen[0] < 7.9
    assert true_ranges(seen, tolerances) == pytest.approx([8, 3, 1], rel=1e-4)


def test_an_anisotropy_that_no_ellipse_shows_is_refused():
    with pytest.raises(gd.InputError, match="tolerances this wide"):
        true_ranges([4, 1], [{"angle_tolerance": 90}] * 2)


def test_omnidirectional_ratios_are_his_closed_forms():
    assert tolerance_ratio({"lag": 10, "lag_tolerance": 4}, 2) == pytest.approx(0.4)
    assert tolerance_ratio({"lag": 10, "lag_tolerance": 4}, 3) == pytest.approx(0.4 * (3 + 0.16) / 4)


@pytest.mark.parametrize("band", [0.2, 0.6, 5.0])
@pytest.mark.parametrize(("ndim", "dip"), [(2, None), (3, None), (3, 20)])
def test_ratios_are_shares_of_area_or_volume(ndim, dip, band):
    points = np.random.default_rng(0).uniform(0, 1.5, (400_000, 3)) * [1, 1, ndim == 3]
    x, y, z = points.T
    keywords = {"lag": 1, "lag_tolerance": 0.5, "angle_tolerance": 40, "bandwidth": band}
    keywords |= {"dip_tolerance": dip, "vertical_bandwidth": band / 2} if dip else {}
    inside = np.hypot(y / math.tan(math.radians(40)), z / math.tan(math.radians(dip or 40))) < x
    inside &= (np.hypot(y, 2 * z if dip else z) < band) & (np.abs(np.linalg.norm(points, axis=1) - 1) < 0.5)
    share = inside.mean() * 1.5**ndim / (math.pi if ndim == 2 else 4 * math.pi / 3)
    assert tolerance_ratio(keywords, ndim) == pytest.approx(share, rel=0.06)


def bootstrap(points, fields):
    first, second = np.triu_indices(len(points), 1)
    order = np.argsort(np.linalg.norm(points[second] - points[first], axis=1))
    first, second = first[order], second[order]
    return Bootstrap(MODEL, fields, first, second, points[second] - points[first], np.ones(len(first)), 50.0)


@pytest.mark.parametrize(
    "sector",
    [
        {"direction": (0.6, 0.8, 0.0), "bandwidth": 90},
        {"direction": (0.48, 0.64, 0.6), "dip_tolerance": 15, "vertical_bandwidth": 70, "bandwidth": 120},
        {"direction": (0.0, 0.0, 1.0), "bandwidth": 100},
    ],
)
def test_the_search_sees_the_semivariogram_that_its_keywords_give(sector):
    random = np.random.default_rng(0)
    points, fields = random.uniform(0, 600, (200, 3)), random.normal(size=(200, 2))
    keywords, pairs = (
        {"lag": 70, "lags": 5, "lag_tolerance": 55, "angle_tolerance": 35} | sector,
        bootstrap(points, fields),
    )
    distance, values, counts = semivariograms(pairs, (fields[pairs.first] - fields[pairs.second]) ** 2 / 2, keywords)
    expected = np.array(sample_semivariogram(points, fields[:, 1], **keywords))
    assert np.array([distance, values[:, 1], counts]) == pytest.approx(expected[:, expected[2] > 0])


def test_too_much_continuity_costs_half_and_short_lags_cost_more():
    assert penalty(np.array([[2.0, 0], [-2, 0], [0, 2]]), np.zeros(2), np.array([1, 4])).tolist() == [2, 1, 0.5]


def test_the_table_of_fits_gives_the_penalty_of_a_direct_fit():
    random = np.random.default_rng(1)
    points = random.uniform(0, 1000, (150, 3)) * [1, 1, 0]
    field = np.linalg.cholesky(gd.Variogram(0.5, [gd.Spherical(0.5, 200)]).covariance_matrix(points, points))
    field = field @ random.normal(size=(150, 1))
    keywords = {"lag": 50, "lags": 10, "lag_tolerance": 25, "angle_tolerance": 90, "direction": (1.0, 0.0, 0.0)}
    distance, value, pairs = sample_semivariogram(points, field[:, 0], **keywords)

    def curve(trial, lags):
        return gd.Variogram(1 - trial[0], [gd.Spherical(*trial)]).semivariance(lags[:, None])

    weights, steps = pairs / (distance + 25) ** 2, np.linspace(0.01, 1.99, 100)
    best = differential_evolution(
        lambda t: weights @ (curve(t, distance) - value) ** 2, [(0.02, 1), (40, 1400)], seed=0
    )
    expected = penalty(curve(best.x, 300 * steps), curve((0.8, 300), 300 * steps), steps)
    assert mean_penalties(bootstrap(points, field), [[keywords]]) == pytest.approx([expected], rel=0.15)


def test_anisotropy_asks_for_a_narrow_search_whatever_runs_the_trials():
    def on_dask(function, tasks):
        return dask.compute(*(dask.delayed(function)(*task) for task in tasks), scheduler="threads")

    coords, options = np.random.default_rng(0).uniform(0, 1000, (150, 2)), {"draws": 20, "lags": [30, 60, 400]}
    stretched = gd.Variogram(0.1, [gd.Spherical(0.9, (600, 100), 30)])
    choice = choose_tolerances(coords, stretched, **options)
    mapped = choose_tolerances(coords, stretched, mapper=on_dask, **options)
    assert mapped.chosen == choice.chosen
    np.testing.assert_array_equal(mapped.penalty, choice.penalty)
    row, column = np.unravel_index(np.nanargmin(choice.penalty), (10, 3))
    assert choice.chosen["lag"] == choice.lags[column] < 400
    assert choice.chosen["lag tolerance"] == choice.tolerance_ratios[row] * choice.lags[column]
    assert choice.chosen["tolerance ratio"] > 0
    assert choice.chosen["angle tolerance"] <= 30 or choice.chosen["bandwidth"] < 50
    assert choose_tolerances(coords, MODEL, **options).chosen["angle tolerance"] >= 60


def test_wells_get_vertical_tolerances_and_a_thin_horizontal_band():
    places = np.random.default_rng(0).uniform(0, 1000, (30, 2))
    coords = np.array([(x, y, z) for x, y in places for z in range(14)])
    choice = choose_tolerances(coords, gd.Variogram(0.1, [gd.Spherical(0.9, (500, 500, 4))]), draws=20, lags=[80, 160])
    assert choice.chosen["vertical bandwidth"] < 2
    assert choice.chosen["vertical lag"] <= 2
    for direction in choice.directions:
        assert np.count_nonzero(sample_semivariogram(coords, coords[:, 2], **direction.keywords).pairs) >= 2


def test_a_pure_nugget_has_no_tolerances_to_choose():
    with pytest.raises(gd.InputError, match="with a range"):
        choose_tolerances(np.arange(40.0).reshape(20, 2), gd.Variogram(1))
