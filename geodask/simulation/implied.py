"""The histogram and the variogram that a field's model implies, given its samples.

They are worked out by kriging at some of the cells, apart from any method, so that realizations can be held to them.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from geodask.kriging.conditional import conditional_moments
from geodask.model.domain import Domain
from geodask.numerics.arrays import Array
from geodask.numerics.lanes import LANES
from geodask.numerics.noise import generator
from geodask.simulation.family import Family
from geodask.simulation.gaussian_field import ByFacies, GaussianField
from geodask.simulation.terms import InCategory, Parent, RankedParent, TrendInFacies

_CELLS, _PAIRS = 2000, 200


class Implied(NamedTuple):
    curves: Array  # (LANES, point of the curve)
    errors: Array  # the standard error of each point, from taking only some of the cells


def implied_histogram(
    field: GaussianField, domain: Domain, batch: int, levels: Array, shares: Mapping[float, Array]
) -> Implied | None:
    """`shares` are each facies' in the batch's realizations. There is no such theory where values are ranked."""
    members = field.family.members.values()
    if field.matches_histogram or any(
        isinstance(term, RankedParent | TrendInFacies) for member in members for term in member.terms
    ):
        return None
    cells, random = domain.some_cells(_CELLS), generator(field.stream, "implied", batch)
    # Each cell's facies is drawn by the shares alone, whatever the wells nearby show.
    below = np.cumsum(list(shares.values()), axis=0)[:-1, None] if shares else np.empty((0, 1, LANES))
    codes = np.array([*shares, np.nan])[(below < random.random((len(cells), LANES))).sum(axis=0)]
    scores = _scores(field.family, field.name, cells, codes, batch, random, {})
    scores += field.trend.at(cells)[:, None] if field.trend else 0.0
    transform = field.transform
    values = transform.backward(scores, codes) if isinstance(transform, ByFacies) else transform.backward(scores)
    is_below = values.astype(np.float32)[:, :, None] <= levels
    return Implied(is_below.mean(axis=0), _error_of_mean(is_below.mean(axis=1), domain.active_box().size <= _CELLS))


def _scores(
    family: Family, name: str, cells: Array, codes: Array, batch: int, random: np.random.Generator, drawn: dict
) -> Array:
    """Draw each cell from its own distribution, with no regard to the others. `drawn` keeps the parents' scores."""
    member, (known, effects) = family.members[name], family.conditioning(name, batch)
    model, points = member.models[member.turn(batch)], family.cells[name] * family.steps
    means, variances = conditional_moments(model, points, known, cells * family.steps)
    scores = effects.spread(means + np.sqrt(variances)[:, None] * random.standard_normal(means.shape))
    for term, coefficients in zip(member.terms, effects.coefficients, strict=True):
        if isinstance(term, Parent):
            if term.label not in drawn:
                drawn[term.label] = _scores(family, term.label, cells, codes, batch, random, drawn)
            scores += coefficients * drawn[term.label]
        else:
            scores += coefficients * (codes == term.code if isinstance(term, InCategory) else term.at(cells)[:, None])
    return scores


def implied_variogram(field: GaussianField, domain: Domain, batch: int, lags: Array) -> Implied:
    """Give the residual's variogram at `lags` (lag, 3) in cells."""
    family, member = field.family, field.member
    starts = domain.some_cells(4 * _PAIRS)
    usable = [starts[domain.holds(starts + lag)] for lag in lags]
    usable = [cells[generator(0, len(cells)).permutation(len(cells))[:_PAIRS]] for cells in usable]
    heads = np.vstack(usable) * family.steps
    tails = np.vstack([cells + lag for cells, lag in zip(usable, lags, strict=True)]) * family.steps
    model, points = member.models[member.turn(batch)], family.cells[field.name] * family.steps
    means, variances = conditional_moments(model, points, family.conditioning(field.name, batch)[0], heads, tails)
    halves = np.split((means**2 + variances[:, None]) / 2, np.cumsum(list(map(len, usable)))[:-1])
    curves = [part.mean(axis=0) if len(part) else np.full(LANES, np.nan) for part in halves]
    return Implied(np.column_stack(curves), np.array([_error_of_mean(part.mean(axis=1), False) for part in halves]))


def _error_of_mean(by_cell: Array, is_every_cell: bool) -> Array:
    if is_every_cell or len(by_cell) < 2:
        return np.zeros(by_cell.shape[1:])
    return np.asarray(by_cell.std(axis=0) / np.sqrt(len(by_cell)))
