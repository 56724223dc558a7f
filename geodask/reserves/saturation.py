"""Water saturation as a function of height above each realization's free-water level."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from geodask.model.field import Workspace
from geodask.numerics.arrays import Array, places_among
from geodask.numerics.lanes import LANES
from geodask.numerics.noise import generator
from geodask.numerics.once import Recent
from geodask.reserves.cells import Cells, Values
from geodask.reserves.curve_fitting import CurveFit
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


@dataclass(frozen=True, eq=False)
class InWells:
    """The fit to the logs, and what it takes to find a realization's free-water level at their cells."""

    fit: CurveFit
    kinds: Array  # the numbers of those that are fitted
    columns: Array  # (cell, 2)
    compartments: Array  # −1 for none
    usual_levels: Array  # depths
    stream: int

    def levels(self, contacts: Sequence[Term | None], down: int, space: Workspace) -> Array:
        """Give depths (LANES, cell). A simulated contact is known only tile by tile, so its usual level stands in."""
        levels = np.tile(self.usual_levels, (LANES, 1))
        for number, contact in enumerate(contacts):
            x, y = self.columns[own := self.compartments == number].T
            if isinstance(contact, Drawn):
                levels[:, own] = down * contact.draw(space.batch)[:, None]
            elif isinstance(contact, Filled):
                levels[:, own] = np.where(contact.holds(space, x, y), down * contact.levels(space)[:, -1:], -math.inf)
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
    scale: float = 1.0  # from a fraction to the variable's unit
    _curves: Recent[Array] = field(default_factory=lambda: Recent(4))

    @property
    def shape(self) -> tuple[int, int, int]:
        return len(self.zones), len(self.facies.codes) if self.facies else 1, len(PARAMETERS)

    @property
    def is_exact(self) -> bool:
        terms = [self.permeability, *(term for row in self.given.values() for term in row)]
        return not self.in_wells and all(map(is_exact, terms))

    def curves(self, contacts: Sequence[Term | None], down: int, space: Workspace) -> Array:
        """Give (LANES, kind, 4). A kind that does not occur is NaN."""

        def draw() -> Array:
            curves = np.full((LANES, math.prod(self.shape[:2]), len(PARAMETERS)), np.nan)
            if wells := self.in_wells:
                curves[:, wells.kinds] = wells.fit.draw(
                    wells.levels(contacts, down, space), generator(wells.stream, space.batch)
                )
            for kind, terms in self.given.items():
                for number, term in enumerate(terms):
                    curves[:, kind, number] = term.draw(space.batch) if isinstance(term, Drawn) else term.value
            return curves

        return self._curves.get(space.batch, draw)

    def rock_of(self, cells: Cells, curves: Array, porosity: Values) -> tuple[Array, Values]:
        """Give each cell's curve, from those of its realization, and its quality."""
        facies = self.facies.numbers(cells) if self.facies else 0
        kinds = self.zone_of_layer[cells.places.layers] * self.shape[1] + facies
        by_parameter = curves.T.take(kinds, axis=1)  # so that each parameter is contiguous
        return by_parameter.T, log_quality(porosity, self.permeability.at(cells) if self.permeability else None)

    def at(self, cells: Cells) -> Values:
        raise TypeError("saturation by height needs the contacts, so the volume asks for it leg by leg.")
