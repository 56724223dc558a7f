import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from support import covariances

import geodask as gd
from geodask.kriging.systems import kriging_weights, pack_model

MODEL = gd.Variogram(
    0.1,
    [
        gd.Spherical(0.4, (30, 12, 6), (30, 20, 10)),
        gd.Exponential(0.3, (50, 20, 9), (120,)),
        gd.Gaussian(0.2, 25),
    ],
)


@given(st.lists(st.integers(0, 30), min_size=1, max_size=40))
def test_lanes_of_unequal_systems_equal_dense_solves(sizes):
    random, starts = np.random.default_rng(len(sizes)), np.r_[0, np.cumsum(sizes)]
    offsets = random.integers(-2000, 2000, (starts[-1], 3)).astype(np.int32)
    weights, variances = kriging_weights(pack_model(MODEL, np.full(3, 0.01)), offsets, starts)
    for system, variance in enumerate(variances):
        rows = slice(starts[system], starts[system + 1])
        points = offsets[rows] * 0.01
        exact = np.linalg.solve(covariances(MODEL, points, points), MODEL.covariance(points))
        np.testing.assert_allclose(weights[rows], exact, atol=1e-10)
        assert abs(variance - (1 - exact @ MODEL.covariance(points))) < 1e-10


def test_a_singular_system_drops_the_redundant_neighbour_and_no_variance_is_negative():
    model = pack_model(gd.Variogram(structures=[gd.Spherical(1, 10)]), np.ones(3))
    offsets = np.array([[5, 0, 0], [5, 0, 0], [0, 0, 0], [1, 1, 0]], dtype=np.int32)
    weights, variances = kriging_weights(model, offsets, np.array([0, 2, 4]))
    np.testing.assert_allclose(weights, [0.3125, 0, 1, 0], atol=1e-12)
    assert variances[1] == 0
