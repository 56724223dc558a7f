"""Plurigaussian simulation: categories from one or two truncated Gaussian fields (Armstrong and others, 2011).

Draw latent scores in the wells that agree with their categories; simulate each field through those scores; cut it.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from geodask.inference.latent import Conditioning, LatentField
from geodask.model.grid import Box
from geodask.model.guides import ranked_like
from geodask.model.truncation import Rule, classify
from geodask.numerics.arrays import Array
from geodask.numerics.lanes import LANES
from geodask.numerics.noise import generator, stream_key
from geodask.simulation.alternating import Alternating
from geodask.simulation.method import Batch, Method, Problem
from geodask.simulation.spectral import Spectral


def _on_tile(values: Array, tile: Box) -> Array:
    """Cut an array whose last axes are (z, y, x), where a length of 1 serves the whole axis."""
    z, y, x = (cut if length > 1 else slice(None) for cut, length in zip(tile.slices, values.shape[-3:], strict=True))
    return values[..., z, y, x]


def _for_chains(number: int, batch: Batch) -> np.random.Generator:
    return generator(int(batch.keys[0]), "chains", number)


class Plurigaussian(Method):
    """The fields drawn are class numbers. `maps` (class, z, y, x) are their probabilities from place to place."""

    def __init__(
        self,
        problem: Problem,
        rule: Rule,
        latents: Sequence[LatentField],
        secondaries: Sequence[Array] = (),
        maps: Array | None = None,
    ) -> None:
        super().__init__(problem)
        self.rule, self.latents, self.secondaries, self.maps = rule, latents, secondaries, maps
        self.methods: list[Method] = []
        for latent in latents:
            own = replace(problem, model=latent.models[0], cells=latent.readings.cells)
            self.methods.append(Alternating(own, latent.models, Spectral) if len(latent.models) > 1 else Spectral(own))
        # Each probe starts with the number of its field.
        self.probes = [np.r_[number, rows] for number, method in enumerate(self.methods) for rows in method.probes]

    def prepare(self, tile: Box) -> tuple[Box, list[Any]]:
        return tile, [method.prepare(tile) for method in self.methods]

    def draw(self, plan: tuple[Box, list[Any]], batch: Batch) -> Array:
        (tile, plans), states = plan, self._states(batch)
        residuals = [self._draw_residuals(n, plans[n], batch, state) for n, state in enumerate(states)]
        latents = [self._latent_in(batch, number) for number in range(len(self.latents))]
        odds = [self._odds_on(tile, latent) for latent in latents]
        for lane in range(LANES):
            scores = [fields[lane] for fields in residuals]
            highs = [self._prepare_cut(*each, tile, lane) for each in zip(latents, states, scores, odds, strict=True)]
            residuals[0][lane] = classify(self.rule, scores, highs)
        return residuals[0]

    def _latent_in(self, batch: Batch, number: int) -> LatentField:
        """Known proportions hold in each batch only if the second field is cut for that batch's slopes of the first."""
        first, latent = self.latents[0], self.latents[number]
        if number and self.secondaries and not first.draws_settings:
            return latent.within_bands_of(first, batch.number)
        return latent

    def _odds_on(self, tile: Box, latent: LatentField) -> Array:
        return np.ones((1, 1, 1, 1)) if self.maps is None else latent.prior.odds(_on_tile(self.maps, tile))

    def _prepare_cut(
        self, latent: LatentField, state: Conditioning, scores: Array, odds: Array, tile: Box, lane: int
    ) -> Array:
        """Add the secondary grids to one realization's residuals, and give the high limits to cut them at."""
        weights, slopes = latent.prior.unpack(state.settings[:, [lane]])
        for slope, values in zip(slopes[:, 0], self.secondaries, strict=True):
            scores += np.float32(slope) * _on_tile(values, tile)
        normal = latent.prior.cuts.limits(weights[:, :, None, None] * odds)[1]
        highs = latent.prior.thresholds(normal.reshape(len(normal), -1), slopes).reshape(normal.shape)
        return (highs - state.levels[lane]).astype(np.float32)

    def _of_field(self, number: int, batch: Batch) -> Batch:
        keys = [stream_key(int(key), "latent", number) for key in batch.keys]
        return Batch(
            np.array(keys, dtype=np.uint64),
            np.empty(0),
            number=batch.number,
            guide=batch.guide and batch.guide.part(number),
        )

    def _draw_residuals(self, number: int, plan: Any, batch: Batch, state: Conditioning) -> Array:
        method = self.methods[number]
        own = self._of_field(number, batch)._replace(scores=state.residuals)
        return method.draw(plan, own._replace(coupling=state.residuals) if method.probes else own)

    def _condition(self, number: int, batch: Batch) -> Conditioning:
        if steered := batch.guide and batch.guide.part(number).take("wells"):
            (pool, means), deviates = steered
            return Conditioning._make(each[..., ranked_like(means, deviates)] for each in pool)
        return self._latent_in(batch, number).condition(batch.number, _for_chains(number, batch))

    def offer(self, batch: Batch) -> None:
        """The wells' states are not Gaussian, so they are picked from a pool, by the mean that each gives the field."""
        for number, method in enumerate(self.methods):
            if (pull := method.offer(own := self._of_field(number, batch))) and own.guide:
                latent = self._latent_in(batch, number)
                pool = latent.pool(batch.number, _for_chains(number, batch))
                means = pull.kriging @ pool.residuals + pull.total_weight * latent.rise(pool)
                own.guide.offer("wells", float(means.var()), (pool, means))

    def _states(self, batch: Batch) -> list[Conditioning]:
        """From a coupling, a field with probes has its kriging weights in place of its residuals."""
        if batch.coupling is None:
            return [self._condition(number, batch) for number in range(len(self.latents))]
        sizes = [size for latent in self.latents for size in (latent.prior.size, 1, len(latent.readings.cells))]
        parts = np.split(batch.coupling, np.cumsum(sizes)[:-1])
        return [Conditioning(parts[at], parts[at + 1][0], parts[at + 2]) for at in range(0, len(parts), 3)]

    def probe(self, rows: Array, batch: Batch) -> Any:
        return self.methods[rows[0]].probe(rows[1:], self._of_field(int(rows[0]), batch))

    def couple(self, batch: Batch, probed: list[Any]) -> Array:
        parts = []
        for number, method in enumerate(self.methods):
            settings, levels, residuals = self._condition(number, batch)
            if own := [found for rows, found in zip(self.probes, probed, strict=True) if rows[0] == number]:
                residuals = method.couple(self._of_field(number, batch)._replace(scores=residuals), own)
            parts += [settings, levels[None], residuals]
        return np.vstack(parts)

    def memory(self, tile: Box) -> int:
        chains = max(40 * len(latent.readings.cells) ** 2 for latent in self.latents)
        limits = 0 if self.maps is None else 64 * _on_tile(self.maps, tile).size
        drawing = max(method.passing_memory(tile) for method in self.methods)
        return self._lasting_memory(tile) + max(chains, drawing + limits)

    def passing_memory(self, tile: Box) -> int:
        return self.memory(tile) - self._lasting_memory(tile)

    def _lasting_memory(self, tile: Box) -> int:
        return sum(method.memory(tile) - method.passing_memory(tile) for method in self.methods)

    def shared_memory(self) -> int:
        return sum(method.shared_memory() for method in self.methods)
