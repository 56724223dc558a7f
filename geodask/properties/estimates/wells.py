"""Finding which samples of other variables lie in the wells of the one that is estimated."""

import numpy as np
from scipy.spatial import KDTree

from geodask.numerics.arrays import Array

# Positions that differ by less than this share of the data's extent are the same.
_SAME_PLACE = 1e-6


def wells_by_name(names: Array, wells: Array, other_names: Array) -> Array:
    """Give the well of each other name, or −1. `names` and `wells` have an entry for each of the variable's samples."""
    well_of = dict(zip(names.tolist(), wells.tolist(), strict=True))
    return np.array([well_of.get(name, -1) for name in other_names.tolist()], dtype=int)


def wells_by_position(coords: Array, wells: Array, other_coords: Array) -> Array:
    """Give the well that has a sample at each other position, or else one above or below it, or else −1."""
    reach = _SAME_PLACE * max(np.ptp(coords, axis=0).max(), 1.0)

    def nearest_well(axes: int) -> Array:
        _, rows = KDTree(coords[:, :axes]).query(other_coords[:, :axes], distance_upper_bound=reach)
        return np.r_[wells, -1][rows]  # where none is in reach, the tree gives the row past the last

    in_space, in_plan = nearest_well(3), nearest_well(2)
    return np.where(in_space >= 0, in_space, in_plan)
