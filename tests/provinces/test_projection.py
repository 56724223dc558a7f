import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad

from geodask.provinces.projection import EqualArea

RADIUS, SQUARED_ECCENTRICITY = 6378.137, 0.00669437999014


def test_the_worked_example_of_epsg_method_9820():
    east, north = EqualArea(10, 52).project(np.array([[5.0, 50.0]]))[0] * 1000 + (4_321_000, 3_210_000)
    assert (east, north) == pytest.approx((3_962_799.45, 2_999_718.85), abs=0.01)


def test_the_geodesic_from_flinders_peak_to_buninyong():
    places = np.array([[144.42486789, -37.95103342], [143.92649553, -37.65282114]])
    first, second = EqualArea.about(places).project(places)
    assert np.hypot(*(first - second)) == pytest.approx(54.972271, rel=5e-5)


@given(st.floats(-180, 180), st.floats(-80, 74), st.floats(0.5, 8), st.floats(0.5, 6))
def test_a_box_keeps_its_area_on_the_ellipsoid_even_across_the_date_line(west, south, width, height):
    def strip(latitude):
        return (
            RADIUS**2
            * (1 - SQUARED_ECCENTRICITY)
            * np.cos(latitude)
            / (1 - SQUARED_ECCENTRICITY * np.sin(latitude) ** 2) ** 2
        )

    east, north = (west + width + 180) % 360 - 180, south + height
    box = np.array([[west, south], [east, south], [east, north], [west, north]])
    x, y = EqualArea.about(box).project_ring(box).T
    area = (x @ np.roll(y, -1) - y @ np.roll(x, -1)) / 2
    assert area == pytest.approx(np.radians(width) * quad(strip, *np.radians([south, north]))[0], rel=1e-5)
