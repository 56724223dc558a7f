"""From the entries of `correlate_with` to terms: the normal scores of a grid, or the scores of another variable."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from scipy.ndimage import distance_transform_edt
from scipy.special import ndtri

from geodask.errors import InputError, counted, warn
from geodask.inputs.keys import GridFileSection
from geodask.model.distributions import midpoint_probabilities
from geodask.model.domain import Domain
from geodask.model.mixed_scores import mixed_scores, unexplained
from geodask.model.open_scores import OpenScore
from geodask.model.samples import rows_in
from geodask.numerics.arrays import Array
from geodask.properties.explaining.facies import follows_grid, is_constant
from geodask.properties.keys.variable import VariableSection
from geodask.properties.steps import Explained
from geodask.simulation.terms import OnGrid, Parent, RankedParent, SlopeInStrata

# In −2 × the log likelihood: how much better another form of a grid must fit than the usual one.
_EVIDENCE_FOR_A_FORM, _FEWEST_FOR_A_FORM, _MOST_COUNTED = 4.0, 6, 100
_TAIL = 3.0  # standard deviations


class Partner(NamedTuple):
    term: OnGrid | Parent | RankedParent
    correlation: float | None  # as given
    variable: Explained | None = None
    sampled: Explained | None = None  # that parent with all its samples, before it got its terms
    guides_facies: bool = False  # a grid that the variable's facies follow too


def given_correlations(section: VariableSection) -> list[float | None]:
    """Give one for each entry of `correlate_with`."""
    if section.correlation is None:
        given: list[float | None] = [None] * len(section.partners)
    else:
        given = [*section.correlation] if isinstance(section.correlation, list) else [section.correlation]
    if len(given) != len(section.partners):
        raise InputError(
            f"correlation needs a list of {len(section.partners)}, one for each entry; found {len(given)}."
        )
    if any(section.partners.count(entry) > 1 for entry in section.partners):
        raise InputError("an entry stands twice. Remove one.")
    return given


def partners_of(
    variable: Explained, earlier: Mapping[str, Explained], sampled: Mapping[str, Explained]
) -> list[Partner]:
    """What is given a correlation of 0 is no partner. `sampled` are the variables before any got its terms."""
    section, grids, partners = variable.section, iter(variable.secondaries), []
    for entry, correlation in zip(section.partners, given_correlations(section), strict=True):
        values = None if isinstance(entry, str) else next(grids, None)
        if isinstance(entry, str) and correlation != 0:
            partner = _parent(variable, earlier, sampled[entry], correlation)
            partners += [] if _explains_nothing(variable, partner) else [partner]
        elif not isinstance(entry, str) and values is not None and correlation != 0:
            facies = sampled.get(section.within or "")
            guides = facies is not None and not section.is_inferred and follows_grid(facies, entry, values)
            term = _grid_term(label_of(entry), values, variable, correlation)
            partners.append(Partner(term, correlation, guides_facies=guides))
    trend, domain = variable.ranked_trend, variable.domain
    if trend is not None and domain and np.ptp(domain.active_values(trend)):
        partners.append(Partner(_grid_term("mean", trend, variable, None, is_trend=True), None))
    return partners


def label_of(file: GridFileSection) -> str:
    return file.column or file.path


def secondary_term(label: str, values: Array, variable: Explained) -> OnGrid:
    """Nothing outside the active cells has any say: a sample there takes the score of the nearest active cell."""
    assert variable.domain is not None
    domain = variable.domain if len(values) > 1 else variable.domain.areal()
    inside, active = domain.active_values(values), domain.active(domain.grid.box)
    if not np.ptp(inside):
        raise InputError(f"the secondary grid must vary, and {label} is {inside[0]:g} in every active cell. Remove it.")
    _, ranks, counts = np.unique(inside, return_inverse=True, return_counts=True)
    normal = ndtri(midpoint_probabilities(counts))[ranks]
    scores = np.zeros(values.shape, dtype=np.float32)
    scores[np.ones(values.shape, dtype=bool) if active is None else active] = (normal - normal.mean()) / normal.std()
    if strays := np.count_nonzero(~informs_grids(variable)):
        warn(f"{counted(strays, 'sample')} outside the active cells took {label} from the nearest active cell.")
        scores = scores if active is None else spread_outward(scores, active, domain)
    return OnGrid(label, scores)


def _grid_term(
    label: str, values: Array, variable: Explained, correlation: float | None, *, is_trend: bool = False
) -> OnGrid:
    """Under the posterior a grid enters by its normal scores or by its values, whichever the samples follow.

    A trend is in the variable's own unit, so it is expected to hold as it is. Its normal scores would bend it.
    """
    ranked = secondary_term(label, values, variable)
    if correlation is not None or not isinstance(variable.transform, OpenScore) or variable.domain is None:
        return ranked
    domain = variable.domain if len(values) > 1 else variable.domain.areal()
    inside, active = domain.active_values(values).astype(float), domain.active(domain.grid.box)
    scores = ((values - inside.mean()) / inside.std()).astype(np.float32)
    plain = OnGrid(label, scores if active is None else spread_outward(scores, active, domain))
    usual, other = (plain, ranked) if is_trend else (ranked, plain)
    if (count := len(variable.samples)) < _FEWEST_FOR_A_FORM:
        return usual
    gain = min(count, _MOST_COUNTED) * np.log(_share_left(variable, usual) / _share_left(variable, other))
    return other if gain > _EVIDENCE_FOR_A_FORM else usual


def _share_left(variable: Explained, term: OnGrid) -> float:
    """Give the share of the variance of the samples' values that a rising curve along the term leaves."""
    values, column = variable.samples.values, term.at(variable.places)[:, None]
    if not (np.ptp(values) and np.ptp(column)):
        return 1.0
    order, rising = mixed_scores(values, variable.scores, column, np.ones(len(values)))
    left = unexplained(column[order], rising)
    scattered = (rising - left)[:, None] + left.std() * ndtri((np.arange(15) + 0.5) / 15)
    expected = np.interp(scattered, rising, values[order]).mean(axis=1)
    return float(np.mean((values[order] - expected) ** 2) / values.var()) + 1e-6


def column_of(variable: Explained, partner: Partner) -> Array:
    """Give the partner's scores at the variable's samples, with NaN where it is not known there."""
    column = partner.term.at(variable.places)
    if isinstance(partner.term, OnGrid):
        return np.where(informs_grids(variable), column, np.nan)
    return np.where(rows_in(partner.term.cells, variable.places) >= 0, column, np.nan)


def informs_grids(variable: Explained) -> Array:
    """Tell which samples lie over or under an active cell, where a secondary grid says something of them."""
    assert variable.domain is not None
    return variable.domain.areal().holds(variable.places * [1, 1, 0])


def spread_outward(scores: Array, active: Array, domain: Domain) -> Array:
    steps = np.where(domain.grid.steps > 0, domain.grid.steps, 1.0)[::-1]
    return scores[tuple(distance_transform_edt(~active, steps, return_distances=False, return_indices=True))]


def _parent(
    child: Explained, earlier: Mapping[str, Explained], sampled: Explained, correlation: float | None
) -> Partner:
    name, parent = sampled.name, earlier[sampled.name]
    if not parent.section.is_gaussian:
        raise InputError(f"{name} must be simulated by a Gaussian method. For a variable of categories, use within.")
    if child.ndim != parent.ndim:
        raise InputError("a surface and a 3-D variable cannot be correlated. Remove this key.")
    is_alike = child.section.within == parent.section.within
    if parent.by_facies and (not is_alike or _follows_parents(parent)):
        # With the samples of its constant facies.
        return Partner(ranked_parent(sampled), correlation, sampled, sampled)
    return Partner(Parent(parent.name, parent.places, parent.scores), correlation, parent, sampled)


def _follows_parents(variable: Explained) -> bool:
    return any(isinstance(term, SlopeInStrata) for term in variable.terms)


def ranked_parent(parent: Explained) -> RankedParent:
    """Equal values share a score. Where the parent's tails go on past its samples, so does the table."""
    distinct, ranks, counts = np.unique(parent.samples.values, return_inverse=True, return_counts=True)
    normal = ndtri(midpoint_probabilities(counts))
    table = distinct, normal
    if isinstance(transform := parent.transform, OpenScore):
        normal = np.bincount(ranks, parent.scores) / counts
        # A spike at an end lies where the other values reach it, as when they are clipped.
        normal[[0, -1]] = transform.scores[[counts[0] - 1, -counts[-1]]] if len(counts) > 2 else normal[[0, -1]]
        outward = np.linspace(0, _TAIL, 13)[1:]
        below, above = transform.scores[0] - outward[::-1], transform.scores[-1] + outward
        below, above = (tail[np.ptp(transform.backward(tail)) > 0].ravel() for tail in (below, above))
        table = np.r_[transform.backward(below), distinct, transform.backward(above)], np.r_[below, normal, above]
    return RankedParent(parent.name, parent.places, normal[ranks], table)


def _explains_nothing(child: Explained, partner: Partner) -> bool:
    """Where either is constant there is nothing to correlate."""
    if child.section.is_inferred and partner.correlation is None and partner.sampled:
        return is_constant(partner.sampled.transform) or is_constant(child.transform)
    by_facies = partner.variable.by_facies if partner.variable and child.section.within else None
    return (
        by_facies is not None and all(map(is_constant, by_facies.transforms.values())) and not child.section.is_inferred
    )
