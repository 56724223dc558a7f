"""The readings of some variables at the same places: along a field's wells, or in the rows of one table."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from geodask.geometry.blocking import Pieces
from geodask.inputs.keys import Category
from geodask.io.tables.table import label
from geodask.model.units import FRACTIONS, plain_unit
from geodask.numerics.arrays import Array
from geodask.properties.keys.variable import VariableSection


class Track(NamedTuple):
    """Where readings lie along wells. Each well's follow one another from the top."""

    wells: Array  # numbers
    names: Array  # of those, by number
    order: Array  # of the rows
    tops: Array  # depths
    bases: Array
    lengths: Array
    heights: Array  # of their cells; 0 where a reading is taken to fill its cell


@dataclass(frozen=True, eq=False)
class Logs:
    coords: Array  # in the grid's frame, with z as the grid has it
    lines: Array
    row_word: str
    values: Mapping[str, Array]  # each variable's, in its own unit
    is_placed: Array  # in the reservoir
    cells: Array  # (reading, 3), in the whole grid
    groups: Array  # the number of each one's cell, among those that have readings
    zones: Array
    track: Track | None = None  # None for a surface, or with no grid
    pieces: Pieces | None = None  # in a field
    declustering: Mapping[str, Array] = field(default_factory=dict)
    weights: Mapping[str, Array] = field(default_factory=dict)  # of a variable's readings in their cell's mean
    left_out: Mapping[str, Array] = field(default_factory=dict)

    @property
    def lengths(self) -> Array:
        """Those by which readings count in their cell. A table's rows count alike."""
        return self.pieces.lengths if self.pieces else np.ones(len(self.lines))

    def having(self, **values: Array) -> "Logs":
        return replace(self, values={**self.values, **values})

    def weighting(self, name: str, weights: Array, left_out: Array) -> "Logs":
        return replace(self, weights={**self.weights, name: weights}, left_out={**self.left_out, name: left_out})

    def counts(self, name: str) -> Array:
        """Flag the readings that make a variable's samples."""
        return np.isfinite(self.values[name]) & self.is_placed & ~self.left_out.get(name, np.False_)

    def add_up(self, values: Array) -> Array:
        """Give the sum by length in each cell."""
        return np.bincount(self.groups, self.lengths * values)

    def of_cells(self, values: Array) -> Array:
        """Give one reading's value for each cell."""
        found = np.empty((self.groups.max(initial=-1) + 1, *values.shape[1:]), values.dtype)
        found[self.groups] = values
        return found

    def mean(self, values: Array, weights: Array) -> Array:
        """Give the mean in each cell, or NaN where nothing has any weight."""
        masses = self.add_up(weights := np.where(np.isfinite(values), weights, 0))
        return self.add_up(np.nan_to_num(values) * weights) / np.where(masses > 0, masses, np.nan)

    def blocked(self, name: str) -> Array:
        return self.mean(self.values[name], self.counts(name) * np.maximum(self.weights.get(name, 1.0), 1e-9))

    def commonest(self, name: str) -> Array:
        """Give the category with the most length in each cell."""
        codes = np.r_[np.nan, np.unique(self.values[name][counts := self.counts(name)])]
        return codes[np.argmax([self.add_up(counts & (self.values[name] == code)).round(6) for code in codes], axis=0)]

    def fraction(self, name: str, section: VariableSection, net: Sequence[Category] = ()) -> Array:
        """Give a log as a fraction at each reading; or, with `net`, a flag for those categories."""
        values = np.where(self.is_placed, self.values[name], np.nan)
        if not net:
            return np.clip(values * FRACTIONS.get(plain_unit(section.unit), 1.0), 0, 1)
        wanted = set(map(label, net))
        codes = np.unique(values[np.isfinite(values)])
        chosen = [
            code for code in codes if {label(int(code)), label(section.names.get(f"{code:.0f}", int(code)))} & wanted
        ]
        return np.where(np.isnan(values), np.nan, np.isin(values, chosen))


def groups_of(cells: Array) -> Array:
    order, groups = np.lexsort(cells.T), np.zeros(len(cells), dtype=np.int64)
    groups[order[1:]] = np.cumsum(np.diff(cells[order], axis=0).any(axis=1))
    return groups
