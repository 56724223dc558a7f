"""The histogram and the variogram that a field's model implies, given its samples.

They are worked out by kriging at some of the cells, apart from any method, so that realizations can be held to them.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from geodask.kriging.conditional import conditional_moments
from geodask.model.domain import Domain
from geodask.model.field import Field
from geodask.numerics.arrays import Array
from geodask.numerics.lanes import LANES
from geodask.numerics.noise import generator
from geodask.simulation.class_fields import ClassField
from geodask.simulation.gaussian_field import ByFacies, GaussianField
from geodask.simulation.plurigaussian import Plurigaussian
from geodask.simulation.terms import InCategory, OnGrid, Parent, RankedParent, Term, TrendInFacies

_CELLS, _PAIRS, _SCALINGS = 2000, 200, 20


class Implied(NamedTuple):
    curves: Array  # (LANES, point of the curve)
    errors: Array  # the standard error of each point, from taking only some of the cells


def implied_histogram(
    fields: Mapping[str, Field], name: str, domain: Domain, batch: int, levels: Array, shares: Mapping[float, Array]
) -> Implied | None:
    """`shares` are each facies' in the batch's realizations. There is no such theory where a histogram is matched."""
    if not _has_theory(fields, name):
        return None
    field = fields[name]
    assert isinstance(field, GaussianField)
    cells, random = domain.some_cells(_CELLS), generator(field.stream, "implied", batch)
    drawing = _Drawing(fields, cells, batch, random, {}, {})
    if isinstance(field.transform, ByFacies) and field.transform.within:
        drawing.values[field.transform.within] = _facies(fields[field.transform.within], cells, shares, random)
    elif any(isinstance(t, ByFacies) and t.within for t in _transforms(fields, name)):
        return None
    is_below = drawing.draw(name).astype(np.float32)[:, :, None] <= levels
    return Implied(is_below.mean(axis=0), _error_of_mean(is_below.mean(axis=1), domain.active_box().size <= _CELLS))


def _facies(field: Field, cells: Array, shares: Mapping[float, Array], random: np.random.Generator) -> Array:
    """Draw each cell's facies by the chances that the wells give it, scaled to each realization's shares.

    Near wells the residual is known as well as the facies, so the two are not independent.
    """
    assert isinstance(field, ClassField)
    wanted, problem = np.array(list(shares.values())), field.method.problem  # (class, LANES)
    usual, steps = wanted.mean(axis=1), field.grid.steps
    flags = field.classes[:, None] == np.arange(len(usual))
    kriged = conditional_moments(problem.model, problem.cells * steps, flags - usual, cells * steps)[0]
    chances = np.maximum(usual + kriged, 1e-3 * usual + 1e-9)[:, :, None] * np.ones(LANES)
    for _ in range(_SCALINGS):
        chances *= np.maximum(wanted, 1e-9) / chances.mean(axis=0)
        chances /= chances.sum(axis=1, keepdims=True)
    below = np.cumsum(chances, axis=1)[:, :-1]
    return np.asarray(np.array(list(shares))[(below < random.random((len(cells), 1, LANES))).sum(axis=1)])


def _lineage(fields: Mapping[str, Field], name: str) -> list[Field]:
    field = fields[name]
    terms = field.member.terms if isinstance(field, GaussianField) else ()
    parents = [term.label for term in terms if isinstance(term, Parent | RankedParent)]
    return [field, *(each for parent in parents for each in _lineage(fields, parent))]


def _transforms(fields: Mapping[str, Field], name: str) -> list:
    return [field.transform for field in _lineage(fields, name) if isinstance(field, GaussianField)]


def _has_theory(fields: Mapping[str, Field], name: str) -> bool:
    facies = {each.within for each in _transforms(fields, name) if isinstance(each, ByFacies)} - {None}
    # Facies are drawn here without the grids that guide them, and so without what they share with a property's grids.
    are_guided = any(_is_guided(fields[each]) for each in facies if each)
    left_out = OnGrid if are_guided else TrendInFacies
    return len(facies) < 2 and all(
        isinstance(field, GaussianField)
        and not field.matches_histogram
        and not any(isinstance(term, left_out) for term in field.member.terms)
        for field in _lineage(fields, name)
    )


def _is_guided(facies: Field) -> bool:
    method = facies.method if isinstance(facies, ClassField) else None
    if not isinstance(method, Plurigaussian):
        return False
    return bool(method.secondaries) or (method.maps is not None and method.maps[0, 0].size > 1)


class _Drawing(NamedTuple):
    """Draws each cell from its own distribution, with no regard to the others."""

    fields: Mapping[str, Field]
    cells: Array
    batch: int
    random: np.random.Generator
    values: dict[str, Array]  # (cell, LANES), of what has been drawn
    scores: dict[str, Array]

    def draw(self, name: str) -> Array:
        if name in self.values:
            return self.values[name]
        field = self.fields[name]
        assert isinstance(field, GaussianField)
        family, member, transform = field.family, field.member, field.transform
        for term in member.terms:
            if isinstance(term, Parent | RankedParent):
                self.draw(term.label)
        if isinstance(transform, ByFacies):
            self.values[transform.facies] = transform.strata(self.values)
        known, effects = family.conditioning(name, self.batch)
        model, points = member.models[member.turn(self.batch)], family.cells[name] * family.steps
        means, variances = conditional_moments(model, points, known, self.cells * family.steps)
        scores = effects.spread(means + np.sqrt(variances)[:, None] * self.random.standard_normal(means.shape))
        for term, coefficients in zip(member.terms, effects.coefficients, strict=True):
            scores += coefficients * self._term(term)
        self.scores[name] = scores
        scores = scores + (field.trend.at(self.cells)[:, None] if field.trend else 0.0)
        values = (
            transform.backward(scores, self.values[transform.facies])
            if isinstance(transform, ByFacies)
            else transform.backward(scores)
        )
        self.values[name] = values
        return values

    def _term(self, term: Term) -> Array:
        if isinstance(term, Parent):
            return self.scores[term.label]
        if isinstance(term, RankedParent):
            return term.given(self.values)
        return self.values[term.facies] == term.code if isinstance(term, InCategory) else term.at(self.cells)[:, None]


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
