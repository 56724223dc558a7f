import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from geodask.model.polygons import inside

UTM = np.array([500000.0, 6700000.0])


def winding_is_odd(ring, x, y):
    towards = (ring @ [1, 1j])[:, None, None] - (x + 1j * y[:, None])
    turns = np.angle(np.roll(towards, -1, axis=0) / towards).sum(axis=0) / (2 * np.pi)
    return np.rint(turns) % 2 == 1


@given(st.integers(0, 10**6), st.integers(3, 12))
def test_agrees_with_the_winding_angle_at_any_origin(seed, vertices):
    random = np.random.default_rng(seed)
    ring = random.uniform(-3, 23, (vertices, 2))
    x, y = random.permutation(20) + 0.5, np.arange(15)[::-1] + 0.5
    expected = winding_is_odd(ring, x, y)
    assert_array_equal(inside([ring], x, y), expected)
    assert_array_equal(inside([ring + UTM], x + UTM[0], y + UTM[1]), expected)


def test_a_ring_within_a_ring_is_a_hole():
    square = np.array([[0, 0], [1, 0], [1, 1], [0, 1]])
    centres = np.arange(3) + 0.5
    assert_array_equal(inside([3 * square, square + 1], centres, centres), [[1, 1, 1], [1, 0, 1], [1, 1, 1]])


@pytest.mark.parametrize("origin", [np.zeros(2), UTM])
def test_polygons_that_share_edges_through_centres_claim_each_cell_once(origin):
    axis = 0.1 * np.arange(13)
    rim = axis[[[0, 0], [6, 0], [12, 0], [12, 6], [12, 12], [6, 12], [0, 12], [0, 6]]] + origin
    hub = axis[[6, 6]] + origin
    claims = sum(
        inside([[hub, rim[corner - 1], rim[corner]]], axis + origin[0], axis + origin[1]).astype(int)
        for corner in range(8)
    )
    assert_array_equal(claims, np.pad(np.ones((12, 12)), (0, 1)))
