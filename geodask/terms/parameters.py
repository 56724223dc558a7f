"""Each parameter's random numbers, tied to the others' by a Gaussian copula."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import connected_components

from geodask.errors import InputError, abbreviate, concerning, suggest
from geodask.inputs.keys import DistributionSection
from geodask.inputs.names import check_names
from geodask.numerics.arrays import Array
from geodask.numerics.noise import stream_key
from geodask.terms.distributions import distribution_of
from geodask.terms.keys import ParameterKey, ParameterSection


class Parameter(NamedTuple):
    given: DistributionSection | float
    streams: tuple[int, ...] = ()
    loadings: tuple[float, ...] = ()


def draw_parameters(stated: Mapping[str, ParameterKey], seed: int) -> dict[str, Parameter]:
    check_names(list(stated), "parameters")
    drawn = {name: given for name, given in sorted(stated.items()) if isinstance(given, ParameterSection)}
    for name, section in drawn.items():
        with concerning(f"parameters.{name}"):
            distribution_of(section, -math.inf, math.inf)  # so that bad keys are refused even if no term uses it
    parameters = {name: Parameter(given) for name, given in stated.items()}
    correlations, names = _correlations(drawn), np.array(list(drawn))
    families = connected_components(correlations != 0)[1]
    for members in (families == family for family in np.unique(families)):
        streams = tuple(stream_key(seed, "parameter", name) for name in names[members])
        root = _square_root(correlations[np.ix_(members, members)], names[members])
        for name, loadings in zip(names[members].tolist(), root, strict=True):
            parameters[name] = Parameter(drawn[name], streams, tuple(loadings.tolist()))
    return parameters


def _correlations(drawn: dict[str, ParameterSection]) -> Array:
    """Give the correlations of normal scores that have the wanted rank correlations (Kruskal, 1958)."""
    names, ranks = list(drawn), np.eye(len(drawn))
    for name, section in drawn.items():
        for other, value in section.rank_correlation.items():
            key, choices = f"parameters.{name}.rank_correlation", [each for each in names if each != name]
            if other not in choices:
                raise InputError(
                    f"{key}: {other!r} is no other parameter with a distribution. {suggest(other, choices)}"
                )
            if drawn[other].rank_correlation.get(name, value) != value:
                raise InputError(f"{key}: {other} gives this pair another number. Give it once.")
            ranks[names.index(name), names.index(other)] = ranks[names.index(other), names.index(name)] = value
    return 2 * np.sin(np.pi * ranks / 6)


def _square_root(correlations: Array, names: Array) -> Array:
    values, vectors = np.linalg.eigh(correlations)
    if values.min() < -1e-9:
        raise InputError(
            f"parameters: the rank correlations of {abbreviate(names)} cannot all hold. A pair that is left out is "
            "independent, so give every pair, or weaken them."
        )
    return vectors * np.sqrt(np.where(values > 1e-12, values, 0)) @ vectors.T
