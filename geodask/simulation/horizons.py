"""Horizons that pass through their picks and never cross.

Each horizon is an *increment* on its parent: a depth for the first, and a thickness for the others.

    increment = mean + level + scale × std × residual

A pick is a sum of increments, so all the residuals are drawn together in the cells around the picks. Each is then
simulated through those cells like any other Gaussian field. A thickness is last lowered, so that it keeps its mean when
it is cut off at 0.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from geodask.kriging.dense import covariance_factor, solve_factored
from geodask.model.field import Field, Workspace
from geodask.model.grid import Box, Grid
from geodask.numerics.arrays import Array
from geodask.numerics.lanes import LANES
from geodask.numerics.noise import generator, realization_keys
from geodask.numerics.once import Recent
from geodask.simulation.increments import Increment, Ties, pasted, stack
from geodask.simulation.method import Batch, Method
from geodask.simulation.pinching import SAFE, lowering

# A level that only the picks tell has a prior this many standard deviations wide.
_FLAT = 100.0
# What the picks may differ by over no distance, as at a fault: shares of the variance, and the cost of each step up.
_ROUGHNESSES, _COST_OF_A_STEP = (1e-4, 0.003, 0.03, 0.2, 1.0, 10.0), 1.0
_CELLS_AT_ONCE = 4096


class State(NamedTuple):
    """Each array has the increment or the horizon as its first axis, and LANES as its last."""

    residuals: Array
    scales: Array
    levels: Array
    depths: Array  # in the nodes


class Moments(NamedTuple):
    """Of an increment given the picks, before it is cut off. Each is (y, x)."""

    mean: Array
    deviation: Array  # at a scale of 1; it is worked out only where a thickness may be cut off


@dataclass(eq=False)
class Structure:
    grid: Grid  # in plan
    box: Box  # the grid's cells, and those around any picks beyond it
    increments: list[Increment]
    ties: Ties
    stream: int
    _states: Recent[State] = field(default_factory=lambda: Recent(4))

    def _at_nodes(self, values: Array) -> Array:
        return values.ravel()[self.box.flat_index(self.ties.nodes)]

    @cached_property
    def _chains(self) -> Array:
        """Give (increment, pick): the sign with which each increment enters each pick."""
        chains = np.zeros((len(self.increments),) * 2)
        for horizon in range(len(chains)):
            link: int | None = horizon
            while link is not None:
                chains[link, horizon], link = self.increments[link].sign, self.increments[link].parent
        return chains[:, self.ties.horizons]

    @cached_property
    def _loadings(self) -> list[Array]:
        """Give each increment's (pick, node): from its residuals to the picks, at a scale of 1."""
        pairs = zip(self._chains, self.increments, strict=True)
        return [chain[:, None] * self.ties.weights * self._at_nodes(each.std) for chain, each in pairs]

    def _factors(self, batch: int) -> list[Array]:
        points = self.ties.nodes * self.grid.steps
        return [
            np.tril(covariance_factor(each.model(batch), points)) if each.models else np.zeros((len(points), 0))
            for each in self.increments
        ]

    def _design(self, factors: list[Array], scales: Array) -> Array:
        """Give (pick, deviate): the picks' departures from the means, in independent standard normal numbers."""
        spreads = [
            scale * loading @ factor for scale, loading, factor in zip(scales, self._loadings, factors, strict=True)
        ]
        return np.hstack([self._chains.T * self._level_deviations(scales), *spreads])

    def _level_deviations(self, scales: Array) -> Array:
        return np.array([_FLAT * each.has_level * np.nanmax(each.std) for each in self.increments]) * scales

    def _covariance(self, design: Array, roughness: float) -> Array:
        own = (design[:, len(self.increments) :] ** 2).sum(axis=1)
        return design @ design.T + np.diag(roughness * own + 1e-8)

    @cached_property
    def _central_design(self) -> Array:
        return self._design(self._factors(0), np.array([each.scales(None)[0] for each in self.increments]))

    @cached_property
    def roughness(self) -> float:
        """Picks that disagree over a short way would make a smooth error swing far. The likeliest is taken."""

        def cost(step: int) -> float:
            covariance = self._covariance(self._central_design, _ROUGHNESSES[step])
            surprise = self.ties.misfits @ np.linalg.solve(covariance, self.ties.misfits)
            return float(surprise + np.linalg.slogdet(covariance)[1]) / 2 + _COST_OF_A_STEP * step

        return _ROUGHNESSES[min(range(len(_ROUGHNESSES)), key=cost)]

    def state(self, batch: int) -> State:
        return self._states.get(batch, lambda: self._draw(batch, generator(self.stream, batch)))

    def _draw(self, batch: int, random: np.random.Generator) -> State:
        residuals, scales, levels = self._conditioned(batch, random)
        values = [
            self._at_nodes(each.mean)[:, None]
            + levels[number]
            + scales[number] * self._at_nodes(each.std)[:, None] * residuals[number]
            - self.lowering(number, scales, self._at_nodes).T
            for number, each in enumerate(self.increments)
        ]
        return State(
            residuals, scales, levels, pasted(np.array(stack(self.increments, values)), self.increments, self.ties)
        )

    def _conditioned(self, batch: int | None, random: np.random.Generator | None) -> tuple[Array, Array, Array]:
        """Give the residuals, the scales and the levels. With no batch and no generator, every lane has the mean."""
        factors, count = self._factors(batch or 0), len(self.increments)
        scales = np.array([each.scales(batch) for each in self.increments])
        sizes = [count, *(factor.shape[1] for factor in factors)]
        shape = (sum(sizes) + len(self.ties.depths), LANES)
        deviates, jitters = np.split(random.standard_normal(shape) if random else np.zeros(shape), [sum(sizes)])
        for lanes in [slice(n, n + 1) for n in range(LANES)] if np.ptp(scales, axis=1).any() else [slice(0, LANES)]:
            design = self._design(factors, scales[:, lanes.start])
            noise = np.sqrt(self.roughness * (design[:, count:] ** 2).sum(axis=1, keepdims=True)) * jitters[:, lanes]
            misses = self.ties.misfits[:, None] - design @ deviates[:, lanes] - noise
            deviates[:, lanes] += design.T @ np.linalg.solve(self._covariance(design, self.roughness), misses)
        levels, *whites = np.split(deviates, np.cumsum(sizes)[:-1])
        levels = levels * np.transpose([self._level_deviations(lane) for lane in scales.T])
        residuals = np.array([factor @ white for factor, white in zip(factors, whites, strict=True)])
        return residuals, scales, levels

    @cached_property
    def _moments(self) -> list[Moments]:
        (residuals, scales, levels), points = self._conditioned(None, None), self.ties.nodes * self.grid.steps
        everywhere, means = self.box.cells() * self.grid.steps, []
        for number, each in enumerate(self.increments):
            kriged = np.zeros(len(everywhere))
            if each.models and len(points):
                weights = solve_factored(covariance_factor(each.model(0), points), residuals[number, :, 0])
                for first in range(0, len(kriged), _CELLS_AT_ONCE):
                    block = slice(first, first + _CELLS_AT_ONCE)
                    kriged[block] = each.model(0).covariance_matrix(everywhere[block], points) @ weights
            means.append(each.mean + levels[number, 0] + scales[number, 0] * each.std * kriged.reshape(each.mean.shape))
        return [Moments(mean, self._deviation(number, mean, scales[:, 0])) for number, mean in enumerate(means)]

    def _deviation(self, number: int, mean: Array, scales: Array) -> Array:
        """Give the kriging deviation of a thickness, over its scale."""
        own, scale, points = self.increments[number], scales[number], self.ties.nodes * self.grid.steps
        deviation = np.nan_to_num(own.std).astype(float)
        if own.parent is None or not own.models or not len(points):
            return deviation
        # Scales are drawn, and may be a few times the middle one.
        is_thin = self._kept(number, mean) < SAFE * (3 if own.posterior else 1.5) * scale * own.std
        is_shared = any(number == each.floor or (each is own and own.floor is not None) for each in self.increments)
        cells = np.flatnonzero(is_thin | is_shared)
        places, level = self.box.cells()[cells] * self.grid.steps, self._level_deviations(scales)[number]
        whitening = np.linalg.inv(np.linalg.cholesky(self._covariance(self._central_design, self.roughness)))
        of_residuals, of_level = (whitening @ self._loadings[number]).T, level**2 * whitening @ self._chains[number]
        for first in range(0, len(cells), _CELLS_AT_ONCE):
            block = slice(first, first + _CELLS_AT_ONCE)
            std = deviation.flat[cells[block]]
            told = scale**2 * std[:, None] * (own.model(0).covariance_matrix(places[block], points) @ of_residuals)
            variance = (scale * std) ** 2 + level**2 - ((told + of_level) ** 2).sum(axis=1)
            deviation.flat[cells[block]] = np.sqrt(np.maximum(variance, 0)) / scale
        return deviation

    def _kept(self, number: int, mean: Array) -> Array:
        ceiling = self.increments[number].ceiling
        return mean if ceiling is None else np.minimum(mean, ceiling)

    @cached_property
    def _means(self) -> list[Array]:
        return [self._kept(number, each.mean) for number, each in enumerate(self._moments)]

    @cached_property
    def _stacked(self) -> list[Array]:
        return stack(self.increments, self._means)

    def lowering(self, number: int, scales: Array, part_of: Callable[[Array], Array]) -> Array:
        """Give (LANES, ...) what to take off an increment in a part of the box, so that no zone gains by pinching."""

        def deviation(link: int) -> Array:
            return np.multiply.outer(scales[link], part_of(self._moments[link].deviation))

        own, mean = self.increments[number], part_of(self._means[number])
        if own.parent is None:
            return np.zeros((LANES, *mean.shape))
        found = np.nan_to_num(part_of(self._moments[number].mean) - mean) + lowering(mean, deviation(number))
        if own.floor is None:
            return found
        # The zone below is what is left above the floor, and that is cut off at 0 too.
        top = self.increments[own.floor].parent or 0
        variance = sum(deviation(link) ** 2 for link in (*range(top + 1, number + 1), own.floor))
        return found - lowering(part_of(self._stacked[own.floor]) - part_of(self._stacked[number]), np.sqrt(variance))

    def mean_depths(self) -> Array:
        """Give (horizon, y, x) on the box."""
        depths, nodes = np.array(self._stacked), self.box.flat_index(self.ties.nodes)
        flat = depths.reshape(len(depths), -1)
        flat[:, nodes] = pasted(flat[:, nodes, None], self.increments, self.ties)[:, :, 0]
        return depths


@dataclass(frozen=True, eq=False)
class IncrementField(Field):
    name: str
    structure: Structure
    number: int
    method: Method | None  # None if it is exact
    stream: int

    @property
    def grid(self) -> Grid:
        return self.structure.grid

    def _batch(self, number: int, coupling: Array | None = None) -> Batch:
        residuals = self.structure.state(number).residuals[self.number]
        return Batch(realization_keys(self.stream, number), residuals, coupling, number)

    def draw(self, space: Workspace) -> Array:
        own, state, method = self.structure.increments[self.number], self.structure.state(space.batch), self.method
        part = space.tile.slices_in(self.structure.box)[1:]
        values = np.zeros((LANES, *space.tile.array_shape), dtype=np.float32)
        if method:
            plan = space.remember(self.name, lambda: method.prepare(space.tile))
            values = method.draw(plan, self._batch(space.batch, space.couplings.get(self.name)))
            values *= state.scales[self.number, :, None, None, None] * np.nan_to_num(own.std[part])
        values += state.levels[self.number, :, None, None, None] + np.nan_to_num(own.mean[part])
        values -= self.structure.lowering(self.number, state.scales, lambda whole: whole[part])[:, None]
        return values

    @property
    def probes(self) -> int:
        return len(self.method.probes) if self.method else 0

    def probe(self, number: int, batch: int) -> Any:
        assert self.method is not None
        unconditional = Batch(realization_keys(self.stream, batch), np.empty(0), number=batch)
        return self.method.probe(self.method.probes[number], unconditional)

    def couple(self, batch: int, probed: list[Any]) -> Array:
        assert self.method is not None
        return self.method.couple(self._batch(batch), probed)

    def memory(self, tile: Box) -> int:
        return (self.method.memory(tile) if self.method else 0) + 48 * LANES * tile.size

    def shared_memory(self) -> int:
        return 32 * len(self.structure.ties.nodes) ** 2


@dataclass(frozen=True, eq=False)
class Stacking:
    """It leaves each horizon's depths in the workspace, once the increments are drawn."""

    structure: Structure
    increments: Sequence[str]
    horizons: Sequence[str]

    @property
    def columns(self) -> dict[str, int]:
        return {}

    def evaluate(self, space: Workspace) -> None:
        tile, nodes = space.tile.flattened(), self.structure.ties.nodes
        depths = stack(self.structure.increments, [space.values[name] for name in self.increments])
        here, met = tile.holds(nodes), self.structure.state(space.batch).depths
        for name, depth, at_nodes in zip(self.horizons, depths, met, strict=True):
            space.values[name] = depth = depth.copy()
            depth.reshape(LANES, -1)[:, tile.flat_index(nodes[here])] = at_nodes[here].T
