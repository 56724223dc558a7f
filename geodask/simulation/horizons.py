"""Horizons that pass through their picks, keep to their side of the wells, and never cross.

Each horizon is an *increment* on its parent: a depth for the first, and a thickness for the others.

    increment = mean + movement + Σ share × (level × shape + scale × std × residual)

A tie is a sum of increments, so all the residuals are drawn together in the cells around the ties. Each is then
simulated through those cells like any other Gaussian field. A thickness is last lowered, so that it keeps its mean when
it is cut off at 0.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from geodask.kriging.dense import covariance_factor, solve_factored
from geodask.model.field import Field, Workspace
from geodask.model.grid import Box, Grid
from geodask.model.guides import Guide
from geodask.numerics.arrays import Array
from geodask.numerics.lanes import LANES
from geodask.numerics.noise import generator, realization_keys
from geodask.numerics.once import Recent
from geodask.simulation.increments import stack
from geodask.simulation.method import Batch, Method
from geodask.simulation.pinching import SAFE, lowering
from geodask.simulation.ties import pasted
from geodask.simulation.tying import Errors, Tying

_CELLS_AT_ONCE = 4096
PartOf = Callable[[Array], Array]  # from a map on the box to some of its cells


class State(NamedTuple):
    errors: Errors
    depths: Array  # (horizon, node, LANES)


class Moments(NamedTuple):
    """Of an increment given the ties, before it is cut off. Each is (y, x)."""

    mean: Array
    deviation: Array  # at a scale of 1; it is worked out only where a thickness may be cut off


@dataclass(frozen=True, eq=False)
class Structure(Tying):
    stream: int = 0
    _states: Recent[State] = field(default_factory=lambda: Recent(4), init=False)

    def points(self, box: Box) -> Array:
        return self.grid.origin + box.cells()[:, :2] * self.grid.spacing

    def state(self, batch: int) -> State:
        return self._states.get(batch, lambda: self._state(self.draw(batch, generator(self.stream, batch))))

    def _state(self, errors: Errors) -> State:
        own = [self.error(n, errors, residuals.T, self.at_nodes) for n, residuals in enumerate(errors.residuals)]
        shifts, targets = self.moved_nodes(errors)
        depths = np.array(self.depths(own, shifts, errors.scales, self.at_nodes)).swapaxes(1, 2)
        return State(errors, pasted(depths, self.increments, self.ties, targets))

    def error(self, number: int, errors: Errors, residuals: Array, part_of: PartOf) -> Array:
        """Give a source's error (LANES, ...), from its residuals there."""
        own = self.sources[number]
        std = np.nan_to_num(part_of(own.std))
        shape = np.ones_like(std) if own.shape is None else part_of(own.shape)
        return residuals * np.multiply.outer(errors.scales[number], std) + np.multiply.outer(
            errors.levels[number], shape
        )

    def _added_up(self, errors: Sequence[Array], shifts: Mapping[int, Array], part_of: PartOf) -> list[Array]:
        values = [part_of(each.mean) + own for each, own in zip(self.increments, errors, strict=False)]
        for source, own in zip(self.sources, errors, strict=True):
            for number, share in source.shares.items():
                values[number] += part_of(share) * own
        for number, shift in shifts.items():
            values[number] += shift.reshape(values[number].shape)
        return values

    def depths(
        self, errors: Sequence[Array], shifts: Mapping[int, Array], scales: Array, part_of: PartOf
    ) -> list[Array]:
        """Give each horizon's (LANES, ...), from each source's error and what the movement adds."""
        values = self._added_up(errors, shifts, part_of)
        return stack(self.increments, [own - self._lowering(n, scales, part_of) for n, own in enumerate(values)])

    @cached_property
    def central(self) -> Errors:
        return self.draw(None, generator(0))

    @cached_property
    def _moments(self) -> list[Moments]:
        central, points, own = self.central, self.ties.nodes * self.grid.steps, []
        everywhere = self.box.cells() * self.grid.steps
        first_lane = Errors._make(each[..., :1] for each in central)
        for number, each in enumerate(self.sources):
            kriged = np.zeros(len(everywhere))
            if each.models and len(points):
                weights = solve_factored(covariance_factor(each.model(0), points), central.residuals[number, :, 0])
                for first in range(0, len(kriged), _CELLS_AT_ONCE):
                    block = slice(first, first + _CELLS_AT_ONCE)
                    kriged[block] = each.model(0).covariance_matrix(everywhere[block], points) @ weights
            own.append(self.error(number, first_lane, kriged.reshape(each.std.shape), np.asarray)[0])
        shifts = self.movement.at(self.points(self.box))(first_lane.numbers, first_lane.terms) if self.movement else {}
        return [
            Moments(mean, self._deviation(n, mean)) for n, mean in enumerate(self._added_up(own, shifts, np.asarray))
        ]

    def _taken(self, number: int) -> dict[int, Array | float]:
        """Give an increment's share of each source that is drawn."""
        shares = {n: self.shares(n).get(number) for n, source in enumerate(self.sources) if source.models}
        return {source: share for source, share in shares.items() if share is not None}

    def spread(self, number: int) -> Array:
        """Give the deviation (y, x) of an increment's smooth errors, away from the wells."""
        parts = [
            (self.central_scales[n] * share * self.sources[n].std) ** 2 for n, share in self._taken(number).items()
        ]
        return np.sqrt(sum(parts, np.zeros(self.box.array_shape[1:])))

    def _deviation(self, number: int, mean: Array) -> Array:
        """Give the kriging deviation of a thickness, over its scale."""
        own, scales, picks = self.increments[number], self.central_scales, slice(self.ties.picks)
        deviation, points = np.nan_to_num(self.spread(number)), self.ties.nodes * self.grid.steps
        if own.parent is None or not deviation.any() or not self.ties.picks:
            return deviation / scales[number]
        # Scales are drawn, and may be a few times the middle one.
        is_thin = self._kept(number, mean) < SAFE * (3 if own.posterior else 1.5) * deviation
        is_shared = any(number == each.floor or (each is own and own.floor is not None) for each in self.increments)
        cells = np.flatnonzero(is_thin | is_shared)
        places, levels = self.box.cells()[cells] * self.grid.steps, self.level_deviations(scales)
        whitening = np.linalg.inv(np.linalg.cholesky(self.central_covariance[picks, picks]))
        for first in range(0, len(cells), _CELLS_AT_ONCE):
            block, told = slice(first, first + _CELLS_AT_ONCE), np.zeros((1, len(whitening)))
            variance = deviation.flat[cells[block]] ** 2
            for n, share in self._taken(number).items():
                source = self.sources[n]
                shape = np.ones_like(source.std) if source.shape is None else source.shape
                std, level = ((share * each).flat[cells[block]] for each in (scales[n] * source.std, levels[n] * shape))
                of_residuals = (scales[n] * whitening @ self.loadings[n][picks]).T
                told = told + np.nan_to_num(std)[:, None] * (
                    source.model(0).covariance_matrix(places[block], points) @ of_residuals
                )
                told += np.outer(level, levels[n] * whitening @ self.of_levels[picks, n])
                variance += level**2
            deviation.flat[cells[block]] = np.sqrt(np.maximum(variance - (told**2).sum(axis=1), 0))
        return deviation / scales[number]

    def _kept(self, number: int, mean: Array) -> Array:
        ceiling = self.increments[number].ceiling
        return mean if ceiling is None else np.minimum(mean, ceiling)

    @cached_property
    def _means(self) -> list[Array]:
        return [self._kept(number, each.mean) for number, each in enumerate(self._moments)]

    @cached_property
    def _stacked(self) -> list[Array]:
        return stack(self.increments, self._means)

    def _lowering(self, number: int, scales: Array, part_of: PartOf) -> Array | float:
        """Give (LANES, ...) what to take off an increment in a part of the box, so that no zone gains by pinching."""

        def deviation(link: int) -> Array:
            return np.multiply.outer(scales[link], part_of(self._moments[link].deviation))

        own, mean = self.increments[number], part_of(self._means[number])
        if own.parent is None:
            return 0.0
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
        flat, targets = depths.reshape(len(depths), -1), self.moved_nodes(self.central)[1][:, :1]
        flat[:, nodes] = pasted(flat[:, nodes, None], self.increments, self.ties, targets)[:, :, 0]
        return depths


@dataclass(frozen=True, eq=False)
class ErrorField(Field):
    name: str
    structure: Structure
    number: int  # of its source
    method: Method | None  # None if it is exact
    stream: int

    @property
    def grid(self) -> Grid:
        return self.structure.grid

    def _batch(self, number: int, coupling: Array | None = None) -> Batch:
        residuals = self.structure.state(number).errors.residuals[self.number]
        return Batch(realization_keys(self.stream, number), residuals, coupling, number)

    def draw(self, space: Workspace) -> Array:
        errors, method = self.structure.state(space.batch).errors, self.method
        part = space.tile.slices_in(self.structure.box)[1:]
        residuals = np.zeros((LANES, *space.tile.array_shape), dtype=np.float32)
        if method:
            plan = space.remember(self.name, lambda: method.prepare(space.tile))
            batch = self._batch(space.batch, space.couplings.get(self.name))
            residuals = method.draw(plan, batch._replace(guide=space.guide(self.name)))
        return self.structure.error(self.number, errors, residuals, lambda whole: whole[None, *part]).astype(np.float32)

    def offer(self, batch: int, guide: Guide) -> None:
        if self.method:
            self.method.offer(Batch(realization_keys(self.stream, batch), np.empty(0), number=batch, guide=guide))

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
    """It leaves each horizon's depths in the workspace, once the errors are drawn."""

    structure: Structure
    errors: Sequence[str]
    horizons: Sequence[str]
    first_tile: Box | None = None  # which records what is the same for all

    @property
    def columns(self) -> dict[str, int]:
        structure = self.structure
        return {"structure": len(structure.sources) + structure.terms} if self.first_tile else {}

    def evaluate(self, space: Workspace) -> None:
        structure, tile, (errors, met) = self.structure, space.tile.flattened(), self.structure.state(space.batch)
        part, nodes, shifts = tile.slices_in(structure.box)[1:], structure.ties.nodes, dict[int, Array]()
        if movement := structure.movement:
            moved = space.remember(structure, lambda: movement.at(structure.points(tile)))
            shifts = moved(errors.numbers, errors.terms)
        own = [space.values[name] for name in self.errors]
        depths = structure.depths(own, shifts, errors.scales, lambda whole: np.nan_to_num(whole[None, *part]))
        here = tile.holds(nodes)
        for name, depth, at_nodes in zip(self.horizons, depths, met, strict=True):
            space.values[name] = depth = depth.astype(np.float32)
            depth.reshape(LANES, -1)[:, tile.flat_index(nodes[here])] = at_nodes[here].T
        if space.tile == self.first_tile:
            space.sums["structure"] = np.vstack([errors.levels, errors.terms]).T
