"""Proportions by layer for the categories that a latent field's layering cannot move.

Raising a field in one layer favours the category at its high end. It cannot make a layer mostly of one that lies
between two others in the rule, such as a cemented bed. Those get a curve from the wells, where they show one.
"""

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree
from scipy.special import betaln

from geodask.model.truncation import Rule
from geodask.numerics.arrays import Array

# As how many wells the zone's share counts in each layer. The last stands for no curve at all.
_STRENGTHS = np.r_[np.geomspace(0.5, 100, 24), 1e5]
# The gain in log likelihood that chance passes in about one zone of a hundred.
_EVIDENCE = 2.7


def layer_chances(cells: Array, classes: Array, layers: int, shares: Array, rule: Rule) -> Array | None:
    """Give the classes' probabilities (class, layer), or None if the fields' own layering will do."""
    inside = (cells[:, 2] >= 0) & (cells[:, 2] < layers)
    cells, classes = cells[inside], classes[inside]
    if layers < 2 or not len(cells):
        return None
    counts = np.zeros((len(shares), layers))
    np.add.at(counts, (classes, cells[:, 2]), _one_for_each_well(cells))
    between = {member for band in rule[1:-1] for member in band} | {member for band in rule for member in band[1:-1]}
    odds = {
        number: found for number in sorted(between) if (found := _odds(counts[number], counts.sum(axis=0))) is not None
    }
    if not odds:
        return None
    chances = np.tile(shares[:, None], layers)
    curved, others = list(odds), [number for number in range(len(shares)) if number not in odds]
    for number, factor in odds.items():
        chances[number] = 1 / (1 + (1 / shares[number] - 1) / factor)
    chances[others] *= np.maximum(1 - chances[curved].sum(axis=0), 0.02) / shares[others].sum()
    for _ in range(20):  # so that the zone as a whole keeps its shares
        chances *= (shares / chances.mean(axis=1))[:, None]
        chances /= chances.sum(axis=0)
    return chances


def _one_for_each_well(cells: Array) -> Array:
    """Give weights by which a run of cells along a layer, as of a horizontal well, counts once."""
    pairs = KDTree(cells * [1, 1, 2]).query_pairs(1, p=np.inf, output_type="ndarray")
    links = coo_array((np.ones(len(pairs)), tuple(pairs.T)), shape=(len(cells), len(cells)))
    runs = connected_components(links, directed=False)[1]
    return np.asarray(1 / np.bincount(runs)[runs])


def _odds(found: Array, wells: Array) -> Array | None:
    """Give how many times the usual odds each layer has, under the likeliest beta-binomial distribution."""
    if not 0 < (share := found.sum() / wells.sum()) < 1:
        return None
    a, b = _STRENGTHS[:, None] * share, _STRENGTHS[:, None] * (1 - share)
    likelihoods = (betaln(found + a, wells - found + b) - betaln(a, b)).sum(axis=1)
    best = int(likelihoods.argmax())
    if likelihoods[best] - likelihoods[-1] < _EVIDENCE:
        return None
    return np.asarray((found + a[best]) / (wells - found + b[best]) * (1 - share) / share)
