"""Finding the truncation rule under which the contacts in the wells are likeliest."""

from collections.abc import Iterator

import numpy as np
from scipy.linalg import eigh
from scipy.spatial import KDTree
from scipy.special import ndtr, owens_t

from geodask.model.truncation import Cuts, Rule, cuts_of
from geodask.numerics.arrays import Array

# The correlations that are tried between the latent scores of two cells that touch.
_CORRELATIONS = np.array([0.0, 0.4, 0.65, 0.8, 0.9, 0.95, 0.98])[:, None, None]
# In log likelihood: what a change must gain, and what a second field must.
_LEAST_GAIN, _COST_OF_A_FIELD = 0.5, 2.0
_LEAST_CHANCE = 1e-4
_MOST_TO_CLIMB = 12  # classes. The climb's time grows with the fifth power of their number


def touching_pairs(cells: Array, steps: Array) -> Array:
    """Give the rows (pair, 2) of cells that follow each other down a well; with no logs, of nearest neighbours."""
    if len(cells) < 2:
        return np.empty((0, 2), dtype=int)
    pairs = KDTree(cells).query_pairs(1, p=np.inf, output_type="ndarray")
    if len(logged := pairs[cells[pairs[:, 0], 2] != cells[pairs[:, 1], 2]]):
        return logged
    nearest = KDTree(cells * steps).query(cells * steps, k=2)[1]
    return np.unique(np.sort(nearest, axis=1), axis=0)


def likeliest_rule(contacts: Array, shares: Array) -> Rule:
    """Climb from the order of the codes, a move at a time. `contacts` counts the touching pairs by their classes."""
    contacts = (contacts + contacts.T) / 2
    if len(shares) > _MOST_TO_CLIMB:
        return _in_one_row(contacts)
    rule: Rule = tuple((number,) for number in range(len(shares)))
    best = _fit(rule, contacts, shares)
    while True:
        fits = {other: _fit(other, contacts, shares) for other in dict.fromkeys(_one_move_from(rule))}
        other = max(fits, key=fits.__getitem__, default=rule)
        if fits.get(other, best) < best + _LEAST_GAIN:
            return rule if min(rule[0]) < min(rule[-1]) else rule[::-1]
        rule, best = other, fits[other]


def _in_one_row(contacts: Array) -> Rule:
    """Order the classes by the Fiedler vector of their contacts (Atkins, Boman and Hendrickson, 1998)."""
    # A faint chain in the order of the codes joins the classes that touch no other.
    links = contacts + 1e-3 * (np.eye(len(contacts), k=1) + np.eye(len(contacts), k=-1))
    np.fill_diagonal(links, 0)
    degrees = np.diag(links.sum(axis=1))
    order = np.argsort(eigh(degrees - links, degrees)[1][:, 1], kind="stable").tolist()
    return tuple((number,) for number in (order if order[0] < order[-1] else order[::-1]))


def _one_move_from(rule: Rule) -> Iterator[Rule]:
    """Give the rules that merge two neighbouring bands, or move one class to a band of its own or into another."""
    for number in range(len(rule) - 1 if len(rule) > 2 else 0):
        yield (*rule[:number], rule[number] + rule[number + 1], *rule[number + 2 :])
    for moved in [member for band in rule for member in band]:
        rest = tuple(left for band in rule if (left := tuple(member for member in band if member != moved)))
        for place in range(len(rest) + 1):
            yield (*rest[:place], (moved,), *rest[place:])
        for number, band in enumerate(rest if len(rest) > 1 else ()):
            for place in range(len(band) + 1):
                yield (*rest[:number], (*band[:place], moved, *band[place:]), *rest[number + 1 :])


def _fit(rule: Rule, contacts: Array, shares: Array) -> float:
    fields = cuts_of(rule)
    return sum(_fit_of_field(cuts, contacts, shares) for cuts in fields) - _COST_OF_A_FIELD * len(fields)


def _fit_of_field(cuts: Cuts, contacts: Array, shares: Array) -> float:
    """Give how much likelier the contacts are than if the cells were independent, at the best correlation."""
    low, high = (np.clip(limit, -8, 8) for limit in cuts.limits(cuts.summed(shares)))
    together = _below_both(high, high) - _below_both(high, low) - _below_both(low, high) + _below_both(low, low)
    apart = np.outer(*[ndtr(high) - ndtr(low)] * 2)
    ratios = np.log(np.maximum(together / apart, _LEAST_CHANCE))
    return float((ratios * cuts.summed(cuts.summed(contacts).T)).sum(axis=(1, 2)).max())


def _below_both(first: Array, second: Array) -> Array:
    """Give the bivariate normal distribution function as (correlation, first, second), after Owen (1956)."""
    h, k = (np.where(np.abs(limits) < 1e-9, 1e-9, limits) for limits in (first[:, None], second))
    root = np.sqrt(1 - _CORRELATIONS**2)
    wedges = owens_t(h, (k / h - _CORRELATIONS) / root) + owens_t(k, (h / k - _CORRELATIONS) / root)
    return np.asarray((ndtr(h) + ndtr(k)) / 2 - wedges - (h * k < 0) / 2)
