"""A normal vector that must stay above some limits, by exact Hamiltonian Monte Carlo (Pakman and Paninski, 2014)."""

import math

import numpy as np

from geodask.numerics.arrays import Array
from geodask.numerics.compiling import compiled

_JOURNEYS, _MOST_BOUNCES, _SWEEPS = 8, 20_000, 60


def draw_above(covariance: Array, limits: Array, random: np.random.Generator) -> Array:
    """Draw one with a mean of 0."""
    first, *velocities = random.standard_normal((1 + _JOURNEYS, len(limits))) @ np.linalg.cholesky(covariance).T
    if np.any(first < limits):
        _move_inside(first, covariance, limits)
        for velocity in velocities:
            _travel(first, velocity, covariance, limits)
    return first


@compiled()
def _move_inside(values: Array, covariance: Array, limits: Array) -> None:
    """Move to about the nearest allowed vector, as the covariance measures distance (Hildreth, 1957)."""
    pushes = np.zeros(len(values))
    for _ in range(_SWEEPS):
        for wall in range(len(values)):
            push = max((limits[wall] - values[wall]) / covariance[wall, wall], -pushes[wall])
            pushes[wall] += push
            for row in range(len(values) if push else 0):
                values[row] += push * covariance[wall, row]
    for row in range(len(values)):
        values[row] = max(values[row], limits[row] + 1e-9)


@compiled()
def _travel(values: Array, velocity: Array, covariance: Array, limits: Array) -> None:
    """Follow a quarter of an orbit, which ends at an independent draw if no wall is met."""
    left = math.pi / 2
    for _ in range(_MOST_BOUNCES):
        soonest, wall = left, -1
        for row in range(len(values)):
            radius = math.sqrt(values[row] ** 2 + velocity[row] ** 2)
            if radius > abs(limits[row]) and values[row] - limits[row] < radius * soonest:
                time = math.atan2(velocity[row], values[row]) + math.acos(limits[row] / radius)
                if time < soonest:
                    soonest, wall = max(time, 0.0), row
        cosine, sine = math.cos(soonest), math.sin(soonest)
        for row in range(len(values)):
            values[row], velocity[row] = (
                cosine * values[row] + sine * velocity[row],
                cosine * velocity[row] - sine * values[row],
            )
        if wall < 0:
            return
        left, bounce = left - soonest, 2 * min(velocity[wall], -1e-9) / covariance[wall, wall]
        for row in range(len(values)):
            velocity[row] -= bounce * covariance[wall, row]
