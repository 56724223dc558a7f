"""From the entries of `correlate_with` to terms: the normal scores of a grid, or the scores of another variable."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from scipy.ndimage import distance_transform_edt
from scipy.special import ndtri

from geodask.errors import InputError, counted, warn
from geodask.model.distributions import midpoint_probabilities
from geodask.model.domain import Domain
from geodask.model.transforms import NormalScore
from geodask.numerics.arrays import Array
from geodask.simulation.terms import OnGrid, Parent, RankedParent
from geodask.stages.samples.variable import Variable
from geodask.stages.trends.facies import is_constant, share_between_facies
from geodask.study.keys import GridFileSection

_NOTABLE_SHARE, _NOTABLE_SKEWNESS, _MOST_CELLS = 0.3, 0.5, 0.5


class Partner(NamedTuple):
    term: OnGrid | Parent | RankedParent
    correlation: float | None  # as given
    variable: Variable | None = None

    @property
    def source(self) -> str:
        """The partner's name, which is the same in every facies."""
        return (self.variable and self.variable.whole) or self.term.label


def given_correlations(section: Any) -> list[float | None]:
    """Give one for each entry of `correlate_with`."""
    given = section.correlation if isinstance(section.correlation, list) else [section.correlation]
    if section.correlation is None:
        given = [None] * len(section.partners)
    if len(given) != len(section.partners):
        raise InputError(
            f"correlation needs a list of {len(section.partners)}, one for each entry; found {len(given)}."
        )
    if any(section.partners.count(entry) > 1 for entry in section.partners):
        raise InputError("an entry stands twice. Remove one.")
    return given


def partners_of(variable: Variable, earlier: Mapping[str, Variable], sampled: Mapping[str, Variable]) -> list[Partner]:
    """What is given a correlation of 0 is no partner. `sampled` are the variables before any got its terms."""
    section, grids, partners = variable.section, iter(variable.secondaries), []
    if variable.whole and is_constant(variable.transform):
        return []
    for entry, correlation in zip(section.partners, given_correlations(section), strict=True):
        values = None if isinstance(entry, str) else next(grids, None)
        if isinstance(entry, str) and correlation != 0:
            partner = _parent(variable, earlier, sampled[entry], correlation)
            partners += [] if _is_constant_in_facies(variable, partner) else [partner]
            _warn_if_one_ignores_facies(sampled[variable.whole or variable.name], sampled[entry], sampled)
        elif values is not None and correlation != 0:
            partners.append(Partner(secondary_term(label_of(entry), values, variable), correlation))
    trend, domain = variable.ranked_trend, variable.domain
    if trend is not None and domain and np.ptp(domain.active_values(trend)):
        partners.append(Partner(secondary_term("mean", trend, variable), None))
    return partners


def label_of(file: GridFileSection) -> str:
    return file.column or file.path


def secondary_term(label: str, values: Array, variable: Variable) -> OnGrid:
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
    if variable.section.is_gaussian and isinstance(variable.transform, NormalScore):
        _warn_if_mostly_one_value(label, counts.max() / counts.sum(), variable.transform)
    return OnGrid(label, scores)


def _warn_if_mostly_one_value(label: str, commonest_share: float, transform: NormalScore) -> None:
    """Such scores are not normal, which moves the mean unless the way back to values is nearly a straight line."""
    values = transform.backward(ndtri(midpoint_probabilities(np.ones(200))))
    is_skewed = abs(np.mean((values - values.mean()) ** 3)) > _NOTABLE_SKEWNESS * values.std() ** 3
    if commonest_share >= _MOST_CELLS and np.ptp(values) and is_skewed:
        warn(
            f"{label} has one value in {commonest_share:.0%} of the cells, so its scores are far from normal, and the "
            'mean of this skewed variable will be biased. Set transform = "log", or let facies follow this grid and '
            "simulate the variable within them."
        )


def informs_grids(variable: Variable) -> Array:
    """Tell which samples lie over or under an active cell, where a secondary grid says something of them."""
    assert variable.domain is not None
    return variable.domain.areal().holds(variable.places * [1, 1, 0])


def spread_outward(scores: Array, active: Array, domain: Domain) -> Array:
    steps = np.where(domain.grid.steps > 0, domain.grid.steps, 1.0)[::-1]
    return scores[tuple(distance_transform_edt(~active, steps, return_distances=False, return_indices=True))]


def _parent(child: Variable, earlier: Mapping[str, Variable], sampled: Variable, correlation: float | None) -> Partner:
    name, parent = sampled.name, earlier[sampled.name]
    if not parent.section.is_gaussian:
        raise InputError(f"{name} must be simulated by a Gaussian method. For a variable of categories, use within.")
    if child.ndim != parent.ndim:
        raise InputError("a surface and a 3-D variable cannot be correlated. Remove this key.")
    is_alike = child.section.within == parent.section.within
    if parent.parts and is_alike and child.whole:
        parent = earlier[parent.parts[child.code]]
    elif parent.parts or (parent.by_facies and not is_alike):
        parent = sampled  # with the samples of its constant facies
        distinct, ranks, counts = np.unique(parent.samples.values, return_inverse=True, return_counts=True)
        normal = ndtri(midpoint_probabilities(counts))
        return Partner(RankedParent(name, parent.places, normal[ranks], (distinct, normal)), correlation, parent)
    return Partner(Parent(parent.name, parent.places, parent.scores), correlation, parent)


def _is_constant_in_facies(part: Variable, partner: Partner) -> bool:
    """Where either is constant, as porosity may be in shale, there is nothing to correlate."""
    if not (part.whole and (parent := partner.variable)):
        return False
    if parent.by_facies and is_constant(parent.by_facies.transforms[part.code]):
        return True
    return bool(parent.whole) and is_constant(parent.transform)


def _warn_if_one_ignores_facies(child: Variable, parent: Variable, sampled: Mapping[str, Variable]) -> None:
    for inside, outside in ((child, parent), (parent, child)):
        facies = None if outside.section.within or not inside.domain else inside.section.within
        if facies and (share := share_between_facies(outside, sampled[facies])) > _NOTABLE_SHARE:
            warn(
                f"{facies} explains {share:.0%} of the variance of {outside.name}, which is simulated without it, "
                f"unlike {inside.name}. Their correlation will be too weak, and a volume from both biased. "
                f'Give {outside.name} within = "{facies}" too.'
            )
