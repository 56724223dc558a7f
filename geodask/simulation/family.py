"""Variables that are simulated jointly, and the residuals that condition each of them in a batch.

A method draws only the residual, and that is known only where every term is. So a parent is first drawn, exactly, in
the cells where only its child was sampled.
"""

from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.linalg import cholesky, solve_triangular
from scipy.sparse import csr_array

from geodask.errors import InputError
from geodask.inference.posterior import Posterior
from geodask.kriging.dense import MOST_POINTS, covariance_factor, solve_factored
from geodask.model.samples import rows_in
from geodask.model.variogram import Variogram
from geodask.numerics.arrays import Array
from geodask.numerics.lanes import LANES
from geodask.numerics.noise import normal_vectors, realization_keys
from geodask.numerics.once import Recent
from geodask.simulation.terms import Parent, Term
from geodask.uncertainty.histograms import Bends, UncertainHistogram


class Effects(NamedTuple):
    """What turns the residuals of one batch into scores."""

    coefficients: Array  # (term, LANES)
    scales: Array
    bends: Bends | None

    def spread(self, residuals: Array) -> Array:
        """Give the part of the scores that residuals (cell, LANES) make."""
        return (self.bends.apply(residuals) if self.bends else residuals) * self.scales

    def residuals(self, spread: Array) -> Array:
        return self.bends.straighten(spread / self.scales) if self.bends else spread / self.scales


@dataclass(frozen=True, eq=False)
class Member:
    name: str
    cells: Array  # with samples
    scores: Array
    models: list[Variogram]  # of its residual; each batch takes the next
    terms: tuple[Term, ...] = ()
    coefficients: tuple[float, ...] = ()  # where there is no posterior to draw them from
    posterior: Posterior | None = None
    histogram: UncertainHistogram | None = None

    @property
    def parents(self) -> dict[str, int]:
        """Give the number of each parent's term."""
        return {term.label: number for number, term in enumerate(self.terms) if isinstance(term, Parent)}

    def turn(self, batch: int) -> int:
        return batch % len(self.models)

    def effects(self, batch: int) -> Effects:
        if self.posterior:
            return Effects(*self.posterior.draw(batch), None)
        coefficients = np.repeat(np.array(self.coefficients)[:, None], LANES, axis=1)
        bends = self.histogram.bends(batch) if self.histogram else None
        return Effects(coefficients + bends.levels if bends else coefficients, np.ones(LANES), bends)


class _Pull(NamedTuple):
    """How one member's residual bears on the missing scores, through the rows that any of them enters."""

    rows: Array
    precision: Array  # (cell, row): those columns of the inverse of its covariance matrix


@dataclass(eq=False)
class Family:
    members: dict[str, Member]  # parents first; one member, for a variable that stands alone
    steps: Array
    stream: int
    _pulls: Recent[dict[str, _Pull]] = field(default_factory=lambda: Recent(2))
    _filled: Recent[dict[str, Array]] = field(default_factory=lambda: Recent(4))

    def __post_init__(self) -> None:
        # A member's sampled cells, then those that only its descendants sampled.
        self.cells = {name: member.cells for name, member in self.members.items()}
        self._parent_rows: dict[tuple[str, str], Array] = {}
        for name, member in reversed(self.members.items()):
            for parent in member.parents:
                lacking = self.cells[name][rows_in(self.cells[parent], self.cells[name]) < 0]
                self.cells[parent] = np.vstack([self.cells[parent], lacking])
                self._parent_rows[name, parent] = rows_in(self.cells[parent], self.cells[name])
        self._known = sum(len(member.cells) for member in self.members.values())
        self._missing = sum(map(len, self.cells.values())) - self._known
        if self._missing and self._known + self._missing > MOST_POINTS:
            raise InputError(
                f"{self._missing:,} cells have this variable but not the one it correlates with, which can be filled "
                f"in for at most {MOST_POINTS:,} values in all. Let the less sampled variable correlate with the other."
            )
        self._columns = {name: self._fixed_columns(name) for name in self.members}

    def _fixed_columns(self, name: str) -> Array:
        """Give (cell, term), with 0 for the parents."""
        terms, cells = self.members[name].terms, self.cells[name]
        columns = [np.zeros(len(cells)) if isinstance(term, Parent) else term.at(cells) for term in terms]
        return np.reshape(columns, (len(terms), len(cells))).T

    @property
    def varies(self) -> bool:
        """The conditioning differs between realizations if anything about it is drawn."""
        return bool(self._missing) or any(member.histogram or member.posterior for member in self.members.values())

    def conditioning(self, name: str, batch: int) -> tuple[Array, Effects]:
        """Give the member's residual in `cells[name]` as (cell, LANES), and what turns residuals into scores."""
        effects = self.members[name].effects(batch)
        scores = self._filled.get(batch, lambda: self._fill_in(batch)) if self._missing else self._padded_scores()
        return effects.residuals(self._unexplained(name, scores, effects)), effects

    def _padded_scores(self) -> dict[str, Array]:
        """Give each member's scores as (cell, 1), with 0 where they are missing."""
        return {n: np.pad(m.scores, (0, len(self.cells[n]) - len(m.cells)))[:, None] for n, m in self.members.items()}

    def _unexplained(self, name: str, scores: dict[str, Array], effects: Effects) -> Array:
        left = scores[name] - self._columns[name] @ effects.coefficients
        for parent, term in self.members[name].parents.items():
            left -= effects.coefficients[term] * scores[parent][self._parent_rows[name, parent]]
        return left

    @cached_property
    def _unknowns(self) -> dict[str, Array]:
        """Give the number among all the missing scores of each cell of each member, and −1 where it has a sample."""
        numbers, first = {}, 0
        for name, member in self.members.items():
            lacking = len(self.cells[name]) - len(member.cells)
            numbers[name] = np.r_[np.full(len(member.cells), -1), first + np.arange(lacking)]
            first += lacking
        return numbers

    def _entries(self, name: str) -> dict[int | None, Array]:
        """Give the missing score that enters each row of a member's residual: its own under None, then by term."""
        entries: dict[int | None, Array] = {None: self._unknowns[name]}
        for parent, term in self.members[name].parents.items():
            entries[term] = self._unknowns[parent][self._parent_rows[name, parent]]
        return entries

    def _solve_pulls(self, batch: int) -> dict[str, _Pull]:
        pulls = {}
        for name, member in self.members.items():
            rows = np.flatnonzero(np.max(list(self._entries(name).values()), axis=0, initial=-1) >= 0)
            if len(rows):
                factor = covariance_factor(member.models[member.turn(batch)], self.cells[name] * self.steps)
                pulls[name] = _Pull(rows, solve_factored(factor, 1.0 * (np.arange(len(factor))[:, None] == rows)))
        return pulls

    def _fill_in(self, batch: int) -> dict[str, Array]:
        """Every residual is linear in the missing scores, so those are jointly normal, given all the samples."""
        turns = tuple(member.turn(batch) for member in self.members.values())
        pulls, padded = self._pulls.get(turns, lambda: self._solve_pulls(batch)), self._padded_scores()
        effects = {name: self.members[name].effects(batch) for name in pulls}
        gradients = {}
        for name, pull in pulls.items():
            # A bend is taken as the shift that it gives the middle of the histogram.
            centres = effects[name].spread(np.zeros((1, LANES)))
            gradients[name] = pull.precision.T @ (self._unexplained(name, padded, effects[name]) - centres)
        drawn = normal_vectors(realization_keys(self.stream, batch), self._missing)
        is_shared = not any(self.members[name].posterior for name in pulls)
        for lanes in [slice(0, LANES)] if is_shared else [slice(lane, lane + 1) for lane in range(LANES)]:
            precision, gradient = np.zeros((self._missing, self._missing)), np.zeros_like(drawn[:, lanes])
            for name, pull in pulls.items():
                slopes = self._slopes(name, pull.rows, effects[name].coefficients[:, lanes.start])
                variance = effects[name].scales[lanes.start] ** 2
                precision += slopes.T @ (slopes.T @ pull.precision[pull.rows]).T / variance
                gradient += slopes.T @ gradients[name][:, lanes] / variance
            factor = cholesky(precision, lower=True, overwrite_a=True, check_finite=False)
            white = drawn[:, lanes] - solve_triangular(factor, gradient, lower=True, check_finite=False)
            drawn[:, lanes] = solve_triangular(factor, white, lower=True, trans="T", check_finite=False)
        return {name: np.where(at[:, None] < 0, padded[name], drawn[at]) for name, at in self._unknowns.items()}

    def _slopes(self, name: str, rows: Array, coefficients: Array) -> csr_array:
        """Give the derivative of some rows of a member's unexplained score by each missing score."""
        slopes = csr_array((len(rows), self._missing))
        for term, unknowns in self._entries(name).items():
            entered = np.flatnonzero(unknowns[rows] >= 0)
            weights = np.full(len(entered), 1.0 if term is None else -coefficients[term])
            slopes += csr_array((weights, (entered, unknowns[rows][entered])), shape=slopes.shape)
        return slopes

    def memory(self) -> int:
        resampled = sum(32 * len(member.histogram.points) ** 2 for member in self.members.values() if member.histogram)
        return 16 * (self._known + self._missing) ** 2 * bool(self._missing) + resampled
