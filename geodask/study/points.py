"""Preparing a variable for simulation on points, where the samples keep their true positions."""

import numpy as np

from geodask.errors import InputError
from geodask.kriging.stability import stabilize
from geodask.model.domain import Domain
from geodask.model.grid import Grid
from geodask.numerics.arrays import Array
from geodask.numerics.noise import stream_key
from geodask.simulation.lu import DenseSampler
from geodask.simulation.points import PointField
from geodask.study.variables import Variable


def domain_around(points: Array) -> Domain:
    """One cell that holds them all, for steps that need the area of interest."""
    lower, upper = points.min(axis=0), points.max(axis=0)
    return Domain(Grid([1] * points.shape[1], (lower + upper) / 2, np.where(upper > lower, upper - lower, 1.0)))


def build_point_field(variable: Variable, targets: Array, seed: int) -> PointField:
    if variable.section.method != "lu":
        raise InputError(f'{variable.section.method} needs a Grid. On points, use method="lu".')
    coords = variable.samples.coords
    sampler = DenseSampler(stabilize(variable.model, coords, variable.scores), coords, targets)
    return PointField(sampler, variable.transform, stream_key(seed, variable.name), variable.scores)
