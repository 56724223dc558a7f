import math
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import geodask as gd
from geodask.variography.automatic import fit_samples, refit
from geodask.variography.automatic_directions import default_directions, measure_layout
from geodask.variography.experimental import sample_semivariogram
from geodask.variography.fitting import Template
from geodask.variography.fitting_classes import pair_classes

ROTATED = gd.Variogram(0.1, [gd.Spherical(0.9, (360, 120), 60)])
ROUND = gd.Variogram(0.1, [gd.Spherical(0.9, 250)])
LAYERED = gd.Variogram(0.1, [gd.Spherical(0.9, (300, 300, 6))])


def draw(model, coords, seed):
    noise = np.random.default_rng([seed, 1]).normal(size=len(coords))
    return np.linalg.cholesky(model.covariance_matrix(coords, coords)) @ noise


def scattered(model, count, seed=0):
    coords = np.random.default_rng(seed).uniform(0, 1000, (count, 2))
    return coords, draw(model, coords, seed)


def wells(count=50, levels=20, drift=0.0):
    places = np.random.default_rng(2).uniform(0, 1000, (count, 2))
    return np.array([(x + drift * z, y, z) for x, y in places for z in range(levels)])


def curve(model, azimuth=0.0, dip=0.0, lag=20.0):
    turn, tilt, distance = math.radians(azimuth), math.radians(dip), lag * np.arange(1, 26)
    axis = [math.sin(turn) * math.cos(tilt), math.cos(turn) * math.cos(tilt), math.sin(tilt)]
    columns = {"distance": distance, "value": model.semivariance(distance[:, None] * axis), "pairs": np.full(25, 50)}
    return xr.Dataset({k: ("lag", v) for k, v in columns.items()}, attrs={"azimuth": azimuth, "dip": dip})


def numbers(model):
    return [model.nugget, *(x for s in model.structures for x in (s.sill, *s.range, *s.angles))]


# He prints no pair counts, and for appendix C only some parameters, so the comparison is unweighted, with his
# tabulated curves, in his own families. His exponents hold along one direction only.
@pytest.mark.parametrize(
    ("case", "structures"),
    [
        ("A spherical", ["generalized_spherical"]),
        ("A exponential", ["exponential"]),
        ("A powered", ["powered_exponential"]),
        ("B", ["generalized_spherical"] * 2),
        ("C east", ["generalized_spherical"]),
        ("C north", ["powered_exponential"]),
        ("C northeast", ["powered_exponential"]),
        ("C northwest", ["generalized_spherical", "cardinal_sine"]),
    ],
)
def test_fits_are_at_least_as_close_as_honores(case, structures):
    rows = pd.read_csv(Path(__file__).with_name("honore.csv"), comment="#").query("case == @case")
    model = gd.fit_variogram(rows.assign(pairs=1).to_xarray(), structures=structures, ndim=1, distance_power=0)
    ours = model.semivariance(rows[["distance"]].to_numpy())
    assert np.linalg.norm(ours - rows.value) < np.linalg.norm(rows.fitted - rows.value)


@pytest.mark.parametrize(
    ("truth", "directions"),
    [
        (gd.Variogram(0.2, [gd.Exponential(3, 200)]), [(0, 0, 20)]),
        (gd.Variogram(0.2, [gd.Spherical(1, 90), gd.Spherical(2, 400)]), [(0, 0, 20)]),
        (ROTATED, [(azimuth, 0, 20) for azimuth in (0, 45, 90, 135)]),
        (ROTATED, [(60, 0, 20), (150, 0, 20)]),
        (gd.Variogram(0.1, [gd.Spherical(1, (300, 100, 8), 20)]), [(20, 0, 20), (110, 0, 20), (0, 90, 1)]),
    ],
)
def test_exact_curves_give_back_their_model(truth, directions):
    fitted = gd.fit_variogram([curve(truth, *direction) for direction in directions])
    assert [s.name for s in fitted.structures] == [s.name for s in truth.structures]
    assert numbers(fitted) == pytest.approx(numbers(truth), rel=1e-3)


@pytest.mark.parametrize(
    "structure",
    [
        gd.Matern(1, 200, smoothness=1.5),
        gd.PoweredExponential(1, 200, exponent=0.7),
        gd.DampedCosine(1, 400, period=150),
        gd.CardinalSine(1, 90),
    ],
    ids=lambda structure: structure.name,
)
def test_further_parameters_are_found(structure):
    truth = gd.Variogram(0.1, [structure])
    fitted = gd.fit_variogram(curve(truth), structures=[structure.name], ndim=1)
    lags = np.arange(10.0, 500)[:, None]
    assert fitted.semivariance(lags) == pytest.approx(truth.semivariance(lags), abs=1e-3)


def test_a_rotated_model_is_recovered_from_simulated_fields():
    fits = [fit_samples(*scattered(ROTATED, 600, seed), sill=1.0) for seed in range(12)]
    mains = [max(fit.structures, key=lambda structure: structure.sill) for fit in fits]
    assert np.sqrt(np.mean([(main.angles[0] - 60) ** 2 for main in mains])) < 10
    assert np.median([main.range for main in mains], axis=0) == pytest.approx([360, 120], rel=0.2)
    assert [fit.sill for fit in fits] == pytest.approx([1] * 12, abs=1e-12)


@pytest.mark.parametrize("drift", [0.0, 0.2])
def test_wells_give_the_horizontal_and_the_vertical_range(drift):
    coords = wells(drift=drift)
    fits = [
        gd.fit_variogram(coords, 5 + 2 * draw(LAYERED, coords, seed), structures=["spherical"]) for seed in range(5)
    ]
    assert np.median([fit.structures[0].range for fit in fits], axis=0) == pytest.approx((300, 300, 6), rel=0.2)
    assert np.median([fit.sill for fit in fits]) == pytest.approx(4, rel=0.15)


def test_two_scales_are_nested():
    truth = gd.Variogram(0.05, [gd.Spherical(0.5, 8), gd.Spherical(0.45, 120)])
    coords = np.arange(2000.0)[:, None]
    short, long = fit_samples(coords, draw(truth, coords, 0), sill=None).structures
    assert 4 < short.range[0] < 16 and 60 < long.range[0] < 240


def test_few_wells_get_a_plain_model_with_a_range_that_they_can_see():
    fits = [fit_samples(*scattered(ROUND, 30, seed), sill=1.0) for seed in range(20)]
    assert sum(len(fit.structures[0].range) == 1 for fit in fits) >= 18
    assert all(len(fit.structures) == 1 and 60 < fit.structures[0].range[0] < 1400 for fit in fits)


@pytest.mark.parametrize("gridded", [False, True])
def test_the_fit_ignores_the_origin_and_the_units(gridded):
    coords = np.mgrid[:15, :15].reshape(2, -1).T * 61.3 if gridded else scattered(ROTATED, 225)[0]
    values = draw(ROTATED, coords, 1)
    here = fit_samples(coords, values, sill=None)
    there = fit_samples(coords + [512_345.6, 6_712_345.7], 1e-4 * values, sill=None)
    assert numbers(there.scaled(1e8)) == pytest.approx(numbers(here), rel=1e-3, abs=1e-6)


def test_what_is_given_stays_and_the_rest_is_fitted():
    coords, values = scattered(ROTATED, 400)
    given = [{"model": "spherical", "range": [360, 120]}]
    turned = gd.fit_variogram(coords, values, nugget=0.1, structures=given, sill=1)
    assert (turned.nugget, turned.structures[0].range) == (0.1, (360, 120))
    assert turned.structures[0].angles[0] == pytest.approx(60, abs=25)  # one field; the search starts from 90
    given = [{"model": "matern", "smoothness": 0.5, "sill": 0.7, "angles": [60]}]
    found = gd.fit_variogram(coords, values, structures=given).structures[0]
    assert (found.smoothness, found.sill, found.angles) == (0.5, 0.7, (60,))
    assert found.range[0] > 1.25 * found.range[1]


def test_a_refit_follows_the_new_values_and_keeps_the_form():
    coords, values = scattered(ROTATED, 500)
    turned = refit(coords, values, gd.Variogram(0.4, [gd.Spherical(0.6, (200, 150), 120)]))
    assert turned.structures[0].angles[0] == pytest.approx(60, abs=25)
    assert turned.sill == pytest.approx(1)
    plain = refit(coords, values, gd.Variogram(0.4, [gd.Exponential(0.6, 900)]), template=Template(nugget=0.05))
    assert (plain.nugget, plain.structures[0].name, len(plain.structures[0].range)) == (0.05, "exponential", 1)
    assert plain.structures[0].range[0] < 500


@pytest.mark.parametrize("sill", [None, 1.0])
def test_a_refit_to_the_same_values_changes_little(sill):
    coords, values = scattered(gd.Variogram(0.02, [gd.Spherical(1, 900)]), 60)
    model = fit_samples(coords, values / values.std(), sill=sill)
    assert numbers(refit(coords, values / values.std(), model)) == pytest.approx(numbers(model), rel=0.05, abs=0.01)


def test_a_stray_well_changes_little():
    coords, values = scattered(ROUND, 80)
    near = fit_samples(coords, values, sill=1.0)
    far = fit_samples(np.vstack([coords, [1e6, 1e6]]), np.append(values, 0), sill=1.0)
    assert far.structures[0].range == pytest.approx(near.structures[0].range, rel=0.15)


def test_a_class_expects_the_model_averaged_over_its_own_lags():
    """Columns of Cholesky's factor sum to the exact expected squares."""
    points = np.column_stack([scattered(ROTATED, 150)[0], np.zeros(150)])
    factor, layout = np.linalg.cholesky(ROTATED.covariance_matrix(points, points)), measure_layout(points)
    classes = [pair_classes(points, column.copy(), layout, np.eye(3)) for column in factor.T]
    expected = np.sum([each.value for each in classes], axis=0)
    assert ROTATED.semivariance(classes[0].lags).mean(axis=1) == pytest.approx(expected, abs=0.04)


@pytest.mark.parametrize("coords", [scattered(ROUND, 40)[0], wells(), wells(drift=0.2)], ids=["2-D", "wells", "slant"])
def test_default_directions_find_pairs(coords):
    directions = default_directions(coords, (30,))
    assert [direction.name for direction in directions] == ["major", "minor", "vertical"][: coords.shape[1]]
    assert directions[0].axis == pytest.approx([0.5, 0.75**0.5, 0])
    for direction in directions:
        assert sample_semivariogram(coords, coords[:, 0], **direction.keywords).pairs[1:].min() >= 10


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"values": np.r_[np.arange(9.0), np.full(21, np.nan)]}, "9 samples are too few"),
        ({"values": np.full(30, 2.5)}, "every sample is 2.5"),
        ({"coords": np.full((30, 2), 500.0)}, "at one place"),
        ({"structures": ["circular"]}, "one of spherical"),
        ({"structures": "spherical"}, "must be a list"),
        ({"structures": [{"model": "spherical", "exponent": 2}]}, "not exponent"),
        ({"structures": [{"model": "spherical", "range": -1}]}, "range must be"),
        ({"structures": ["cosine"]}, "one direction only"),
        ({"nugget": 1.5, "sill": 1}, "add up to 1.5"),
        ({"nugget": -1}, "nugget must be"),
        ({"sill": 0}, "sill must be"),
        ({"ndim": 2}, "for an experimental"),
        ({"coords": curve(ROUND).drop_vars("pairs"), "values": None}, "lacks pairs"),
        ({"coords": curve(ROUND).isel(lag=[0, 1]), "values": None}, "2 lag classes"),
        ({"coords": curve(ROUND).assign_attrs(measure="madogram"), "values": None}, "not to the measure madogram"),
    ],
)
def test_bad_input_is_refused_with_its_cause(change, message):
    coords, values = scattered(ROUND, 30)
    with pytest.raises(gd.InputError, match=message):
        gd.fit_variogram(**{"coords": coords, "values": values} | change)
