"""Which wells are left out together."""

from collections.abc import Mapping

import numpy as np
from scipy.spatial import KDTree

from geodask.numerics.arrays import Array

# A fold costs nearly a run, since everything is inferred again.
_MOST_WELLS_ALONE, _USUAL_FOLDS = 10, 5
_NEIGHBOURS = 16


def deal_folds(places: Mapping[str, Array], folds: int | None) -> list[list[str]]:
    """Put near wells in different folds, so that each keeps the neighbours that it would have if left out alone.

    Wells that are far apart also miss independently, as the verdict takes them to.
    """
    names, points = list(places), np.array(list(places.values()))
    folds = folds or (len(names) if len(names) <= _MOST_WELLS_ALONE else _USUAL_FOLDS)
    if folds >= len(names):
        return [[name] for name in names]
    distances, neighbours = KDTree(points).query(points, k=min(_NEIGHBOURS + 1, len(names)))
    nearness = np.maximum(distances, 1e-6) ** -4.0  # steep, so that the nearest neighbour decides
    dealt, sizes, room = np.full(len(names), folds), np.zeros(folds), -(-len(names) // folds)
    for well in np.argsort(distances[:, 1], kind="stable"):  # the most crowded have the first choice
        crowding = np.bincount(dealt[neighbours[well]], nearness[well], minlength=folds + 1)[:folds]
        dealt[well] = np.lexsort((sizes, crowding, sizes >= room))[0]
        sizes[dealt[well]] += 1
    return [[names[well] for well in np.flatnonzero(dealt == fold)] for fold in np.unique(dealt)]
