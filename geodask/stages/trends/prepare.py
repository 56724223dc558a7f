"""Giving each variable the terms of its mean, parents first."""

from collections.abc import Mapping
from dataclasses import replace
from graphlib import CycleError, TopologicalSorter

import numpy as np

from geodask.engine.context import Context
from geodask.errors import InputError, concerning, suggest
from geodask.simulation.terms import Constant, Term
from geodask.stages.samples.variable import Variable
from geodask.stages.trends.coefficients import with_coefficients
from geodask.stages.trends.facies import facies_of, split_by_facies, with_facies_terms
from geodask.stages.trends.partners import partners_of


def prepare(context: Context) -> dict[str, Variable]:
    """Give the variables in the order in which they are drawn, each after its parents and its parts."""
    given, seed, done = context["samples"], context.study.seed, dict[str, Variable]()
    for name in _parents_first(given):
        variable = given[name]
        with concerning(variable.key):
            if not variable.section.is_gaussian:
                done[name] = variable
            elif not (variable.section.within and variable.domain):
                done[name] = _with_terms(variable, done, given)
            elif variable.section.is_inferred:
                done[name] = _with_terms(with_facies_terms(variable, facies_of(variable, given), seed), done, given)
            else:
                whole, parts = split_by_facies(variable, facies_of(variable, given), seed)
                lent: dict[str, float] = {}
                largest_first = sorted(parts, key=lambda part: -len(part.samples))
                found = {part.name: _with_terms(part, done, given, lent) for part in largest_first}
                done |= {part.name: found[part.name] for part in parts} | {name: whole}
    return done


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
    """Under the posterior, the level and a trend's coefficient are drawn, so no part of the scores is known."""
    if not variable.section.is_inferred:
        return variable
    terms: list[Term] = list(variable.terms or [Constant()])
    terms += [variable.trend] if variable.trend else []
    return replace(variable, terms=tuple(terms), coefficients=(np.nan,) * len(terms), trend=None)


def _with_terms(
    variable: Variable,
    earlier: Mapping[str, Variable],
    given: Mapping[str, Variable],
    lent: dict[str, float] | None = None,
) -> Variable:
    with concerning("correlate_with"):
        return with_coefficients(
            with_own_terms(variable), partners_of(variable, earlier, given), {} if lent is None else lent
        )
