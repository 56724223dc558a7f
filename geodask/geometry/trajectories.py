"""Well paths. Positions are easting, northing and depth below the datum of the maps."""

from dataclasses import dataclass

import numpy as np

from geodask.numerics.arrays import Array

# A straight piece this long strays from the sharpest arc that can be drilled by a few millimetres.
_PIECE = 2.0
_MOST_PIECES = 100_000


@dataclass(frozen=True, eq=False)
class Trajectory:
    """A well path that is straight between its stations, and goes straight on past the last."""

    depths: Array  # measured along the hole, rising
    positions: Array  # (station, 3)

    @classmethod
    def vertical(cls, x: float, y: float, datum: float) -> "Trajectory":
        return cls(np.array([0.0, 1.0]), np.array([[x, y, -datum], [x, y, 1 - datum]]))

    def at(self, depths: Array) -> Array:
        if len(self.depths) == 1:
            return self.positions[0] + np.outer(depths - self.depths[0], [0, 0, 1])
        after = np.clip(np.searchsorted(self.depths, depths), 1, len(self.depths) - 1)
        shares = (depths - self.depths[after - 1]) / (self.depths[after] - self.depths[after - 1])
        return self.positions[after - 1] + shares[:, None] * (self.positions[after] - self.positions[after - 1])

    def below(self, parent: "Trajectory") -> "Trajectory":
        """Give the whole path of a sidetrack, which is its parent's above its own first station."""
        above = parent.depths < self.depths[0]
        return Trajectory(
            np.r_[parent.depths[above], self.depths], np.vstack([parent.positions[above], self.positions])
        )

    def direction(self, depth: float) -> Array:
        return np.asarray(np.diff(self.at(depth + np.array([-2.0, 2.0])), axis=0)[0] / 4)

    def inclination(self, depth: float) -> float:
        """Give the inclination at a measured depth, in degrees from straight down."""
        east, north, down = self.direction(depth)
        return float(np.degrees(np.arctan2(np.hypot(east, north), down)))

    def nearest(self, position: Array) -> float:
        """Give the measured depth of the path's nearest point to a position. Coordinates that are NaN do not count."""
        stations = self.depths if len(self.depths) > 1 else self.depths[0] + np.arange(2.0)
        depths, known = np.r_[stations[:-1], stations[-1] + 1e4], np.isfinite(position)
        points = self.at(depths)[:, known]
        pieces = np.diff(points, axis=0)
        shares = ((position[known] - points[:-1]) * pieces).sum(axis=1) / np.maximum((pieces**2).sum(axis=1), 1e-12)
        shares = np.clip(shares, 0, 1)
        misses = np.linalg.norm(points[:-1] + shares[:, None] * pieces - position[known], axis=1)
        best = int(np.argmin(np.round(misses, 3)))
        return float(depths[best] + shares[best] * (depths[best + 1] - depths[best]))


def minimum_curvature(depths: Array, inclinations: Array, azimuths: Array) -> Trajectory:
    """Join the stations by circular arcs, from (0, 0, 0) at the first. Angles are in degrees."""
    tilt, turn = np.radians(inclinations), np.radians(azimuths)
    tangents = np.column_stack([np.sin(tilt) * np.sin(turn), np.sin(tilt) * np.cos(turn), np.cos(tilt)])
    # A last, straight piece gives the direction in which the well goes on.
    depths, tangents = np.r_[depths, depths[-1] + _PIECE], np.vstack([tangents, tangents[-1]])
    count = int(min(np.ptp(depths) / _PIECE, _MOST_PIECES))
    fine = np.union1d(depths, np.linspace(depths[0], depths[-1], count))
    fine = fine[np.isin(fine, depths) | (np.abs(fine - depths[np.searchsorted(depths, fine)]) > 1e-6)]
    before = np.searchsorted(depths, fine[:-1], side="right") - 1
    doglegs = np.maximum(2 * np.arcsin(np.linalg.norm(np.diff(tangents, axis=0), axis=1) / 2), 1e-9)[before]
    lengths, pieces = np.diff(depths)[before], np.diff(fine)
    # The chord of a piece of an arc lies along the tangent at its middle.
    middles = (fine[:-1] + pieces / 2 - depths[before]) / lengths
    weights = np.sin(np.array([1 - middles, middles]) * doglegs) / np.sin(doglegs)
    directions = weights[0, :, None] * tangents[before] + weights[1, :, None] * tangents[before + 1]
    chords = pieces * np.sinc(doglegs * pieces / lengths / (2 * np.pi))
    return Trajectory(fine, np.vstack([np.zeros(3), np.cumsum(directions * chords[:, None], axis=0)]))


def through(path: Trajectory, depths: Array, positions: Array) -> Trajectory:
    """Shift a path so that it has these positions at these depths. A coordinate that is NaN says nothing."""
    shifted, misses = path.positions.copy(), positions - path.at(depths)
    for axis, along in enumerate(misses.T):
        if np.any(known := np.isfinite(along)):
            shifted[:, axis] += np.interp(path.depths, depths[known], along[known])
    return Trajectory(path.depths, shifted)
