"""Which variables are correlated with which."""

from collections.abc import Mapping
from dataclasses import dataclass
from graphlib import CycleError, TopologicalSorter

import numpy as np
from scipy.special import ndtri

from geodask.errors import InputError, concerning, suggest, warn
from geodask.kriging.fields import values_at
from geodask.model.distributions import midpoint_probabilities
from geodask.model.variogram import Variogram
from geodask.numerics.arrays import Array
from geodask.simulation.family import rows_in
from geodask.stages.samples.variable import Variable
from geodask.uncertainty.correlation import (
    LARGEST_CORRELATION,
    gaussian_correlation,
    residual_model,
    weighted_correlation,
)

_FEWEST_PAIRS = 5


@dataclass(frozen=True, eq=False)
class Link:
    """A variable's scores are `beta` × its parent's, plus a field with `model`."""

    variable: Variable
    model: Variogram
    parent: str | None = None
    beta: float = 0.0
    correlation: float = 0.0  # of the values
    offset: Array | None = None  # a known part of its scores, on the grid


def link_families(variables: Mapping[str, Variable]) -> list[dict[str, Link]]:
    """Each family has its parents first. A variable that stands alone is a family of one."""
    parents = {}
    for name, variable in variables.items():
        given = variable.section.correlate_with
        parents[name] = [given] if isinstance(given, str) else []
        if isinstance(given, str) and given not in variables:
            raise InputError(
                f"variables.{name}.correlate_with: there is no variable {given!r}. {suggest(given, variables)}"
            )
        if given is None and variable.section.correlation is not None and variable.section.method != "kriging":
            raise InputError(f"variables.{name}.correlation: it goes with correlate_with. Add that, or remove it.")
    try:
        order = list(TopologicalSorter(parents).static_order())
    except CycleError as error:
        raise InputError(
            f"variables: correlate_with goes round in a circle ({' → '.join(error.args[1])}). Remove one of them."
        ) from None
    families: list[dict[str, Link]] = []
    for name in order:
        if not parents[name]:
            with concerning(f"variables.{name}.correlate_with"):
                families.append({name: _stand_alone(variables[name])})
            continue
        with concerning(f"variables.{name}.correlate_with"):
            link = _link(variables[name], variables[parents[name][0]])
        next(family for family in families if link.parent in family)[name] = link
    return families


def _stand_alone(variable: Variable) -> Link:
    """A secondary grid is a parent that is known in every cell, and shares the variable's variogram."""
    if variable.secondary is None:
        return Link(variable, variable.model, offset=variable.local_mean)
    if variable.local_mean is not None or not np.ptp(variable.secondary):
        raise InputError("the secondary grid must vary, and cannot be combined with a varying mean.")
    _, places, counts = np.unique(variable.secondary, return_inverse=True, return_counts=True)
    scores = ndtri(midpoint_probabilities(counts))[places].reshape(variable.secondary.shape)
    scores, deviation, rho = (
        (scores - scores.mean()) / scores.std(),
        np.sqrt(variable.model.sill),
        variable.section.correlation,
    )
    if rho is None:
        if variable.secondary_cells is None or len(variable.samples) < _FEWEST_PAIRS:
            raise InputError("there are too few samples to give a correlation. Give it with correlation.")
        rho = weighted_correlation(
            variable.scores, values_at(scores, variable.secondary_cells), variable.samples.weights
        )
    rho = float(np.clip(rho, -LARGEST_CORRELATION, LARGEST_CORRELATION))
    return Link(variable, variable.model.scaled(1 - rho**2), offset=(rho * deviation * scores).astype(np.float32))


def _link(child: Variable, parent: Variable) -> Link:
    if (
        not parent.section.is_gaussian
        or parent.section.within
        or any(grid is not None for v in (child, parent) for grid in (v.secondary, v.local_mean))
    ):
        raise InputError(
            "both must be simulated by a Gaussian method, alike in within, and have no secondary or mean grid."
        )
    if child.ndim != parent.ndim:
        raise InputError("a surface and a 3-D variable cannot be correlated. Remove this key.")
    target = child.section.correlation
    if target is None:
        rows = rows_in(parent.samples.coords, child.samples.coords)
        pairs = child.samples.values[rows >= 0], parent.samples.values[rows[rows >= 0]]
        if len(pairs[0]) < _FEWEST_PAIRS or not (np.ptp(pairs[0]) and np.ptp(pairs[1])):
            raise InputError(
                f"{len(pairs[0])} samples have both variables, too few or too alike to give a correlation. "
                "Give it with correlation."
            )
        target = weighted_correlation(*pairs, child.samples.weights[rows >= 0])
    own, other = np.sqrt(child.model.sill), np.sqrt(parent.model.sill)
    if any(np.ptp(variable.transform.backward(np.array([-4.0, 4.0]))) == 0 for variable in (child, parent)):
        raise InputError("a constant variable has no correlation. Remove this key.")
    rho = gaussian_correlation(
        target, lambda s: parent.transform.backward(other * s), lambda s: child.transform.backward(own * s)
    )
    if abs(rho) == LARGEST_CORRELATION:
        warn(f"these histograms cannot quite correlate at {target:.3f}; the scores correlate at {rho}.")
    model, stray = residual_model(child.model, parent.model, rho * own / other)
    if stray > 0.1:
        warn(
            f"variables this correlated must have more alike variograms: this one's will be off by up to {stray:.0%} "
            f"of its sill, toward that of {parent.name}."
        )
    return Link(child, model, parent.name, rho * own / other, target)
