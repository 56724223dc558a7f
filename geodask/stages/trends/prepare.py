"""Giving each variable the terms of its mean, parents first."""

from collections.abc import Mapping
from dataclasses import replace
from graphlib import CycleError, TopologicalSorter

import numpy as np

from geodask.engine.context import Context
from geodask.errors import InputError, concerning, suggest
from geodask.simulation.terms import Constant, Term
from geodask.stages.samples.variable import Variable
from geodask.stages.trends.coefficients import with_coefficients, with_mixed_scores
from geodask.stages.trends.facies import facies_of, in_known_facies, share_between_facies, split_by_facies
from geodask.stages.trends.partners import partners_of
from geodask.stages.trends.strata import with_strata

_NOTABLE_SHARE = 0.2


def prepare(context: Context) -> dict[str, Variable]:
    """Give the variables in the order in which they are drawn, each after its parents and its parts."""
    given, seed, done = context["samples"], context.study.seed, dict[str, Variable]()
    for name in _parents_first(given):
        variable = given[name]
        with concerning(variable.key):
            _check_facies(variable, given)
            if not variable.section.is_gaussian:
                done[name] = variable
            elif variable.section.is_inferred:
                done[name] = _with_drawn_terms(variable, done, given, seed)
            elif not (variable.section.within and variable.domain):
                done[name] = _with_known_terms(variable, done, given, {})
            else:
                whole, parts = split_by_facies(variable, facies_of(variable, given), seed)
                lent: dict[str, float] = {}
                largest_first = sorted(parts, key=lambda part: -len(part.samples))
                found = {part.name: _with_known_terms(part, done, given, lent) for part in largest_first}
                done |= {part.name: found[part.name] for part in parts} | {name: whole}
    return done


def _check_facies(child: Variable, given: Mapping[str, Variable]) -> None:
    """Facies are drawn without regard to any property. So one that leaves them out would lose its correlation.

    Only a child under the posterior can do without them, since it follows its parent's rock types.
    """
    for parent in [given[partner] for partner in child.section.partners if isinstance(partner, str)]:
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


def _parents_first(variables: Mapping[str, Variable]) -> list[str]:
    parents = {}
    for name, variable in variables.items():
        section = variable.section
        parents[name] = [partner for partner in section.partners if isinstance(partner, str)]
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


def with_own_terms(variable: Variable) -> Variable:
    """Under the posterior, the level and a trend's coefficient are drawn. Only one value in `mean` fixes the level."""
    if not variable.section.is_inferred:
        return variable
    terms: list[Term] = list(variable.terms or [Constant()])
    terms += [variable.trend] if variable.trend else []
    coefficients = (0.0 if variable.is_level_known else np.nan,) * len(terms)
    return replace(variable, terms=tuple(terms), coefficients=coefficients, trend=None)


def _with_drawn_terms(
    variable: Variable, earlier: Mapping[str, Variable], given: Mapping[str, Variable], seed: int
) -> Variable:
    facies = facies_of(variable, given) if variable.section.within and variable.domain else None
    variable, codes = in_known_facies(variable, facies) if facies else (variable, np.zeros(len(variable.samples)))
    with concerning("correlate_with"):
        partners = partners_of(variable, earlier, given)
    variable, partners = with_strata(variable, facies, codes, partners, seed)
    with concerning("correlate_with"):
        return with_coefficients(with_own_terms(variable), partners, {})


def _with_known_terms(
    variable: Variable, earlier: Mapping[str, Variable], given: Mapping[str, Variable], lent: dict[str, float]
) -> Variable:
    with concerning("correlate_with"):
        partners = partners_of(variable, earlier, given)
        return with_coefficients(with_mixed_scores(variable, partners, lent), partners, lent)
