import json

import numpy as np
import pytest
from hypothesis import given, seed, settings
from hypothesis import strategies as st

import geodask as gd
from tests.surfaces.published import CHARNWOOD, HOLE, SHKAPOVSKII, correlations, realization

CASES = {
    "1-D": (realization(1, 8, 1, correlation_distance=0.6), {"correlation_distance": 0.6}),
    "4-D": (realization(2, 40, 4, correlation_distance=[3, 4, 5, 6]), {"anisotropy": "axes"}),
    "rotated": (SHKAPOVSKII, {"correlation_distance": [0.6, 0.3], "azimuth": 30}),
    "two stages": (CHARNWOOD, {"two_stage": True, "anisotropy": "rotated", "mean": 60}),
}


@pytest.fixture(scope="module", params=CASES)
def case(request):
    (coords, values), keys = CASES[request.param]
    points = np.random.default_rng(0).uniform(0, 10, (30, coords.shape[1]))
    return gd.fit_surface(coords, values, **keys), coords, values, points


def test_values_and_variances_are_those_of_dense_kriging(case):
    surface, coords, values, points = case
    model = surface.parameters
    cross = correlations(coords, points, **model)
    weights = np.linalg.solve(correlations(coords, coords, **model), cross)
    np.testing.assert_allclose(surface(points), model["mean"] + (values - model["mean"]) @ weights, rtol=1e-7)
    np.testing.assert_allclose(surface.variance(points) / model["sill"], 1 - (weights * cross).sum(axis=0), atol=1e-8)
    assert not surface.variance(coords).any()


def test_the_gradient_is_that_of_finite_differences(case):
    surface, _, values, points = case
    differences = [(surface(points + step) - surface(points - step)) / 2e-5 for step in 1e-5 * np.eye(points.shape[1])]
    np.testing.assert_allclose(surface.gradient(points), np.transpose(differences), atol=1e-6 * np.ptp(values))


def test_the_integral_is_that_of_quadrature(case):
    surface, coords, _, _ = case
    ndim = coords.shape[1]
    nodes, weights = np.polynomial.legendre.leggauss(10 if ndim == 4 else 120)
    points = coords[0] + 2 + 2 * np.stack(np.meshgrid(*[nodes] * ndim), axis=-1)  # a corner is on a sample
    shares = np.prod(np.meshgrid(*[2 * weights] * ndim), axis=0)
    box = np.column_stack([coords[0], coords[0] + 4])
    assert surface.integral(box) == pytest.approx((surface(points) * shares).sum(), rel=1e-8)


def test_a_saved_surface_gives_the_same_bits(case, tmp_path):
    surface, _, _, points = case
    surface.save(file := tmp_path / "surface.json")
    loaded = gd.Surface.load(file)
    np.testing.assert_array_equal(loaded(points), surface(points))
    np.testing.assert_array_equal(loaded.variance(points), surface.variance(points))
    with pytest.raises(gd.InputError, match="overwrite=True"):
        surface.save(file)
    surface.save(file, overwrite=True)


def test_damaged_and_newer_files_are_refused(tmp_path):
    gd.fit_surface(*HOLE).save(file := tmp_path / "surface.json")
    document = json.loads(file.read_text())
    for key in document:
        with pytest.raises(gd.InputError, match="format" if key == "geodask_surface" else key):
            gd.Surface.load(document | {key: [-1]})
    file.write_bytes(b"\x80\x04")
    with pytest.raises(gd.InputError, match=r"surface\.json: it is not JSON"):
        gd.Surface.load(file)


@pytest.mark.parametrize("keys", [{}, {"estimator": "pairs"}, {"two_stage": True}, {"anisotropy": "rotated"}])
@pytest.mark.parametrize("data", [SHKAPOVSKII, HOLE, CHARNWOOD], ids=["Shkapovskii", "hole", "Charnwood"])
def test_the_published_data_are_interpolated_exactly(data, keys):
    np.testing.assert_allclose(gd.fit_surface(*data, **keys)(data[0]), data[1], rtol=1e-8)


@seed(1)
@settings(max_examples=20, deadline=None)
@given(st.integers(0, 10**6), st.integers(1, 4), st.integers(3, 25), st.sampled_from([1e-7, 1, 1e4]), st.booleans())
def test_any_samples_are_honoured_in_any_unit(number, ndim, count, unit, by_pairs):
    random = np.random.default_rng(number)
    coords, values = (
        unit * (random.permutation(count)[:, None] + random.random((count, ndim)) / 2),
        random.random(count),
    )
    surface = gd.fit_surface(coords, values / unit, estimator="pairs" if by_pairs else "likelihood")
    np.testing.assert_allclose(surface(coords) * unit, values, atol=1e-6)


def test_utm_coordinates_change_nothing():
    (coords, values), shift = SHKAPOVSKII, np.array([500_000, 6_700_000])
    near, far = (gd.fit_surface(100 * coords + offset, values) for offset in (0, shift))
    np.testing.assert_allclose(far(100 * coords + 13 + shift), near(100 * coords + 13), rtol=1e-6)


@pytest.mark.parametrize("gap", [0, 1e-9, 1e-3])
def test_twin_samples_are_merged(gap):
    coords, values = SHKAPOVSKII
    with pytest.warns(gd.GeodaskWarning, match="merged.*rows 0, 72"):
        surface = gd.fit_surface(np.r_[coords, coords[:1] + gap], np.r_[values, 504])
    assert surface(coords[0]) == pytest.approx(404, abs=0.5)
    assert surface.parameters["correlation_distance"][0] > 0.2


def test_missing_values_constants_and_lone_samples():
    with pytest.warns(gd.GeodaskWarning, match="dropped 2 of 4"):
        pair = gd.fit_surface([0, 1, 2, 3], [1, np.nan, 3, -999], correlation_distance=1)
    np.testing.assert_allclose(pair([0, 1, 2, 99, np.nan]), [1, 2, 3, 2, np.nan])
    lone = gd.fit_surface([[0, 0]], [5], mean=1, correlation_distance=2)
    assert lone([2, 0]) == pytest.approx(1 + 4 * np.exp(-0.5))
    with pytest.warns(gd.GeodaskWarning, match="flat"):
        flat = gd.fit_surface(HOLE[0], np.full(16, 0.1))
    assert (flat([1, 2]), flat.variance([1, 2]), flat.contours([0.1])["features"]) == (0.1, 0, [])


def test_too_long_a_distance_is_stabilized_and_said():
    with pytest.warns(gd.GeodaskWarning, match="nugget of .* missed by up to"):
        surface = gd.fit_surface(*SHKAPOVSKII, correlation_distance=3)
    found = surface(np.random.default_rng(0).uniform(0, 11, (500, 2)))
    assert 48 < found.min() < found.max() < 668


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: gd.fit_surface([0, 1], [1, 2]), "2 samples cannot.*Give correlation_distance"),
        (lambda: gd.fit_surface([], []), "no samples"),
        (lambda: gd.fit_surface([0, 1], [np.nan] * 2), "no sample has"),
        (lambda: gd.fit_surface(np.arange(5001), np.arange(5001)), "at most 5,000"),
        (lambda: gd.fit_surface(*HOLE, estimator="pair"), "estimator.*pairs"),
        (lambda: gd.fit_surface(*HOLE, correlation_distance=0), "correlation_distance"),
        (lambda: gd.fit_surface(*HOLE, correlation_distance=[1, 2, 3]), "each of the 2 axes"),
        (lambda: gd.fit_surface(*HOLE, azimuth=30), "azimuth"),
        (lambda: gd.fit_surface(*HOLE, two_stage=True, estimator="pairs"), "two_stage"),
        (lambda: gd.fit_surface(*HOLE)([1, 2, 3]), r"shape \(n, 2\)"),
        (lambda: gd.fit_surface(*HOLE).integral([(1, 0), (0, 1)]), "bounds"),
        (lambda: gd.fit_surface(*HOLE).contours(tolerance=0), "tolerance"),
        (lambda: gd.fit_surface(*HOLE).section([(1, 1), (1, 1)]), "no length"),
        (lambda: gd.fit_surface([0, 1, 2], [1, 2, 4]).contours(), "2-D"),
    ],
)
def test_bad_input_names_the_mend(call, words):
    with pytest.raises(gd.InputError, match=words):
        call()
