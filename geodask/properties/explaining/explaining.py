"""Giving each variable the terms of its mean, parents first."""

from collections.abc import Mapping
from dataclasses import replace
from graphlib import CycleError, TopologicalSorter

import numpy as np

from geodask.errors import InputError, concerning, suggest
from geodask.properties.explaining.coefficients import with_coefficients, with_mixed_scores
from geodask.properties.explaining.facies import facies_of, in_known_facies, share_between_facies
from geodask.properties.explaining.partners import partners_of
from geodask.properties.explaining.strata import with_strata
from geodask.properties.steps import Blocked, Explained
from geodask.simulation.terms import Constant, SlopeInStrata, Term

_NOTABLE_SHARE = 0.2


def explain(blocked: Mapping[str, Blocked], seed: int) -> dict[str, Explained]:
    """Give the variables in the order in which they are drawn, each after its parents."""
    given, done = {name: Explained.of(variable) for name, variable in blocked.items()}, dict[str, Explained]()
    for name in _parents_first(given):
        variable = given[name]
        with concerning(variable.key):
            _check_facies(variable, given)
            done[name] = _with_terms(variable, done, given, seed) if variable.section.is_gaussian else variable
    return done


def _check_facies(child: Explained, given: Mapping[str, Explained]) -> None:
    """Facies are drawn without regard to any property. So one that leaves them out would lose its correlation.

    Only a child under the posterior can do without them, since it follows its parent's rock types.
    """
    for parent in [given[name] for name in child.section.parents]:
        for inside, outside in [(child, parent)] + [(parent, child)] * (not child.section.is_inferred):
            is_apart = inside.section.within and not outside.section.within and inside.ndim == outside.ndim
            if not (is_apart and inside.domain and outside.section.is_gaussian):
                continue
            facies = facies_of(inside, given)
            if (share := share_between_facies(outside, facies)) > _NOTABLE_SHARE:
                raise InputError(
                    f"within: {facies.name} explains {share:.0%} of the variance of {outside.name}, which is simulated "
                    f"without it, unlike {inside.name}. Their correlation would be lost. Set within = false for both, "
                    "or for neither."
                )


def _parents_first(variables: Mapping[str, Explained]) -> list[str]:
    parents = {}
    for name, variable in variables.items():
        section = variable.section
        parents[name] = section.parents
        if unknown := [parent for parent in parents[name] if parent not in variables]:
            advice = suggest(unknown[0], variables)
            raise InputError(f"variables.{name}.correlate_with: there is no variable {unknown[0]!r}. {advice}")
        if not section.partners and section.correlation is not None and section.method != "kriging":
            raise InputError(f"variables.{name}.correlation: it goes with correlate_with. Add that, or remove it.")
    try:
        return list(TopologicalSorter(parents).static_order())
    except CycleError as error:
        raise InputError(
            f"variables: correlate_with goes round in a circle ({' → '.join(error.args[1])}). Remove one of them."
        ) from None


def with_own_terms(variable: Explained) -> Explained:
    """Under the posterior, the level and a trend's coefficient are drawn. Only one value in `mean` fixes the level."""
    if not variable.section.is_inferred:
        return replace(variable, coefficients=tuple(1.0 * isinstance(t, SlopeInStrata) for t in variable.terms))
    terms: list[Term] = list(variable.terms or [Constant()])
    terms += [variable.trend] if variable.trend else []
    coefficients = (0.0 if variable.is_level_known else np.nan,) * len(terms)
    return replace(variable, terms=tuple(terms), coefficients=coefficients, trend=None)


def _with_terms(
    variable: Explained, earlier: Mapping[str, Explained], given: Mapping[str, Explained], seed: int
) -> Explained:
    facies = facies_of(variable, given) if variable.section.within and variable.domain else None
    variable, codes = in_known_facies(variable, facies) if facies else (variable, np.zeros(len(variable.samples)))
    with concerning("correlate_with"):
        partners = partners_of(variable, earlier, given)
    if len(codes):
        variable, partners = with_strata(variable, facies, codes, partners, seed)
    with concerning("correlate_with"):
        return with_coefficients(with_mixed_scores(with_own_terms(variable), partners), partners)
