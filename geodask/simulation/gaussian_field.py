"""A variable that is a transform of Gaussian scores, whose residual any of the Gaussian methods draws."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtri

from geodask.model.field import Field, Workspace
from geodask.model.grid import Box, Grid
from geodask.model.guides import Guide
from geodask.model.open_scores import TABLE_LIMIT, TABLE_SCORES
from geodask.model.transforms import NormalScore, Transform, chord_table
from geodask.numerics.arrays import Array
from geodask.numerics.classes import interpolate_by_code
from geodask.numerics.lanes import LANES
from geodask.numerics.noise import realization_keys
from geodask.simulation.family import Effects, Family, Member
from geodask.simulation.method import Batch, Method
from geodask.simulation.reproduction import Reproduction, ValueSums
from geodask.simulation.terms import OnGrid, RankedParent, add_terms


class Cut(NamedTuple):
    """The cells of one stratum in which a parent is above a threshold make another."""

    code: float
    parent: str
    threshold: float
    upper: float


@dataclass(frozen=True, eq=False)
class ByFacies:
    """Each stratum has a transform, and so a histogram, of its own. The strata are the facies, after any cuts."""

    facies: str  # the name under which the strata stand among the values
    transforms: dict[float, Transform]
    within: str | None  # the variable of facies
    cuts: tuple[Cut, ...]
    sampled: Array  # the strata of all the samples

    def strata(self, values: Mapping[str, Array]) -> Array:
        """Give each cell's stratum, from the values of the facies and of the parents."""
        codes = values[self.within].copy() if self.within else np.zeros_like(values[self.cuts[0].parent])
        for cut in self.cuts:
            codes[(codes == cut.code) & (values[cut.parent] > cut.threshold)] = cut.upper
        return codes

    def backward(self, scores: Array, codes: Array) -> Array:
        values = np.empty_like(scores)
        for code, transform in self.transforms.items():
            values[codes == code] = transform.backward(scores[codes == code])
        return values

    def backward_in_place(self, fields: Array, codes: Array) -> None:
        for field, facies in zip(fields.reshape(LANES, -1), codes.reshape(LANES, -1), strict=True):
            if self._tables is not None and max(-field.min(), field.max()) <= TABLE_LIMIT:
                interpolate_by_code(field, facies, *self._tables, TABLE_LIMIT)
                continue
            for code, transform in self.transforms.items():
                places = np.flatnonzero(facies == code)
                transform.backward_in_place(part := field[places])
                field[places] = part

    @cached_property
    def _tables(self) -> tuple[Array, Array] | None:
        """Give the codes and their tables, if all the scores are normal ones. Then one pass serves every facies."""
        if not all(isinstance(transform, NormalScore) for transform in self.transforms.values()):
            return None
        tables = [chord_table(transform.backward(TABLE_SCORES)) for transform in self.transforms.values()]
        return np.array(list(self.transforms), dtype=np.float32), np.array(tables)


@dataclass(frozen=True, eq=False)
class GaussianField(Field):
    name: str
    method: Method
    transform: Transform | ByFacies
    family: Family
    stream: int
    values: Array  # in the member's cells
    trend: OnGrid | None = None  # a known part of the scores, which a child does not inherit
    matches_histogram: bool = False
    reproduction: Reproduction | None = None  # None, like the next: nothing is measured
    value_sums: ValueSums | None = None

    @property
    def grid(self) -> Grid:
        return self.method.problem.grid

    @property
    def member(self) -> Member:
        return self.family.members[self.name]

    @property
    def has_children(self) -> bool:
        return any(self.name in other.parents for other in self.family.members.values())

    def draw(self, space: Workspace) -> Array:
        tile, cells = space.tile, self.member.cells
        known, effects = self.family.conditioning(self.name, space.batch)
        batch = Batch(realization_keys(self.stream, space.batch), known, space.couplings.get(self.name), space.batch)
        batch = batch._replace(guide=space.guide(self.name))
        fields = self.method.draw(space.remember(self.name, lambda: self.method.prepare(tile)), batch)
        here = np.flatnonzero(tile.holds(cells))
        places, sums = tile.flat_index(cells[here]), {}
        if self.reproduction:
            sums["score_sum"] = space.sum_active(fields)
            sums["misfit"] = ((fields.reshape(LANES, -1)[:, places] - known[here].T) ** 2).sum(axis=1)
            sums |= self.reproduction.measure_variogram(fields, space.active, space.batch)
        given = self._with_strata(space)
        self._residuals_to_scores(fields, effects, given)
        if self.has_children:
            space.scores[self.name] = fields.copy()
        self._scores_to_values(fields, given)
        # The table of the transform rounds; a cell with a sample holds it exactly.
        fields.reshape(LANES, -1)[:, places] = self.values[here]
        if self.reproduction:
            sums |= self.reproduction.measure_histogram(fields, space.active, space.batch)
        if self.value_sums:
            sums |= self.value_sums.measure(fields, space)
        space.sums |= {f"{kind}/{self.name}": values for kind, values in sums.items()}
        return fields

    def offer(self, batch: int, guide: Guide) -> None:
        self.method.offer(Batch(realization_keys(self.stream, batch), np.empty(0), number=batch, guide=guide))

    def _with_strata(self, space: Workspace) -> Workspace:
        if not (isinstance(self.transform, ByFacies) and self.transform.cuts):
            return space
        return replace(space, values=space.values | {self.transform.facies: self.transform.strata(space.values)})

    def _residuals_to_scores(self, fields: Array, effects: Effects, space: Workspace) -> None:
        member = self.member
        if effects.bends and member.histogram:
            if self.matches_histogram:
                _rank_in_place(fields, space.active, member.histogram.deviation)
            effects.bends.apply_in_place(fields)
        if member.posterior:
            fields *= effects.scales.astype(np.float32)[:, None, None, None]
        add_terms(fields, member.terms, effects.coefficients, space)
        if self.matches_histogram and not effects.bends:
            _rank_in_place(fields, space.active, 1.0)

    def _scores_to_values(self, fields: Array, space: Workspace) -> None:
        if self.trend:
            fields += self.trend.on_tile(space)
        if isinstance(self.transform, ByFacies):
            self.transform.backward_in_place(fields, space.values[self.transform.facies])
        else:
            self.transform.backward_in_place(fields)

    @property
    def columns(self) -> dict[str, int]:
        widths = {"score_sum": 1, "misfit": 1, **self.reproduction.widths} if self.reproduction else {}
        widths |= self.value_sums.widths if self.value_sums else {}
        return {f"{kind}/{self.name}": width for kind, width in widths.items()}

    @property
    def probes(self) -> int:
        return len(self.method.probes)

    def probe(self, number: int, batch: int) -> Any:
        unconditional = Batch(realization_keys(self.stream, batch), np.empty(0), number=batch)
        return self.method.probe(self.method.probes[number], unconditional)

    def couple(self, batch: int, probed: list[Any]) -> Array:
        known = self.family.conditioning(self.name, batch)[0]
        return self.method.couple(Batch(realization_keys(self.stream, batch), known, number=batch), probed)

    def memory(self, tile: Box) -> int:
        copies = self.has_children + bool(self.member.terms and not self.member.posterior) + len(self.member.parents)
        copies += isinstance(self.transform, ByFacies) and bool(self.transform.cuts)
        copies += any(isinstance(term, RankedParent) for term in self.member.terms)
        return self.method.memory(tile) + 4 * LANES * tile.size * copies

    def passing_memory(self, tile: Box) -> int:
        return self.method.passing_memory(tile)

    def shared_memory(self) -> int:
        is_first = self.name == next(iter(self.family.members))
        return self.method.shared_memory() + self.family.memory() * is_first


def _rank_in_place(fields: Array, active: Array | None, deviation: float) -> None:
    """Give each realization exactly the normal histogram, and keep the order of its cells."""
    places = np.arange(fields[0].size) if active is None else np.flatnonzero(active)
    normal = deviation * ndtri((np.arange(len(places)) + 0.5) / len(places))
    for field in fields.reshape(LANES, -1):
        field[places[np.argsort(field[places], kind="stable")]] = normal
