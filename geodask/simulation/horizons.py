"""Horizons that pass through their picks and never cross.

Each horizon is an *increment* on its parent: a depth for the first, and a thickness for the others.

    increment = mean + level + scale × std × residual

A pick is a sum of increments, so all the residuals are drawn together in the cells around the picks. Each is then
simulated through those cells like any other Gaussian field.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from geodask.inference.posterior import Posterior
from geodask.kriging.dense import covariance_factor, solve_factored
from geodask.model.field import Field, Workspace
from geodask.model.grid import Box, Grid
from geodask.model.variogram import Variogram
from geodask.numerics.arrays import Array
from geodask.numerics.lanes import LANES
from geodask.numerics.noise import generator, realization_keys
from geodask.numerics.once import Recent
from geodask.simulation.method import Batch, Method

# A level that only the picks tell has a prior this many standard deviations wide.
_FLAT = 100.0
# What the picks may differ by over no distance, as at a fault: shares of the variance, and the cost of each step up.
_ROUGHNESSES, _COST_OF_A_STEP = (1e-4, 0.003, 0.03, 0.2, 1.0, 10.0), 1.0
_PASTING_ROUNDS, _CELLS_AT_ONCE = 40, 4096


@dataclass(frozen=True, eq=False)
class Increment:
    """Its maps are (y, x), on the box of a `Structure`."""

    parent: int | None
    sign: int  # −1 where it is a thickness up from its parent
    mean: Array
    std: Array
    models: Sequence[Variogram] = ()  # each with a sill of 1; none if it is exact
    has_level: bool = False
    posterior: Posterior | None = None  # of its scale
    floor: int | None = None  # the horizon with a surface that one without may not pass

    def model(self, batch: int) -> Variogram:
        return self.models[batch % len(self.models)]

    def scales(self, batch: int | None) -> Array:
        """With no batch, give the middle one."""
        if self.posterior is None:
            return np.ones(LANES)
        return np.full(LANES, self.posterior.central(0)[1]) if batch is None else self.posterior.draw(batch)[1]


def stack(increments: Sequence[Increment], values: Sequence[Array]) -> list[Array]:
    """Give the depths, from the values of the increments. A thickness below 0 is a pinch-out."""
    depths: dict[int, Array] = {}

    def depth(number: int) -> Array:
        if number not in depths:
            own = increments[number]
            found = (
                values[number] if own.parent is None else depth(own.parent) + own.sign * np.maximum(values[number], 0)
            )
            depths[number] = found if own.floor is None else np.minimum(found, depth(own.floor))
        return depths[number]

    return [depth(number) for number in range(len(increments))]


class Ties(NamedTuple):
    """The picks that the horizons pass through."""

    horizons: Array
    depths: Array
    misfits: Array  # from the means
    nodes: Array  # (node, 3): the cells around them
    weights: Array  # (pick, node): those of bilinear interpolation


class State(NamedTuple):
    """Each array has the increment or the horizon as its first axis, and LANES as its last."""

    residuals: Array
    scales: Array
    levels: Array
    depths: Array  # in the nodes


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

    def _draw(self, batch: int | None, random: np.random.Generator | None) -> State:
        """With no batch and no generator, every lane has the mean."""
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
        values = [
            self._at_nodes(each.mean)[:, None] + level + scale * self._at_nodes(each.std)[:, None] * residual
            for each, level, scale, residual in zip(self.increments, levels, scales, residuals, strict=True)
        ]
        return State(residuals, scales, levels, self._pasted(np.array(stack(self.increments, values))))

    @cached_property
    def _pinches(self) -> Array:
        """Tell, as (horizon, node), where a well shows that it is one with the next."""
        ties, pinches = self.ties, np.zeros((len(self.increments) - 1, len(self.ties.nodes)), dtype=bool)
        are_level = np.abs(ties.depths[:, None] - ties.depths) < 1e-6
        for upper, lower in zip(*np.nonzero(are_level & (ties.horizons[:, None] < ties.horizons)), strict=True):
            if np.allclose(ties.weights[upper], ties.weights[lower]):
                pinches[ties.horizons[upper] : ties.horizons[lower]] |= ties.weights[upper] > 0
        return pinches

    def _pasted(self, depths: Array) -> Array:
        """Take what is left of each misfit up in the pick's own cells, and keep the horizons in order there."""
        owns = [self.ties.horizons == number for number in range(len(depths))]
        inverses = [np.linalg.pinv(self.ties.weights[own], rcond=0.05) for own in owns]
        # Where two cross, the one that has no pick there gives way.
        holds = np.array([self.ties.weights[own].sum(axis=0) > 0 for own in owns])[:, :, None] + 1e-6
        least = np.where(self._pinches, -np.inf, 0.0)[:, :, None]
        for _ in range(_PASTING_ROUNDS):
            for depth, own, inverse in zip(depths, owns, inverses, strict=True):
                depth += inverse @ (self.ties.depths[own, None] - self.ties.weights[own] @ depth)
            if np.abs(np.maximum(-np.diff(depths, axis=0), least)).max(initial=0) < 1e-6:
                break
            for upper in range(len(depths) - 1):
                overlap = np.maximum(depths[upper] - depths[upper + 1], least[upper]) / (
                    holds[upper] + holds[upper + 1]
                )
                depths[upper] -= overlap * holds[upper + 1]
                depths[upper + 1] += overlap * holds[upper]
        return np.maximum.accumulate(depths, axis=0)

    def mean_depths(self) -> Array:
        """Give (horizon, y, x) on the box."""
        state, points, values = self._draw(None, None), self.ties.nodes * self.grid.steps, []
        everywhere = self.box.cells() * self.grid.steps
        for number, each in enumerate(self.increments):
            kriged = np.zeros(len(everywhere))
            if each.models and len(points):
                weights = solve_factored(covariance_factor(each.model(0), points), state.residuals[number, :, 0])
                for first in range(0, len(kriged), _CELLS_AT_ONCE):
                    block = slice(first, first + _CELLS_AT_ONCE)
                    kriged[block] = each.model(0).covariance_matrix(everywhere[block], points) @ weights
            values.append(
                each.mean
                + state.levels[number, 0]
                + state.scales[number, 0] * each.std * kriged.reshape(each.mean.shape)
            )
        depths = np.array(stack(self.increments, values))
        depths.reshape(len(depths), -1)[:, self.box.flat_index(self.ties.nodes)] = state.depths[:, :, 0]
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
        return (self.method.memory(tile) if self.method else 0) + 12 * LANES * tile.size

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
        here, pasted = tile.holds(nodes), self.structure.state(space.batch).depths
        for name, depth, at_nodes in zip(self.horizons, depths, pasted, strict=True):
            space.values[name] = depth = depth.copy()
            depth.reshape(LANES, -1)[:, tile.flat_index(nodes[here])] = at_nodes[here].T
