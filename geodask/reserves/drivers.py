"""Which source causes how much of a volume's variance, from the ensemble's own chain of volumes.

A total is rock times a few ratios, in each part of the field. Letting one step vary while the others keep their usual
values gives a number for each realization that stands for that step's source, whatever its cells and patterns. The
total is then fitted to those numbers.
"""

from collections.abc import Mapping, Sequence
from itertools import pairwise

import numpy as np

from geodask.numerics.arrays import Array
from geodask.reserves.sensitivity import Effect, effects

SOURCES = ("structure", "contacts", "facies", "net-to-gross", "porosity", "saturation", "fluids", "recovery")
INTERACTIONS = "interactions"
# Each of these can follow from those before it, as saturation follows porosity and the contact.
_FOLLOWERS = ("facies", "net-to-gross", "porosity", "saturation")
_CLEARLY = 3.5  # standard errors


def _ratio(above: Array, below: Array, otherwise: Array | float = 0.0) -> Array:
    return np.where(below > 0, above / np.where(below > 0, below, 1), otherwise)


def _swing(before: Array, after: Array, total: Array) -> Array:
    """Give the total's change from the step between two volumes alone, as (realization, zone, compartment, facies)."""
    usual = _ratio(after.mean(axis=0), before.mean(axis=0))
    return total.mean(axis=0) * (_ratio(_ratio(after, before, usual), usual, 1.0) - 1)


def _explained(values: Array, causes: Sequence[Array], degree: int) -> Array:
    """Give the part of some centred values that polynomials in the causes account for."""
    standard = [(cause - cause.mean()) / cause.std() for cause in causes if np.ptp(cause)]
    if not standard:
        return np.zeros(len(values))
    design = np.hstack([cause[:, None] ** np.arange(1, degree + 1) for cause in standard])
    design -= design.mean(axis=0)
    return design @ np.linalg.lstsq(design, values)[0]


def _of_the_rock(
    rock: Array, total: Array, contacts: Sequence[Sequence[Array]], has_structure: bool
) -> dict[str, Array]:
    gross = rock.sum(axis=3)
    swings = ((gross - gross.mean(axis=0)) * _ratio(total.sum(axis=3).mean(axis=0), gross.mean(axis=0))).sum(axis=1)
    if not has_structure:
        return {"contacts": swings.sum(axis=1)}
    degree = 3 if len(rock) >= 100 else 1
    of_contacts = sum(_explained(swing, drawn, degree) for swing, drawn in zip(swings.T, contacts, strict=True))
    return {"structure": swings.sum(axis=1) - of_contacts, "contacts": np.asarray(of_contacts)}


def _beyond(values: Array, earlier: Sequence[Array]) -> Array:
    """Take out what earlier sources clearly explain. A chance correlation stays, or they would be credited with it."""
    values = values - values.mean()
    for _ in earlier:
        varying = [cause for cause in earlier if np.ptp(cause) and np.ptp(values)]
        strengths = [abs(np.corrcoef(values, cause)[0, 1]) * np.sqrt(len(values)) for cause in varying]
        if max(strengths, default=0) > _CLEARLY:
            values = values - _explained(values, [varying[int(np.argmax(strengths))]], 2)
    return values


def drivers(
    chain: Sequence[Array],
    sources: Sequence[str | None],
    contacts: Sequence[Sequence[Array]],
    has_structure: bool,
    groups: Mapping[str, str],
) -> dict[str, Effect]:
    """`chain` runs from the rock to the total, each as (realization, zone, compartment, facies).

    `sources` name what is uncertain in each step between them, `contacts` holds what each compartment drew for its
    own, and `groups` names alike the sources that were made to be correlated.
    """
    rock, total = chain[0], chain[-1]
    causes, values = _of_the_rock(rock, total, contacts, has_structure), total.sum(axis=(1, 2, 3))
    steps = [("facies", rock.sum(axis=3, keepdims=True), rock)] * (rock.shape[3] > 1)
    for source, before, after in steps + [(name, *pair) for name, pair in zip(sources, pairwise(chain), strict=True)]:
        if source:
            causes[source] = causes.get(source, 0) + _swing(before, after, total).sum(axis=(1, 2, 3))
    separate: dict[str, Array] = {}
    for source in [source for source in SOURCES if source in causes]:
        earlier = [x for name, x in separate.items() if groups.get(name, name) != groups.get(source, source)]
        own = _beyond(causes[source], earlier) if source in _FOLLOWERS else causes[source]
        if own.std() > 1e-6 * abs(values.mean()):
            separate[source] = own
    return effects(values, separate, groups, remainder=INTERACTIONS)
