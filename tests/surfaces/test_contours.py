import contourpy
import numpy as np
import pytest
from hypothesis import given, seed, settings
from hypothesis import strategies as st
from scipy.spatial import KDTree

import geodask as gd
from tests.surfaces.published import HOLE, SHKAPOVSKII, realization


def lines(surface, *levels, **keys):
    features = surface.contours(*levels, **keys)["features"]
    return [(each["properties"]["level"], np.array(each["geometry"]["coordinates"])) for each in features]


def along(vertices, count=9):
    return np.linspace(vertices[:-1], vertices[1:], count).reshape(-1, 2)


def windings(vertices, point):
    angles = np.unwrap(np.arctan2(*(vertices - point).T[::-1]))
    return round((angles[-1] - angles[0]) / (2 * np.pi)) * (vertices[0] == vertices[-1]).all()


@pytest.mark.parametrize("shift", [(0, 0), (500_000, 6_700_000)])
def test_vertices_are_on_the_surface_and_chords_near_it(shift):
    surface = gd.fit_surface(SHKAPOVSKII[0] + shift, SHKAPOVSKII[1], estimator="pairs")
    found = lines(surface, [200, 360, 500], tolerance=0.05)  # two wells have exactly 360
    assert {level for level, _ in found} == {200, 360, 500}
    for level, vertices in found:
        assert np.abs(surface(vertices) - level).max() < 1e-5
        assert np.abs(surface(along(vertices)) - level).max() < 0.05


def test_the_lines_are_those_of_a_fine_raster():
    surface, axis = gd.fit_surface(*SHKAPOVSKII, estimator="pairs"), np.linspace(1, 9, 400)
    raster = contourpy.contour_generator(axis, axis, surface(np.stack(np.meshgrid(axis, axis), axis=-1)))
    for level in (150, 420):
        ours, theirs = [path for _, path in lines(surface, level, bounds=[(1, 9)] * 2)], raster.lines(level)
        lengths = [sorted(np.hypot(*np.diff(path, axis=0).T).sum() for path in paths) for paths in (ours, theirs)]
        np.testing.assert_allclose(*lengths, atol=0.03)


def test_the_contour_of_one_bump_is_its_ellipse():
    surface = gd.fit_surface([[3, 4]], [1], mean=0, correlation_distance=[2, 0.5], azimuth=90)
    [(_, vertices)] = lines(surface, np.exp(-0.5))
    np.testing.assert_allclose(np.hypot(*((vertices - (3, 4)) / (2, 0.5)).T), 1, atol=1e-7)
    assert windings(vertices, (3, 4)) == 1


def test_the_contours_of_the_hole_are_symmetric():
    surface = gd.fit_surface(*HOLE, mean=100, correlation_distance=1)
    for level in (10, 50, 90):
        paths = [path - 5 for _, path in lines(surface, level, bounds=[(0, 10)] * 2, tolerance=0.01)]
        assert -1 in [windings(path, (0, 0)) for path in paths]
        tree, vertices = KDTree(np.concatenate([along(path, 200) for path in paths])), np.concatenate(paths)
        for image in (vertices[:, ::-1], vertices * (1, -1), -vertices):
            assert tree.query(image)[0].max() < 2e-3


@pytest.mark.parametrize("distance", [0.01, 0.3])
def test_the_smallest_loop_around_a_sample_is_found(distance):
    coords, values = SHKAPOVSKII
    surface = gd.fit_surface(coords, values, correlation_distance=distance)
    found = lines(surface, [values.min() + 1e-3, values.max() - 1e-3])
    assert sum(windings(path, coords[values.argmax()]) for level, path in found if level > 600) == 1
    assert sum(windings(path, coords[values.argmin()]) for level, path in found if level < 600) == -1


def test_a_small_loop_around_a_peak_between_samples_is_found():
    surface = gd.fit_surface([[0, 0], [1, 0.3]], [1, 1], mean=0, correlation_distance=1)
    [(_, vertices)] = lines(surface, surface([0.5, 0.15]) - 1e-6)
    assert windings(vertices, (0.5, 0.15)) == 1


@seed(3)
@settings(max_examples=4, deadline=None)
@given(st.integers(0, 10**6), st.floats(0.3, 1), st.floats(0, 180), st.floats(0.5, 3))
def test_closed_contours_enclose_just_the_samples_above_their_level(number, across, azimuth, rise):
    model = {"correlation_distance": [1, across], "azimuth": azimuth}
    coords, values = realization(number, 25, **model)
    found = lines(gd.fit_surface(coords, values, mean=10, **model), 10 + rise, bounds=[(-5, 15)] * 2)
    assert [sum(windings(path, point) for _, path in found) for point in coords] == (values > 10 + rise).tolist()


def test_a_section_passes_through_the_wells_at_its_corners():
    coords, values = SHKAPOVSKII
    feature = gd.fit_surface(coords, values).section(coords[[0, 1, 1, 2]])
    profile, legs = feature["properties"], np.linalg.norm(np.diff(coords[:3], axis=0), axis=1)
    corners = [feature["geometry"]["coordinates"].index(well) for well in coords[:3].tolist()]
    np.testing.assert_allclose(np.take(profile["value"], corners), values[:3])
    np.testing.assert_allclose(np.take(profile["distance"], corners), np.r_[0, np.cumsum(legs)])
    assert np.take(profile["std"], corners).tolist() == [0, 0, 0]
