"""The size of a field, and points that stand for all of it."""

import numpy as np

from geodask.model.domain import Domain
from geodask.numerics.arrays import Array

PROBES = 48


def extent_and_probes(domain: Domain) -> tuple[Array, Array]:
    """Give the field's size along x, y and z, and points that are spread evenly over it."""
    return np.array(domain.active_box().counts) * domain.grid.steps, domain.some_cells(PROBES) * domain.grid.steps
