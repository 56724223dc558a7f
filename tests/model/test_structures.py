import math

import numpy as np
import pytest
from support import assert_gaussian, centres, dense_posterior

import geodask as gd
from geodask.kriging.systems import kriging_weights, pack_model
from geodask.model.spectrum import radial_spectrum

INF, H = math.inf, np.linspace(0, 3, 31)
MODELS = [
    gd.PoweredExponential(1, (30, 12), (30,), exponent=0.7),
    gd.GeneralizedSpherical(1, (20, 9), (70,), exponent=4),
    gd.Matern(1, (200, 15), (10,), smoothness=1.7),
    gd.CardinalSine(1, (9, 5), (45,)),
    gd.Cosine(1, (INF, 6), (20,)),
    gd.DampedCosine(1, 12, period=26),
    gd.Arma(1, (INF, 2), ar=(1.2, -0.6), ma=(0.3,)),
]


@pytest.mark.parametrize(
    ("ours", "exact"),
    [
        (gd.PoweredExponential(1, 1, exponent=2), gd.Gaussian(1, 1).correlation(H)),
        (gd.GeneralizedSpherical(1, 1, exponent=3), gd.Spherical(1, 1).correlation(H)),
        (gd.Matern(1, 1, smoothness=0.5), np.exp(-3 * H)),
        (gd.Matern(1, 1, smoothness=1.5), (1 + 4.749031386 * H) * np.exp(-4.749031386 * H)),
        (gd.Arma(1, 1, ar=0.8), np.interp(H, range(4), 0.8 ** np.arange(4))),
        (gd.Arma(1, 1, ma=0.5), np.interp(H, range(4), [1, -0.4, 0, 0])),
        (gd.Arma(1, 1, ar=(1.8, -0.9)), np.interp(H, range(4), [1, 18 / 19, 15.3 / 19, 11.34 / 19])),
    ],
)
def test_closed_forms(ours, exact):
    np.testing.assert_allclose(ours.correlation(H), exact, atol=1e-8)


@pytest.mark.parametrize(
    ("valid", "invalid", "ndim"),
    [
        (gd.GeneralizedSpherical(1, 1, exponent=3), gd.GeneralizedSpherical(1, 1, exponent=3.3), 3),
        (gd.GeneralizedSpherical(1, 1, exponent=4.3), gd.GeneralizedSpherical(1, 1, exponent=5), 2),
        (gd.DampedCosine(1, 1, period=2.1), gd.DampedCosine(1, 1, period=1.9), 2),
        (gd.DampedCosine(1, 1, period=3.7), gd.DampedCosine(1, 1, period=3.3), 3),
    ],
)
def test_a_model_is_refused_just_where_its_spectrum_turns_negative(valid, invalid, ndim):
    assert radial_spectrum(invalid, ndim, 14)[1].min() < -2e-7 < radial_spectrum(valid, ndim, 14)[1].min()
    valid.check_dimensions(ndim)
    with pytest.raises(gd.InputError, match=f"no covariance in {ndim}-D"):
        invalid.check_dimensions(ndim)


@pytest.mark.parametrize(
    ("structure", "message"),
    [
        (gd.Cosine(1, 5), "one direction only"),
        (gd.Arma(1, 5, ar=0.5), "one direction only"),
        (gd.Power(1, 5, exponent=1), "no sill"),
    ],
)
def test_simulation_refuses_with_the_reason(structure, message):
    with pytest.raises(gd.InputError, match=message):
        gd.simulate(gd.Grid((4, 4), (0, 0), (1, 1)), gd.Variogram(0, [structure]))


@pytest.mark.slow
@pytest.mark.parametrize("structure", MODELS, ids=lambda structure: structure.name)
def test_every_model_kriges_and_simulates_as_the_dense_calculation(structure):
    grid, model = gd.Grid((10, 8), (0, 0), (2, 2)), gd.Variogram(0.05, [structure])
    offsets = np.random.default_rng(0).integers(-900, 900, (12, 3)).astype(np.int32) * np.int32([1, 1, 0])
    weights, _ = kriging_weights(pack_model(model, np.full(3, 0.01)), offsets, np.array([0, 12]))
    points = offsets * 0.01
    np.testing.assert_allclose(
        weights, np.linalg.solve(model.covariance_matrix(points, points), model.covariance(points)), atol=1e-4
    )
    coords, values = centres(grid)[[3, 44, 70]], np.array([1.0, -1, 0.5])
    fields = gd.simulate(grid, model, coords, values, realizations=1200, transform="none").values
    assert_gaussian(fields.reshape(1200, -1), *dense_posterior(model, centres(grid), coords, values))


def test_the_proportional_effect_scales_the_whole_model():
    model = gd.Variogram(1, [gd.Spherical(2, 10)]).with_proportional_effect(6, 3)
    np.testing.assert_allclose(model.semivariance([[1e-9, 0], [20, 0]]), [4, 12])
