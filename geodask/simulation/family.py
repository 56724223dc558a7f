"""Variables that are simulated jointly, and the scores that condition each of them in a batch.

A child's scores are β × its parent's plus a field of its own, which is what a method simulates. That field is
known only where both are, so a parent is first drawn, exactly, in the cells where only its child was sampled.
"""

from dataclasses import dataclass, field

import numpy as np
from scipy.linalg import cholesky, solve_triangular

from geodask.errors import InputError
from geodask.kriging.dense import MOST_POINTS
from geodask.kriging.fields import values_at
from geodask.model.variogram import Variogram
from geodask.numerics.arrays import Array
from geodask.numerics.lanes import LANES
from geodask.numerics.noise import normal_vectors, realization_keys
from geodask.numerics.once import Once
from geodask.uncertainty.histograms import Bends, UncertainHistogram


@dataclass(frozen=True, eq=False)
class Member:
    name: str
    cells: Array  # with samples
    scores: Array
    model: Variogram  # of its own field
    parent: str | None = None
    beta: float = 0.0
    histogram: UncertainHistogram | None = None
    offset: Array | None = None  # (z, y, x): a known part of its scores, for a member that stands alone


def rows_in(table: Array, wanted: Array) -> Array:
    """The row of `table` that equals each row of `wanted`; −1 where there is none."""
    places = np.unique(np.vstack([table, wanted]), axis=0, return_inverse=True)[1]
    row_of = np.full(len(places), -1)
    row_of[places[: len(table)]] = np.arange(len(table))
    return row_of[places[len(table) :]]


@dataclass(eq=False)
class Family:
    members: dict[str, Member]  # parents first; one member, for a variable that stands alone
    steps: Array
    stream: int
    _factor: Once[Array] = field(default_factory=Once)

    def __post_init__(self) -> None:
        # A member's sampled cells, then those that only its descendants sampled.
        self.cells = {name: member.cells for name, member in self.members.items()}
        self._parent_rows: dict[str, Array] = {}
        for name, member in reversed(self.members.items()):
            if parent := member.parent:
                lacking = self.cells[name][rows_in(self.cells[parent], self.cells[name]) < 0]
                self.cells[parent] = np.vstack([self.cells[parent], lacking])
                self._parent_rows[name] = rows_in(self.cells[parent], self.cells[name])
        self._known = sum(len(member.cells) for member in self.members.values())
        self._missing = sum(map(len, self.cells.values())) - self._known
        if self._missing and self._known + self._missing > MOST_POINTS:
            raise InputError(
                f"{self._missing:,} cells have this variable but not the one it correlates with, which can be filled "
                f"in for at most {MOST_POINTS:,} values in all. Let the less sampled variable correlate with the other."
            )

    @property
    def varies(self) -> bool:
        """Whether the conditioning differs between realizations."""
        return bool(self._missing) or any(member.histogram for member in self.members.values())

    def loadings(self, name: str) -> dict[str, float]:
        """How much of each member's own field is in this member's scores."""
        member = self.members[name]
        inherited = self.loadings(member.parent) if member.parent else {}
        return {other: member.beta * loading for other, loading in inherited.items()} | {name: 1.0}

    def conditioning(self, name: str, batch: int) -> tuple[Array, Bends | None]:
        """The member's own field in `cells[name]` as (cell, LANES), and the bends of its histograms."""
        member = self.members[name]
        involved = [other for other in self.members.values() if self._missing or other.name in (name, member.parent)]
        bends = {other.name: other.histogram.bends(batch) for other in involved if other.histogram}
        scores = {
            other.name: bends[other.name].straighten(other.scores)
            if other.name in bends
            else np.repeat(other.scores[:, None], LANES, axis=1)
            for other in involved
        }
        if self._missing:
            scores = self._fill_in(scores, batch)
        inherited = member.beta * scores[member.parent][self._parent_rows[name]] if member.parent else 0.0
        if member.offset is not None:
            inherited = values_at(member.offset, member.cells)[:, None]
        return scores[name] - inherited, bends.get(name)

    def _fill_in(self, scores: dict[str, Array], batch: int) -> dict[str, Array]:
        factor, known = self._factor.get(self._joint_factor), self._known
        noise = np.vstack([*scores.values(), np.zeros((self._missing, LANES))])
        noise = solve_triangular(factor, noise, lower=True, check_finite=False)
        noise[known:] = normal_vectors(realization_keys(self.stream, batch), self._missing)
        counts = np.cumsum([len(self.cells[name]) - len(scores[name]) for name in scores])
        drawn = np.split(factor[known:] @ noise, counts[:-1])
        return {name: np.vstack([scores[name], more]) for name, more in zip(scores, drawn, strict=True)}

    def _joint_factor(self) -> Array:
        """Of every member's sampled cells, and then of the cells that each lacks."""
        blocks = [(name, member.cells) for name, member in self.members.items()]
        blocks += [(name, self.cells[name][len(member.cells) :]) for name, member in self.members.items()]
        points = np.vstack([cells for _, cells in blocks]) * self.steps
        covariance = np.zeros((len(points), len(points)))
        for source, member in self.members.items():
            shares = np.concatenate(
                [np.full(len(cells), self.loadings(name).get(source, 0.0)) for name, cells in blocks]
            )
            for start in range(0, len(points), 256):
                rows = slice(start, start + 256)
                covariance[rows] += shares[rows, None] * member.model.covariance_matrix(points[rows], points) * shares
        covariance.flat[:: len(points) + 1] *= 1 + 1e-10
        return cholesky(covariance.T, lower=True, overwrite_a=True, check_finite=False)

    def memory(self) -> int:
        resampled = [f.points for m in self.members.values() if m.histogram for _, f in m.histogram.resampler.loadings]
        return 8 * (self._known + self._missing) ** 2 * bool(self._missing) + sum(32 * len(p) ** 2 for p in resampled)
