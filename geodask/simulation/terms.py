"""The terms of a variable's mean: score = Σ coefficient × term + scale × residual.

Each term gives its values in some cells, for the conditioning. `add_terms` adds them to the realizations of a tile.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from geodask.kriging.fields import values_at
from geodask.model.field import Workspace
from geodask.model.samples import rows_in
from geodask.numerics.arrays import Array
from geodask.numerics.classes import add_by_code


@dataclass(frozen=True)
class Constant:
    label = "constant"

    def at(self, cells: Array) -> Array:
        return np.ones(len(cells))

    def on_tile(self, space: Workspace) -> Array:
        return np.ones((1, 1, 1, 1), dtype=np.float32)


@dataclass(frozen=True, eq=False)
class OnGrid:
    """A trend or a secondary variable, such as seismic."""

    label: str
    values: Array  # float32 (z, y, x), or (1, y, x) for every layer
    is_in_own_unit: bool = False  # that of the scores; if not, it is standardized

    def at(self, cells: Array) -> Array:
        return values_at(self.values, cells).astype(float)

    def on_tile(self, space: Workspace) -> Array:
        return self.values[(space.tile if len(self.values) > 1 else space.tile.flattened()).slices][None]


@dataclass(frozen=True, eq=False, kw_only=True)
class TrendInFacies(OnGrid):
    """A trend in the variable's own unit, where each facies divides the values by its own factor to get scores."""

    facies: str
    factors: dict[float, float]
    cells: Array  # of the samples
    codes: Array  # their facies

    def at(self, cells: Array) -> Array:
        return super().at(cells) * self.gains(np.r_[self.codes, np.nan][rows_in(self.cells, cells)])

    def on_tile(self, space: Workspace) -> Array:
        return super().on_tile(space) * self.gains(space.values[self.facies])

    def gains(self, codes: Array) -> Array:
        """Give the change of the score for one unit of the trend, in each of these facies."""
        gains = np.ones(codes.shape, dtype=np.float32)
        for code, factor in self.factors.items():
            gains[codes == code] = 1 / (factor or 1.0)
        return gains


@dataclass(frozen=True, eq=False)
class InCategory:
    """A term that is 1 in one facies, and 0 in the others."""

    label: str
    facies: str
    code: float
    cells: Array  # where the wells show that facies

    def at(self, cells: Array) -> Array:
        return 1.0 * (rows_in(self.cells, cells) >= 0)


@dataclass(frozen=True, eq=False)
class Parent:
    """The scores of another variable, which `Family` fills in where that one has no sample."""

    label: str  # the name of its field
    cells: Array
    scores: Array

    def at(self, cells: Array) -> Array:
        """Give NaN where it has no sample."""
        return np.r_[self.scores, np.nan][rows_in(self.cells, cells)]

    def on_tile(self, space: Workspace) -> Array:
        return space.scores[self.label]


@dataclass(frozen=True, eq=False)
class RankedParent:
    """The normal scores of another variable's values, where that one's own scores do not rise with them throughout."""

    label: str
    cells: Array
    scores: Array
    table: tuple[Array, Array]  # rising values, and their scores

    def at(self, cells: Array) -> Array:
        """Give the median where it has no sample."""
        return np.r_[self.scores, 0.0][rows_in(self.cells, cells)]

    def on_tile(self, space: Workspace) -> Array:
        return np.array([np.interp(lane, *self.table).astype(np.float32) for lane in space.values[self.label]])

    def given(self, values: Mapping[str, Array]) -> Array:
        """Give the term where the other variables have these values."""
        return np.interp(values[self.label], *self.table)


@dataclass(frozen=True, eq=False, kw_only=True)
class SlopeInStrata(RankedParent):
    """What a parent explains by a line of its own in each stratum. So the coefficient is about 1."""

    facies: str  # the name under which the strata stand among the values
    codes: Array  # of the samples
    lines: dict[float, tuple[float, float]]  # the centre and the slope

    def on_tile(self, space: Workspace) -> Array:
        ranked = super().on_tile(space)
        for lane, codes in zip(ranked, space.values[self.facies], strict=True):
            lane[:] = self._along_lines(lane, codes)
        return ranked

    def given(self, values: Mapping[str, Array]) -> Array:
        return self._along_lines(super().given(values), values[self.facies])

    def _along_lines(self, ranked: Array, codes: Array) -> Array:
        explained = np.zeros_like(ranked)
        for code, (centre, slope) in self.lines.items():
            explained += (codes == code) * np.float32(slope) * (ranked - np.float32(centre))
        return explained


Term = Constant | OnGrid | InCategory | Parent | RankedParent


def add_terms(fields: Array, terms: Sequence[Term], coefficients: Array, space: Workspace) -> None:
    """`coefficients` are (term, lane). All the categories of one variable take a single pass."""
    categories: dict[str, list[tuple[float, Array]]] = {}
    for term, own in zip(terms, coefficients.astype(np.float32), strict=True):
        if isinstance(term, InCategory):
            categories.setdefault(term.facies, []).append((term.code, own))
            continue
        values = term.on_tile(space)
        for lane, coefficient in enumerate(own):
            fields[lane] += coefficient * values[lane % len(values)]
    for facies, found in categories.items():
        codes, amounts = (np.array(each, dtype=np.float32) for each in zip(*found, strict=True))
        for field, classes, own in zip(fields, space.values[facies], amounts.T.copy(), strict=True):
            add_by_code(field.reshape(-1), classes.ravel(), codes, own)
