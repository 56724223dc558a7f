"""Which source causes how much of a volume's variance, from the ensemble's own chain of volumes.

A total is rock times a few ratios, in each part of the field. Letting one step vary while the others keep their usual
values gives a number for each realization that stands for that step's source, whatever its cells and patterns. The
total is then fitted to those numbers.
"""

from collections.abc import Collection, Iterator, Mapping, Sequence
from itertools import pairwise

import numpy as np

from geodask.numerics.arrays import Array
from geodask.reserves.effects import Effect, effects

SOURCES = ("structure", "contacts", "facies", "net-to-gross", "porosity", "saturation", "fluids", "recovery")
# Each of these can follow from those before it, as saturation follows porosity and the contact.
_FOLLOWERS = ("facies", "net-to-gross", "porosity", "saturation")
_CLEARLY = 3.5  # standard errors

# By source, and then by compartment: the numbers that each realization drew.
Draws = Mapping[str, Sequence[Sequence[Array]]]


def _ratio(above: Array, below: Array, otherwise: Array | float = 0.0) -> Array:
    return np.where(below > 0, above / np.where(below > 0, below, 1), otherwise)


def _swing(before: Array, after: Array, total: Array) -> Array:
    """Give the total's change from the step between two volumes alone, as (realization, zone, compartment, facies)."""
    usual = _ratio(after.mean(axis=0), before.mean(axis=0))
    return total.mean(axis=0) * (_ratio(_ratio(after, before, usual), usual, 1.0) - 1)


def _explained(values: Array, causes: Sequence[Array], degree: int, rivals: Sequence[Array] = ()) -> Array:
    """Give the part of some centred values that polynomials in the causes account for, beside lines in any rivals."""
    own, others = ([(x - x.mean()) / x.std() for x in each if np.ptp(x)] for each in (causes, rivals))
    if not own:
        return np.zeros(len(values))
    design = np.column_stack([*(cause[:, None] ** np.arange(1, degree + 1) for cause in own), *others])
    design -= design.mean(axis=0)
    return design[:, : degree * len(own)] @ np.linalg.lstsq(design, values)[0][: degree * len(own)]


def _response(values: Array, causes: Sequence[Array], rivals: Sequence[Array] = ()) -> Array:
    """Fit a polynomial of the degree that the realizations bear out, by Schwarz's (1978) criterion."""
    count, values = len(values), values - values.mean()
    degrees = [
        degree for degree in ((3, 5) if count >= 100 else (1, 3, 5)) if degree == 1 or 3 * degree * len(causes) < count
    ]
    parts = {degree: _explained(values, causes, degree, rivals) for degree in degrees or [1]}

    def cost(degree: int) -> float:
        left = values - parts[degree]
        misfit = np.var(left - _explained(left, rivals, 1))
        return float(count * np.log(misfit + 1e-300) + degree * len(causes) * np.log(count))

    return parts[min(parts, key=cost)]


def _is_clear(values: Array, causes: Sequence[Array]) -> bool:
    varying = [cause for cause in causes if np.ptp(cause) and np.ptp(values)]
    return any(abs(np.corrcoef(values, cause)[0, 1]) * np.sqrt(len(values)) > _CLEARLY for cause in varying)


def _of_the_rock(rock: Array, total: Array, draws: Draws, has_structure: bool) -> dict[str, Array]:
    gross = rock.sum(axis=3)
    swings = ((gross - gross.mean(axis=0)) * _ratio(total.sum(axis=3).mean(axis=0), gross.mean(axis=0))).sum(axis=1)
    if not has_structure:
        return {"contacts": swings.sum(axis=1)}
    rivals = draws.get("structure", [()] * swings.shape[1])
    of_contacts = sum(_response(*each) for each in zip(swings.T, draws["contacts"], rivals, strict=True))
    return {"structure": swings.sum(axis=1) - of_contacts, "contacts": np.asarray(of_contacts)}


def _shared_out(
    swings: Array, sources: Sequence[str | None], draws: Draws, rivals: Mapping[str, Sequence[Array]]
) -> Iterator[tuple[str, Array]]:
    """Of a step's sources, each takes what its own draws clearly explain, and the last takes the rest.

    One that has `rivals` takes only what its draws explain beside them. The mean of a file's Sw also moves with the
    rock that it is taken over, and few realizations do not show that clearly.
    """
    for number, swing in enumerate(swings.T):
        for source in filter(None, sources[:-1]):
            if _is_clear(swing, draws[source][number]):
                yield source, (part := _response(swing, draws[source][number]))
                swing = swing - part
        if sources and (last := sources[-1]):
            yield last, _response(swing, draws[last][number], rivals[last]) if last in rivals else swing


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
    sources: Sequence[Sequence[str | None]],
    draws: Draws,
    has_structure: bool,
    groups: Mapping[str, str],
    multiplied: Collection[str] = (),
) -> dict[str, Effect]:
    """`chain` runs from the rock to the total, each as (realization, zone, compartment, facies).

    `sources` name what is uncertain in each step between them, and `groups` names alike the sources that were made to
    be correlated. Those that are `multiplied` are fixed values in the cells, times their draws.
    """
    rock, total = chain[0], chain[-1]
    causes, values = _of_the_rock(rock, total, draws, has_structure), total.sum(axis=(1, 2, 3))
    if rock.shape[3] > 1:
        causes["facies"] = _swing(rock.sum(axis=3, keepdims=True), rock, total).sum(axis=(1, 2, 3))
    of_the_rock = list(causes.values())
    for step, (before, after) in zip(sources, pairwise(chain), strict=True):
        swings = _swing(before, after, total).sum(axis=(1, 3))
        for source, part in _shared_out(swings, step, draws, dict.fromkeys(multiplied, of_the_rock)):
            causes[source] = causes.get(source, 0) + part
    separate: dict[str, Array] = {}
    for source in [source for source in SOURCES if source in causes]:
        earlier = [x for name, x in separate.items() if groups.get(name, name) != groups.get(source, source)]
        own = _beyond(causes[source], earlier) if source in _FOLLOWERS else causes[source]
        if own.std() > 1e-6 * abs(values.mean()):
            separate[source] = own
    return effects(values, separate, groups)
