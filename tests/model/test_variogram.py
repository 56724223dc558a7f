import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import centres, covariances

import geodask as gd


@pytest.mark.parametrize(
    ("kind", "at_half", "at_range"),
    [
        (gd.Spherical, 0.3125, 0),
        (gd.Exponential, math.exp(-1.5), math.exp(-3)),
        (gd.Gaussian, math.exp(-0.75), math.exp(-3)),
    ],
)
def test_ranges_are_practical_and_sills_are_contributions(kind, at_half, at_range):
    model = gd.Variogram(nugget=0.5, structures=[kind(sill=2, range=10)])
    np.testing.assert_allclose(model.covariance([[0, 0], [3, 4], [0, -10]]), [2.5, 2 * at_half, 2 * at_range])


def test_the_rotated_nested_model_gives_kt3d(reference):
    folder = reference / "gslib/rotated"
    points, expected = (
        np.loadtxt(folder / "points.dat", skiprows=6),
        np.loadtxt(folder / "kt3d.out", skiprows=4),
    )
    structures = [gd.Spherical(50, (60, 30, 12), (30, 20, 10)), gd.Exponential(40, (90, 45, 20), (120, 0, 0))]
    model, coords = gd.Variogram(10, structures), points[:, :3]
    targets = centres(gd.Grid((10, 8, 3), (5, 5, 5), (10, 10, 10)))
    left = np.pad(covariances(model, coords, coords), (0, 1), constant_values=1)
    left[-1, -1] = 0
    right = np.vstack([covariances(model, coords, targets), np.ones(len(targets))])
    weights = np.linalg.solve(left, right)
    np.testing.assert_allclose(weights[:-1].T @ points[:, 3], expected[:, 0], atol=2e-3)
    np.testing.assert_allclose(100 - (weights * right).sum(axis=0), expected[:, 1], atol=2e-3)


def test_a_zonal_structure_does_not_vary_along_its_infinite_axes():
    model = gd.Variogram(structures=[gd.Spherical(1, (math.inf, math.inf, 10), (35,))])
    np.testing.assert_allclose(model.semivariance([[1e6, -3e5, 0], [70, 0, 5]]), [0, 0.6875])
    np.testing.assert_allclose(model.reach(), [math.inf, math.inf, 10])


@given(st.sampled_from([gd.Spherical, gd.Exponential, gd.Gaussian]), st.tuples(*[st.floats(-360, 360)] * 3))
def test_every_rotation_is_positive_definite(kind, angles):
    points = np.random.default_rng(0).uniform(0, 30, (60, 3))
    model = gd.Variogram(structures=[kind(1, (40, 15, 5), angles)])
    assert np.linalg.eigvalsh(model.covariance_matrix(points, points)).min() > -1e-10


@pytest.mark.parametrize("arguments", [(0, 5), (1, -5), (1, (1, 2, 3, 4)), (1, math.nan), (1, 5, (math.inf,))])
def test_an_impossible_structure_is_refused(arguments):
    with pytest.raises(gd.InputError, match="must be"):
        gd.Spherical(*arguments)
