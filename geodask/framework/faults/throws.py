"""How faults move the horizons: the mapped step goes where the fault goes, and an error of throw bends both sides."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from geodask.errors import InputError
from geodask.framework.faults.reading import Traced
from geodask.geometry.faults import Beside, Faces, Network
from geodask.numerics.arrays import Array

_OF_THE_THROW = 0.1  # its error, where the study gives none
_NOTABLE, _CUT_OFF = 1.0, 0.35  # a throw in metres; and the share of the largest at which an end is no tip
# An error of throw is a constant and one wave along the fault. Their squares add up to 1 at every place.
TERMS, _OF_THE_WAVE = 3, 0.5


@dataclass(frozen=True, eq=False)
class Throw:
    """Its arrays are at the vertices of the fault's trace. A step is the left side's depth less the right's."""

    steps: Mapping[int, Array]  # of each increment that is mapped
    slopes: Array  # how the first increment's step grows across the fault
    std: Array
    reach: float  # of its error, to either side

    @property
    def of_the_top(self) -> Array:
        return next(iter(self.steps.values()), np.zeros_like(self.std))


@dataclass(frozen=True, eq=False)
class Throws:
    network: Network
    throws: Sequence[Throw]
    root: int  # the horizon whose depth is drawn

    @classmethod
    def measured(cls, traced: Traced, increments: Mapping[int, Array], metre: float) -> "Throws":
        """`increments` are maps (y, x): the first surface, and each other less the one above it."""
        network = traced.network
        faces, throws, faults = network.faces(network.as_mapped).within(network.is_mapped), [], []
        for number, (name, section) in enumerate(traced.sections.items()):
            fault, own = network.faults[number], faces.where(faces.faults == number)
            if not increments and section.throw_std is None:
                raise InputError(f"faults.{name}.throw_std: no surface shows its throw. Give the error of that.")
            found = {n: _steps(own, values, fault.trace.along) for n, values in increments.items()}
            step, slopes = next(iter(found.values()), np.zeros((2, len(fault.heaves))))
            largest = float(np.abs(step).max()) * (np.abs(step).max() > _NOTABLE * metre)
            shape = _tapered(
                fault.trace.along,
                traced.spans[number],
                traced.are_free[number],
                np.abs(step) / largest if largest else None,
            )
            std = _OF_THE_THROW * largest if section.throw_std is None else section.throw_std
            width = float(np.mean(np.multiply(network.grid.shape, network.grid.spacing)))
            reach = max(min(float(np.diff(traced.spans[number])[0]), width) / 2, 4 * network.cell)
            throws.append(Throw({n: each[0] for n, each in found.items()}, slopes, std * shape, reach))
            faults.append(replace(fault, heaves=fault.heaves + traced.runs[number] * step))
        return cls(replace(network, faults=faults), throws, min(increments, default=0))

    @property
    def terms(self) -> int:
        return TERMS * len(self.throws)

    @property
    def is_uncertain(self) -> bool:
        return any(throw.std.any() or fault.play for throw, fault in zip(self.throws, self.network.faults, strict=True))

    def error(self, number: int, terms: Array, along: Array) -> Array:
        """From a fault's own (term, n), give the error of its step as (n, place)."""
        trace = self.network.faults[number].trace
        turns = 1.5 * np.pi * along.clip(0, trace.length) / trace.length
        waves = [
            np.full_like(turns, np.sqrt(1 - _OF_THE_WAVE**2)),
            _OF_THE_WAVE * np.cos(turns),
            _OF_THE_WAVE * np.sin(turns),
        ]
        return terms.T @ (waves * np.interp(along, trace.along, self.throws[number].std))

    def largest_error(self, number: int, terms: Array) -> Array:
        """Give it where it is largest, as an addition to the size of the throw."""
        throw = self.throws[number]
        vertex = int(throw.std.argmax())
        along = self.network.faults[number].trace.along[[vertex]]
        return self.error(number, terms, along)[:, 0] * np.copysign(1, throw.of_the_top[vertex])

    def at(self, points: Array) -> "Thrown":
        reaches = [throw.reach if throw.std.any() else 0.0 for throw in self.throws]
        return Thrown(self, [self.network.near(n, points, reach) for n, reach in enumerate(reaches)], len(points))

    def slack(self, points: Array) -> Array:
        """Give how much of a mistie at each point the faults could well explain."""
        thrown, found = self.at(points), np.zeros(len(points))
        for throw, fault, own in zip(self.throws, self.network.faults, thrown.besides, strict=True):
            is_near = (np.abs(own.across) < fault.play) & (own.along >= 0) & (own.along <= fault.trace.length)
            found[own.rows] += is_near * np.abs(np.interp(own.along, fault.trace.along, throw.of_the_top))
        effects = thrown(np.zeros((len(self.throws), self.terms)), np.eye(self.terms))[self.root]
        return found + 3 * np.linalg.norm(effects, axis=0)

    def may_cut(self, points: Array, margin: float, least: float) -> Array:
        """Flag the points that lie in the heave of a fault with at least this throw, or `margin` beyond it."""
        flags = np.zeros(len(points), dtype=bool)
        for number, (throw, fault) in enumerate(zip(self.throws, self.network.faults, strict=True)):
            own = self.network.near(number, points, np.abs(fault.heaves).max() + margin)
            heave, step = (
                np.abs(np.interp(own.along, fault.trace.along, x, 0, 0)) for x in (fault.heaves, throw.of_the_top)
            )
            flags[own.rows] |= (np.abs(own.across) < heave / 2 + margin + bool(margin) * fault.play / 2) & (
                step > least
            )
        return flags


@dataclass(frozen=True, eq=False)
class Thrown:
    of: Throws
    besides: Sequence[Beside]
    points: int

    def __call__(self, numbers: Array, terms: Array) -> dict[int, Array]:
        positions = numbers
        moved = {self.of.root, *(n for throw in self.of.throws for n in throw.steps)}
        found = {number: np.zeros((positions.shape[1], self.points)) for number in moved}
        for number, (throw, fault, own) in enumerate(
            zip(self.of.throws, self.of.network.faults, self.besides, strict=True)
        ):
            across, is_within, along = (
                own.across - positions[number, :, None],
                own.is_within_hosts(positions),
                fault.trace.along,
            )
            if np.any(own_terms := terms[TERMS * number : TERMS * (number + 1)]) and throw.std.any():
                fading = np.where(across > 0, 0.5, -0.5) * np.maximum(1 - np.abs(across) / throw.reach, 0) ** 2
                found[self.of.root][:, own.rows] += self.of.error(number, own_terms, own.along) * fading * is_within
            near = np.flatnonzero(np.abs(own.across) <= fault.play)
            crossed = (1.0 * (across[:, near] > 0) - (own.across[near] > 0)) * is_within[:, near]
            for increment, steps in throw.steps.items() if len(near) else ():
                step = np.interp(own.along[near], along, steps, 0, 0)
                if increment == self.of.root:
                    most, slopes = np.abs(steps).max() / 2, np.interp(own.along[near], along, throw.slopes, 0, 0)
                    step = step + np.clip(slopes * own.across[near], -most, most)
                found[increment][:, own.rows[near]] += crossed * step
        return found


def _steps(faces: Faces, values: Array, along: Array) -> Array:
    """Give the step and its slope, as (2, vertex)."""
    differences = np.diff(faces.extrapolate(values), axis=1)[:, 0] * np.sign(np.diff(faces.across, axis=0)[0])
    # A face that lies nearly along the fault tells little of the slope across it.
    spans = np.abs(np.diff(faces.across, axis=0)[0])
    rows = np.flatnonzero(np.isfinite(differences[0]) & (spans >= 0.5 * spans.max(initial=0)))
    rows = rows[np.argsort(faces.along[rows], kind="stable")]
    if not len(rows):
        return np.zeros((2, len(along)))
    found = [np.interp(along, faces.along[rows], each[rows]) for each in differences]
    return np.asarray(ndimage.gaussian_filter1d(found, 2, axis=1, mode="nearest"))


def _tapered(along: Array, span: tuple[float, float], are_free: Sequence[bool], mapped: Array | None) -> Array:
    """Give the error's shape, which is 1 at most: an ellipse, but for an end that is cut off while it has throw."""
    shape, half = np.ones(len(along)) if mapped is None else np.sqrt(mapped), (span[1] - span[0]) / 2
    for end, distances in enumerate((along - span[0], span[1] - along)):
        if are_free[end] or mapped is None or np.interp(span[end], along, mapped) < _CUT_OFF:
            shape = shape * np.sqrt(1 - (1 - np.clip(distances / half, 0, 1)) ** 2)
    return shape / max(shape.max(), 1e-9)
