"""Splitting a variable into one part for each facies, each with its own samples, histogram and variogram."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from geodask.errors import InputError, counted, suggest, warn
from geodask.model.domain import Domain
from geodask.numerics.arrays import Array
from geodask.simulation.family import rows_in
from geodask.stages.samples.variable import Variable, prepare_variable

_FEWEST_SAMPLES = 3


def part_name(name: str, code: float) -> str:
    return f"{name} in {code:g}"


def facies_of(variable: Variable, variables: Mapping[str, Variable]) -> Variable:
    name = variable.section.within or ""
    choices = [
        other.name for other in variables.values() if other.section.is_categorical and other.ndim == variable.ndim
    ]
    if name not in choices:
        raise InputError(f"within: {name!r} is no variable of categories on this grid. {suggest(name, choices)}")
    return variables[name]


def split_by_facies(
    variable: Variable, variables: Mapping[str, Variable], codes: Array, domain: Domain, seed: int
) -> dict[str, Variable]:
    section, facies, parts = variable.section, facies_of(variable, variables).samples, {}
    code_of = np.r_[facies.values, np.nan][rows_in(facies.coords, variable.samples.coords)]
    if lacking := np.isnan(code_of).sum():
        warn(f"dropped {counted(lacking, 'sample')} with no {section.within}.")
    if section.variograms and len(section.variograms) != len(codes):
        raise InputError(f"variograms needs {len(codes)} models, one for each of {section.within}'s categories.")
    parent = section.correlate_with
    if parent is not None and not (
        isinstance(parent, str) and parent in variables and variables[parent].section.within == section.within
    ):
        raise InputError(f"correlate_with must name a variable that is within {section.within} too.")
    for number, code in enumerate(codes):
        if (count := np.count_nonzero(code_of == code)) < _FEWEST_SAMPLES:
            raise InputError(
                f"category {code:g} has {counted(count, 'sample')}, too few for a histogram. Merge it with another."
            )
        changes: dict[str, Any] = {"within": None, "variograms": None, "declustering": "none", "mean_uncertainty": None}
        changes |= {"correlate_with": parent and part_name(parent, code)}
        changes |= {"variogram": section.variograms[number]} if section.variograms else {}
        # The weights stay those of the whole variable, which saw every well.
        name, samples = part_name(variable.name, code), variable.samples.take(code_of == code)
        parts[name] = prepare_variable(
            name, section.model_copy(update=changes), samples, domain, seed, key=variable.key
        )
    return parts
