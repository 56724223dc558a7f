"""The errors of a structure at its ties, as one linear model in independent standard normal numbers."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import log_ndtr, logsumexp

from geodask.kriging.dense import covariance_factor
from geodask.model.grid import Box, Grid
from geodask.numerics.arrays import Array
from geodask.numerics.lanes import LANES
from geodask.simulation.increments import Increment, Moved, Movement, Source, chains_of
from geodask.simulation.ties import Ties
from geodask.simulation.truncated import draw_above

# A level that only the picks tell has a prior this many standard deviations wide.
_FLAT = 100.0
# What the picks may differ by over no distance, as at a fault: shares of the variance, and the cost of each step up.
_ROUGHNESSES, _COST_OF_A_STEP = (1e-4, 0.003, 0.03, 0.2, 1.0, 10.0), 1.0
_BOUNDS_ALIKE = 0.25  # what each counts for as evidence, since those along a well say much the same
_DRAWS_FOR_A_MEAN = 48


class Errors(NamedTuple):
    """Each array has LANES as its last axis, and most have the source as their first."""

    residuals: Array  # in the nodes
    scales: Array
    levels: Array
    numbers: Array  # of the movement
    terms: Array


@dataclass(frozen=True, eq=False)
class Tying:
    grid: Grid  # in plan
    box: Box  # the grid's cells, and those around any ties beyond it
    increments: Sequence[Increment]
    ties: Ties
    others: Sequence[Source] = ()  # which are no increment's own
    movement: Movement | None = None
    play: float = 0.0  # by which a tie may miss, where few numbers could not meet it

    @property
    def sources(self) -> list[Source]:
        return [*self.increments, *self.others]

    @property
    def terms(self) -> int:
        return self.movement.terms if self.movement else 0

    def shares(self, source: int) -> Mapping[int, Array | float]:
        """Give what each increment takes of a source."""
        return {**({source: 1.0} if source < len(self.increments) else {}), **self.sources[source].shares}

    def at_nodes(self, values: Array | float) -> Array:
        return np.broadcast_to(values, self.box.array_shape[1:]).flat[self.box.flat_index(self.ties.nodes)]

    @cached_property
    def _chains(self) -> Array:
        return chains_of(self.increments)[:, self.ties.horizons]

    def _reach(self, source: int, values: Array | float) -> Array:
        """Give (tie, node): from a source's error, in units of this map, to the ties."""
        taken = sum(np.outer(self._chains[own], self.at_nodes(share)) for own, share in self.shares(source).items())
        return np.asarray(taken * self.ties.weights * self.at_nodes(values))

    @cached_property
    def loadings(self) -> list[Array]:
        return [self._reach(number, each.std) for number, each in enumerate(self.sources)]

    @cached_property
    def of_levels(self) -> Array:
        """Give (tie, source)."""
        shapes = [1.0 if each.shape is None else each.shape for each in self.sources]
        return np.transpose([self._reach(number, shape).sum(axis=1) for number, shape in enumerate(shapes)])

    @cached_property
    def _movers(self) -> tuple[Moved, Moved]:
        assert self.movement is not None
        nodes = self.grid.origin + self.ties.nodes[:, :2] * self.grid.spacing
        return self.movement.at(self.ties.points[:, :2]), self.movement.at(nodes)

    def moved(self, numbers: Array, terms: Array | None = None) -> Array:
        """Give (tie, n): what the movement adds to each tie's horizon at its own point."""
        terms = np.zeros((self.terms, numbers.shape[1])) if terms is None else terms
        shifts = self._movers[0](numbers, terms) if self.movement else {}
        nothing = np.zeros((len(self.ties.sides), numbers.shape[1]))
        return sum((self._chains[own, :, None] * shift.T for own, shift in shifts.items()), nothing)

    def moved_nodes(self, errors: Errors) -> tuple[Mapping[int, Array], Array]:
        """Give what the movement adds to the increments in the nodes, and the depths that the nodes must then give.

        Those differ from the ties' own where a fault has moved in between.
        """
        shifts = self._movers[1](errors.numbers, errors.terms) if self.movement else {}
        in_nodes = sum(self._chains[own, :, None] * (self.ties.weights @ shift.T) for own, shift in shifts.items())
        return shifts, self.ties.points[:, 2:] - self.moved(errors.numbers, errors.terms) + in_nodes

    def numbers(self, batch: int | None) -> Array:
        return self.movement.numbers(batch) if self.movement else np.empty((0, LANES))

    def _factors(self, batch: int) -> list[Array]:
        points = self.ties.nodes * self.grid.steps
        return [
            np.tril(covariance_factor(each.model(batch), points)) if each.models else np.zeros((len(points), 0))
            for each in self.sources
        ]

    def _spreads(self, factors: list[Array]) -> list[Array]:
        return [loading @ factor for loading, factor in zip(self.loadings, factors, strict=True)]

    def _design(self, spreads: list[Array], scales: Array, numbers: Array) -> Array:
        """Give (tie, deviate), for one lane's scales and numbers."""
        terms = np.eye(self.terms + 1)[1:]
        moved = self.moved(numbers[:, None].repeat(self.terms + 1, axis=1), terms)
        scaled = [scale * spread for scale, spread in zip(scales, spreads, strict=True)]
        return np.hstack([self.of_levels * self.level_deviations(scales), *scaled, moved[:, 1:] - moved[:, :1]])

    def level_deviations(self, scales: Array) -> Array:
        sizes = np.array([np.nanmax(each.std) for each in self.sources])
        sizes = np.where([each.shape is None for each in self.sources], sizes, sizes.max())
        return _FLAT * np.array([each.has_level for each in self.sources]) * sizes * scales

    def _noise(self, design: Array, roughness: float) -> Array:
        """Give the variance of each tie that no other shares."""
        own = (design[:, len(self.sources) :] ** 2).sum(axis=1)
        return np.maximum(roughness, _ROUGHNESSES[1] * np.abs(self.ties.sides)) * own + self.play**2

    def _covariance(self, design: Array, roughness: float) -> Array:
        return design @ design.T + np.diag(self._noise(design, roughness) + 1e-8)

    @cached_property
    def central_scales(self) -> Array:
        return np.array([each.scales(None)[0] for each in self.sources])

    @cached_property
    def _central_design(self) -> Array:
        return self._design(self._spreads(self._factors(0)), self.central_scales, self.numbers(None)[:, 0])

    @cached_property
    def central_misfits(self) -> Array:
        return self.ties.misfits - self.moved(self.numbers(None)[:, :1])[:, 0]

    @property
    def central_covariance(self) -> Array:
        return self._covariance(self._central_design, self.roughness)

    def smooth_covariance(self) -> Array:
        """Give that of the picks, before a stray one has made it rough."""
        return self._covariance(self._central_design, _ROUGHNESSES[1])[: self.ties.picks, : self.ties.picks]

    def _of_the_picks(self) -> Callable[[Array], Array]:
        """Give the function from misfits (pick, n) to their log-likelihood (roughness, n)."""
        design, count = self._central_design, self.ties.picks
        roots = [np.linalg.cholesky(self._covariance(design, each)[:count, :count]) for each in _ROUGHNESSES]
        costs = np.array([np.log(np.diag(root)).sum() for root in roots]) + _COST_OF_A_STEP * np.arange(len(roots))
        whitenings = np.linalg.inv(roots)
        return lambda misfits: -((whitenings @ misfits) ** 2).sum(axis=1) / 2 - costs[:, None]

    @cached_property
    def roughness(self) -> float:
        """Picks that disagree over a short way would make a smooth error swing far. The likeliest is taken."""
        return _ROUGHNESSES[int(self._of_the_picks()(self.central_misfits[: self.ties.picks, None]).argmax())]

    def _of_the_bounds(self, covariance: Array) -> tuple[Callable[[Array], Array], Array]:
        """Give the function from misfits (tie, n) to the room that the picks leave at each bound, with covariance."""
        count, sides = self.ties.picks, self.ties.sides[self.ties.picks :, None]
        weights = np.linalg.solve(covariance[:count, :count], covariance[:count, count:]).T
        left = covariance[count:, count:] - weights @ covariance[:count, count:]
        return lambda misfits: sides * (weights @ misfits[:count] - misfits[count:]), sides * left * sides.T

    def room(self, numbers: Array) -> tuple[Array, Array]:
        """Give how far each bound is from its horizon given the picks (bound, n), and the deviation of that."""
        room, covariance = self._of_the_bounds(self.central_covariance)
        return room(self.ties.misfits[:, None] - self.moved(numbers)), np.sqrt(np.diag(covariance))

    def log_likelihood(self) -> Callable[[Array], Array]:
        """Give that of the movement's numbers (number, n). It takes the errors' scales as known."""
        of_picks = self._of_the_picks()
        room, covariance = self._of_the_bounds(self._covariance(self._central_design, _ROUGHNESSES[2]))

        def of_numbers(numbers: Array) -> Array:
            misfits = self.ties.misfits[:, None] - self.moved(numbers)
            scores = room(misfits) / np.sqrt(np.diag(covariance))[:, None]
            of_bounds = np.zeros_like(scores)
            of_bounds[scores < 5] = log_ndtr(scores[scores < 5])
            return logsumexp(of_picks(misfits[: self.ties.picks]), axis=0) + _BOUNDS_ALIKE * of_bounds.sum(axis=0)

        return of_numbers

    def _within_bounds(self, covariance: Array, misfits: Array, random: np.random.Generator, draws: int) -> Array:
        """Put a value that the horizon may have in the place of each bound's own. It is the mean of so many draws."""
        room, left = self._of_the_bounds(covariance)
        rooms, drawn = room(misfits), misfits.copy()
        for lane, own in enumerate(rooms.T):
            found = own + np.mean([draw_above(left, -own, random) for _ in range(draws)], axis=0)
            drawn[self.ties.picks :, lane] += self.ties.sides[self.ties.picks :] * found
        return drawn

    def draw(self, batch: int | None, random: np.random.Generator) -> Errors:
        """With no batch, every lane has the mean."""
        factors, count, numbers = self._factors(batch or 0), len(self.sources), self.numbers(batch)
        spreads, scales = self._spreads(factors), np.array([each.scales(batch) for each in self.sources])
        sizes = [count, *(factor.shape[1] for factor in factors), self.terms]
        shape = (sum(sizes) + len(self.ties.sides), LANES)
        deviates, jitters = np.split(random.standard_normal(shape) * (batch is not None), [sum(sizes)])
        misfits = self.ties.misfits[:, None] - self.moved(numbers)
        is_varied = np.ptp(np.vstack([scales, numbers]), axis=1).any()
        for lanes in [slice(n, n + 1) for n in range(LANES)] if is_varied else [slice(0, LANES)]:
            design = self._design(spreads, scales[:, lanes.start], numbers[:, lanes.start])
            covariance, wanted = (
                self._covariance(design, self.roughness),
                misfits[:, :1] if batch is None else misfits[:, lanes],
            )
            if self.ties.sides.any():
                wanted = self._within_bounds(covariance, wanted, random, _DRAWS_FOR_A_MEAN if batch is None else 1)
            noise = np.sqrt(self._noise(design, self.roughness))[:, None] * jitters[:, lanes]
            deviates[:, lanes] += design.T @ np.linalg.solve(covariance, wanted - design @ deviates[:, lanes] - noise)
        levels, *whites, terms = np.split(deviates, np.cumsum(sizes)[:-1])
        levels = levels * np.transpose([self.level_deviations(lane) for lane in scales.T])
        residuals = np.array([factor @ white for factor, white in zip(factors, whites, strict=True)])
        return Errors(residuals, scales, levels, numbers, terms)
