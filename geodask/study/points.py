"""Preparing a variable for simulation on points, where the samples keep their true positions."""

from geodask.errors import InputError
from geodask.kriging.stability import stabilize
from geodask.numerics.arrays import Array
from geodask.numerics.noise import stream_key
from geodask.simulation.lu import DenseSampler
from geodask.simulation.points import PointField
from geodask.study.variables import Variable


def build_point_field(variable: Variable, targets: Array, seed: int) -> PointField:
    if variable.section.method != "lu":
        raise InputError(f'{variable.section.method} needs a Grid. On points, use method="lu".')
    if variable.section.histogram_uncertainty != "none" or variable.other_models:
        raise InputError("histogram_uncertainty and variogram_uncertainty need a Grid.")
    coords = variable.samples.coords
    sampler = DenseSampler(stabilize(variable.model, coords, variable.scores), coords, targets)
    return PointField(sampler, variable.transform, stream_key(seed, variable.name), variable.scores)
