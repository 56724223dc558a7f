"""Longitude and latitude as kilometres on a plane that keeps areas."""

import math
from dataclasses import dataclass

import numpy as np

from geodask.numerics.arrays import Array

# WGS 84, in km.
_EQUATORIAL_RADIUS, _FLATTENING = 6378.137, 1 / 298.257223563
_ECCENTRICITY = math.sqrt(_FLATTENING * (2 - _FLATTENING))


def _zone(latitude: Array | float) -> Array:
    """The area between the equator and a latitude in radians, over πa²."""
    sine = _ECCENTRICITY * np.sin(latitude)
    return (1 - _ECCENTRICITY**2) / _ECCENTRICITY * (sine / (1 - sine**2) + np.arctanh(sine))


def _authalic(latitude: Array | float) -> Array:
    """The latitude that bounds the same area on a sphere as large as the ellipsoid."""
    return np.arcsin(np.clip(_zone(latitude) / _zone(math.pi / 2), -1, 1))


@dataclass(frozen=True)
class EqualArea:
    """Lambert's azimuthal equal-area projection of the WGS 84 ellipsoid, about a centre in degrees.

    >>> EqualArea(2, 59).project(np.array([[2, 60], [3, 59]])).round(1).tolist()
    [[0.0, 111.4], [57.5, 0.4]]
    """

    longitude: float
    latitude: float

    @classmethod
    def about(cls, places: Array) -> "EqualArea":
        """Centre on whole degrees, so that one more discovery seldom moves the map. The date line is no edge."""
        longitudes = places[0, 0] + _turn(places[:, 0] - places[0, 0])
        middle = [(values.min() + values.max()) / 2 for values in (longitudes, places[:, 1])]
        return cls(float(np.rint(_turn(middle[0]))), float(np.clip(np.rint(middle[1]), -89, 89)))

    @property
    def crs(self) -> str:
        """The projection as PROJ and GIS programs spell it."""
        return f"+proj=laea +lat_0={self.latitude:g} +lon_0={self.longitude:g} +datum=WGS84 +units=km"

    def project(self, places: Array) -> Array:
        """(longitude, latitude) rows become (east, north)."""
        centre = math.radians(self.latitude)
        turn = np.radians(places[:, 0] - self.longitude)
        # The latitudes on the sphere: of the centre, and of the places.
        first, second = _authalic(centre), _authalic(np.radians(places[:, 1]))
        radius = _EQUATORIAL_RADIUS * np.sqrt(_zone(math.pi / 2) / 2)
        # The sphere's parallel is not quite the ellipsoid's. This makes the scale at the centre true in all directions.
        parallel = _EQUATORIAL_RADIUS * math.cos(centre) / math.sqrt(1 - (_ECCENTRICITY * math.sin(centre)) ** 2)
        stretch = parallel / (radius * np.cos(first))
        cosine = np.sin(first) * np.sin(second) + np.cos(first) * np.cos(second) * np.cos(turn)
        scale = radius * np.sqrt(2 / np.maximum(1 + cosine, 1e-12))
        east = np.cos(second) * np.sin(turn)
        north = np.cos(first) * np.sin(second) - np.sin(first) * np.cos(second) * np.cos(turn)
        return np.column_stack([scale * east * stretch, scale * north / stretch])

    def project_ring(self, ring: Array) -> Array:
        """Edges are straight in degrees, so that a box follows its meridians and parallels."""
        steps = np.roll(ring, -1, axis=0) - ring
        steps[:, 0] = _turn(steps[:, 0])
        degrees = np.abs(steps).max(axis=1)
        counts = np.maximum(np.ceil(degrees / 0.1), 1).astype(int)
        edges = [start + np.outer(np.arange(n) / n, step) for start, step, n in zip(ring, steps, counts, strict=True)]
        return self.project(np.concatenate(edges))


def _turn(degrees: Array) -> Array:
    """Wrap an angle to between −180° and 180°."""
    return (degrees + 180) % 360 - 180
