"""Each cell's compartment, from a map of codes, from polygons, or from fault blocks."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from geodask.errors import InputError, abbreviate, concerning, counted, note, warn
from geodask.framework.framework import Framework
from geodask.geometry.faults import values_in
from geodask.geometry.overlay import holds
from geodask.model.domain import cells_inside
from geodask.model.polygons import Outline
from geodask.numerics.arrays import Array
from geodask.reserves.borders import Borders
from geodask.reserves.compartments import Compartments
from geodask.reserves.rock import BetweenHorizons
from geodask.terms.keys import CompartmentSection, ReservesSection


@dataclass(frozen=True, eq=False)
class Divisions(Compartments):
    """The compartments, with what tells them apart within a cell."""

    codes: Mapping[int, int]  # of each that the map has, by its number
    polygons: Mapping[int, Outline]

    @property
    def coded(self) -> Array:
        return np.where(np.isin(self.numbers, [*self.codes, *self.points]), self.numbers, -1)

    def numbers_of(self, codes: Array) -> Array:
        numbers = np.full(codes.shape, -1, dtype=np.int16)
        for number, code in self.codes.items():
            numbers[codes == code] = number
        return numbers

    def at_points(self, points: Array, cells: Array) -> Array:
        """A well in a cell that a polygon cuts is on its own side of the edge."""
        numbers = self.at(cells)
        numbers[np.isin(numbers, list(self.polygons))] = -1
        for number, outline in reversed(list(self.polygons.items())):
            numbers[holds(outline, points[:, :2])] = number
        return numbers


def sections_of(reserves: ReservesSection, compartments: Compartments | None) -> list[CompartmentSection]:
    """Give each compartment's own keys. A study without compartments is like one that has a single one."""
    names = compartments.names if compartments else [""]
    return [reserves.compartments.get(name, CompartmentSection()) for name in names]


def divide(reserves: ReservesSection, framework: Framework) -> Divisions | None:
    if not (reserves.compartments or reserves.compartment_map):
        return None
    domain, inputs, codes = framework.domain, framework.inputs, None
    if reserves.compartment_map:
        with concerning("reserves.compartment_map"):
            codes, present = inputs.codes(reserves.compartment_map, domain)
    sections = reserves.compartments or {f"{code}": CompartmentSection(code=code) for code in present}
    numbers = np.full(domain.grid.areal().box.array_shape if codes is None else codes.shape, -1, dtype=np.int16)
    points = {n: inputs.frame.from_map(np.array(own.at)) for n, own in enumerate(sections.values()) if own.at}
    for number, (name, section) in enumerate(sections.items()):
        with concerning(f"reserves.compartments.{name}"):
            own = np.broadcast_to(_cells_of(section, codes, framework), numbers.shape)
            taken = domain.active_values(np.where(own, numbers, -1))
            if np.any(taken >= 0):
                other, count = list(sections)[taken.max()], np.count_nonzero(taken >= 0)
                if section.at and sections[other].at:
                    raise InputError(
                        f"no fault parts it from {other}. Move the point, or draw the fault on to another or to the "
                        "map's edge."
                    )
                raise InputError(f"it shares {counted(count, 'cell')} with {other}. Give each cell to one of them.")
            if section.code is not None and not domain.active_values(own).any():
                warn(f"it has no active cell. The map has {abbreviate(present)}.")
        numbers[own] = number
    if (outside := np.mean(domain.active_values(numbers) < 0)) > 5e-4:
        note(f"{outside:.1%} of the cells are in no compartment, and hold no hydrocarbons.")
    listed = list(enumerate(sections.values()))
    polygons = {number: inputs.polygon(own.polygon) for number, own in listed if own.polygon is not None}
    coded = {number: own.code for number, own in listed if own.code is not None}
    borders = _borders(numbers, framework) if coded or polygons else None
    return Divisions(list(sections), numbers, points, coded, polygons, borders=borders)


def _borders(numbers: Array, framework: Framework) -> Borders | None:
    """No fault passes through the cells of a corner-point grid, so those stay as they are coded."""
    if (
        not ((faulting := framework.faulting) and isinstance(framework.geometry(1), BetweenHorizons))
        or len(numbers) > 1
    ):
        return None
    domain = framework.domain.areal()
    active = domain.active(domain.grid.box)
    return Borders.of(
        faulting.network, numbers[0], faulting.network.is_mapped & (True if active is None else active[0])
    )


def _cells_of(section: CompartmentSection, codes: Array | None, framework: Framework) -> Array:
    if sum(each is not None for each in (section.code, section.polygon, section.at)) != 1:
        raise InputError("give either its code in compartment_map, or a polygon, or a point in its fault block as at.")
    grid, inputs = framework.grid, framework.inputs
    if section.polygon is not None:
        return cells_inside(inputs.polygon(section.polygon), grid, grid.box)
    if section.at is not None:
        if not (faulting := framework.faulting):
            raise InputError("at names a fault block, and the study has no [faults]. Add them, or give a polygon.")
        point = inputs.frame.from_map(np.array([section.at]))
        if not values_in(faulting.network.is_mapped, faulting.network.columns_by(point, faulting.central), False)[0]:
            raise InputError(
                f"at: ({section.at[0]:.10g}, {section.at[1]:.10g}) lies off the maps. Give a point in the block."
            )
        return faulting.holding(point, faulting.central, faulting.usual_blocks)[None] == 0
    if codes is None:
        raise InputError("a code needs reserves.compartment_map. Add it, or give a polygon.")
    return codes == section.code
