"""Water saturation as a function of height above each realization's free-water level."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from geodask.model.field import Workspace
from geodask.numerics.arrays import Array, places_among
from geodask.numerics.lanes import LANES
from geodask.numerics.noise import generator
from geodask.numerics.once import Recent
from geodask.reserves.cells import Cells, Values
from geodask.reserves.curve_fitting import CurveFit, lateral_correlations
from geodask.reserves.curves import PARAMETERS, log_quality
from geodask.reserves.terms import Constant, Drawn, Term, is_exact
from geodask.reserves.traps import Filled


@dataclass(frozen=True, eq=False)
class Facies:
    variable: str
    codes: Array
    names: Sequence[str]

    def numbers(self, cells: Cells) -> Array:
        if self.variable not in cells.classes:
            cells.classes[self.variable] = places_among(self.codes, cells.variable(self.variable))
        return cells.classes[self.variable]


class Curves(NamedTuple):
    """What a realization draws of its saturation; or a batch, with LANES as the first axis."""

    parameters: Array  # (kind, 4). A kind that does not occur is NaN
    lateral: Array  # the dual kriging weights of the wells' effects, and then an effect that is the same everywhere

    def of_lane(self, lane: int) -> "Curves":
        return Curves(self.parameters[lane], self.lateral[lane])


@dataclass(frozen=True, eq=False)
class Calibration:
    """What the logs add to the curves that were fitted to them. The store keeps it as it is."""

    is_fitted: Array  # by kind
    sites: Array  # (well, 2), in ranges of their effects from the grid's first column
    steps: Array  # the cells' sizes, likewise
    cells: Array  # (cell, 3): those whose height a log spans
    spans: Array  # (cell, 2): its depths there
    shares: Array  # (cell, 4): of the pores that hold oil; and of the net, the pores and the oil that pass the cut-off
    tables: Array  # (kind, 3, nodes): the same three by the curve's Sw; empty with no cut-off

    def effects(self, cells: Cells, lateral: Array) -> Array:
        """Give how much wetter than its curve each cell is, in logit Sw."""

        def correlations() -> Array:
            columns = cells.space.tile.flattened().cells()[:, :2] * self.steps
            return lateral_correlations(columns, self.sites, 1.0).astype(np.float32)

        in_plan = cells.space.remember((self, "wells"), correlations) @ lateral[:-1].astype(np.float32)
        return np.clip(in_plan + lateral[-1], -1, 1).take(cells.places.columns)

    def rows_of(self, cells: Cells) -> Array:
        """Give each cell's row among the logged ones, or −1."""

        def numbered() -> Array:
            rows, tile = np.full(cells.space.tile.size, -1, dtype=np.int32), cells.space.tile
            here = np.flatnonzero(tile.holds(self.cells))
            rows[tile.flat_index(self.cells[here])] = here
            return rows

        return cells.space.remember((self, "cells"), numbered).take(cells.places.cells)


@dataclass(frozen=True, eq=False)
class InWells:
    """The fit to the logs, and what it takes to find a realization's free-water level at their cells."""

    fit: CurveFit
    kinds: Array  # the numbers of those that are fitted
    columns: Array  # (cell, 2)
    compartments: Array  # −1 for none
    usual_levels: Array  # depths
    unexplained: float  # the standard deviation of the field's mean effect, given those at the wells
    stream: int

    def draw(self, contacts: Sequence[Term | None], down: int, space: Workspace) -> Curves:
        fit, random = self.fit, generator(self.stream, space.batch)
        unknowns = fit.draw(self.levels(contacts, down, space), random)
        weights = np.linalg.solve(fit.among_wells, fit.effects(unknowns).T).T
        return Curves(fit.curves(unknowns), np.column_stack([weights, random.normal(0, self.unexplained, LANES)]))

    def levels(self, contacts: Sequence[Term | None], down: int, space: Workspace) -> Array:
        """Give depths (LANES, cell). A simulated contact is known only tile by tile, so its usual level stands in."""
        levels = np.tile(self.usual_levels, (LANES, 1))
        for number, contact in enumerate(contacts):
            x, y = self.columns[own := self.compartments == number].T
            if isinstance(contact, Drawn):
                levels[:, own] = down * contact.draw(space.batch)[:, None]
            elif isinstance(contact, Filled):
                levels[:, own] = np.where(contact.holds(space, x, y), down * contact.level_at(space, x, y), -math.inf)
        return levels


@dataclass(frozen=True, eq=False)
class ByHeight:
    """A kind of rock is a facies in a zone. Kinds are numbered zone by zone."""

    name: str
    zones: Sequence[str]
    zone_of_layer: Array
    facies: Facies | None
    permeability: Term | None
    given: Mapping[int, Sequence[Constant | Drawn]]  # by kind: the `PARAMETERS` of its curve
    in_wells: InWells | None = None
    calibration: Calibration | None = None
    scale: float = 1.0  # from a fraction to the variable's unit
    _curves: Recent[Curves] = field(default_factory=lambda: Recent(4))

    @property
    def shape(self) -> tuple[int, int, int]:
        return len(self.zones), len(self.facies.codes) if self.facies else 1, len(PARAMETERS)

    @property
    def is_exact(self) -> bool:
        terms = [self.permeability, *(term for row in self.given.values() for term in row)]
        return not self.in_wells and all(map(is_exact, terms))

    @property
    def lateral_size(self) -> int:
        return len(self.calibration.sites) + 1 if self.calibration else 1

    def curves(self, contacts: Sequence[Term | None], down: int, space: Workspace) -> Curves:
        def draw() -> Curves:
            curves, lateral = np.full((LANES, math.prod(self.shape[:2]), len(PARAMETERS)), np.nan), np.zeros((LANES, 1))
            if wells := self.in_wells:
                curves[:, wells.kinds], lateral = wells.draw(contacts, down, space)
            for kind, terms in self.given.items():
                for number, term in enumerate(terms):
                    curves[:, kind, number] = term.draw(space.batch) if isinstance(term, Drawn) else term.value
            return Curves(curves, lateral)

        return self._curves.get(space.batch, draw)

    def kinds_of(self, cells: Cells) -> Array:
        facies = self.facies.numbers(cells) if self.facies else 0
        return np.asarray(self.zone_of_layer[cells.places.layers] * self.shape[1] + facies)

    def quality_of(self, cells: Cells, porosity: Values) -> Values:
        return log_quality(porosity, self.permeability.at(cells) if self.permeability else None)

    def at(self, cells: Cells) -> Values:
        raise TypeError("saturation by height needs the contacts, so the volume asks for it leg by leg.")
