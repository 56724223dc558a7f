"""The level of the water at any cell, for the stages that must know it before it is drawn."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from geodask.engine.context import Context
from geodask.errors import concerning, warn
from geodask.kriging.fields import values_at
from geodask.model.units import METRES
from geodask.numerics.arrays import Array
from geodask.reserves.terms import Constant, Drawn, Given
from geodask.reserves.volumes import Compartments
from geodask.stages.compartments.prepare import sections_of
from geodask.stages.contacts.readings import ANY_OIL, Readings, read_saturation
from geodask.stages.volumes.keys import FillSection
from geodask.stages.volumes.terms import LEVEL, TermMaker

OIL_BEARING = 0.5  # the Sw below which a cell surely holds hydrocarbons
_SHALLOW = 0.02  # the probability that an uncertain contact lies above what is taken as its shallowest depth
_LEAK = 1.0  # the metres of water above the contact that a well may read without a warning

# From cells (n, 3) and a probability to depths.
Level = Callable[[Array, float], Any]


@dataclass(frozen=True, eq=False)
class Contacts:
    down: int  # 1 if the study's levels are depths, and −1 if they are elevations
    compartments: Compartments | None
    levels: Sequence[Level]  # of each compartment
    readings: dict[str, Readings]  # of each variable that is a water saturation

    def compartments_at(self, cells: Array) -> Array:
        return self.compartments.at(cells) if self.compartments else np.zeros(len(cells), dtype=np.int64)

    def depths(self, cells: Array, probability: float) -> Array:
        """Give the depth that the contact is above with this probability. Rock in no compartment is all water."""
        depths, numbers = np.full(len(cells), -math.inf), self.compartments_at(cells)
        for number, level in enumerate(self.levels):
            depths[numbers == number] = level(cells[numbers == number], probability)
        return depths

    def is_below(self, cells: Array, depths: Array) -> Array:
        """Tell which readings lie in the water leg, or may."""
        return depths > self.depths(cells, _SHALLOW)


def prepare(context: Context) -> Contacts | None:
    study, compartments = context.study, context["compartments"]
    if not (study.reserves and context["grid"]):
        return None
    reserves, down = study.reserves, 1 if study.reserves.levels == "depth" else -1
    sections = sections_of(reserves, compartments)
    given = [reserves.contact if own.contact is None else own.contact for own in sections]
    names = [name for name in reserves.variables_for("water_saturation") if name in study.variables]
    has_contact = any(contact is not None for contact in given)
    readings = {name: found for name in names if has_contact and (found := read_saturation(name, down, context))}
    levels: list[Level] = []  # filled below, where a level may need the readings of its compartments
    contacts = Contacts(down, compartments, levels, readings)
    for number, (own, contact) in enumerate(zip(sections, given, strict=True)):
        key = "contact" if own.contact is None else f"compartments.{compartments.names[number]}.contact"
        sharing = [other for other, each in enumerate(given) if each is contact]
        level = _stated(key, contact, down, context) if readings else None
        levels.append(level or partial(_everywhere, _deepest_oil(contacts, sharing)))
    for name in readings:
        if study.variables[name].method != "saturation_height":
            _warn_of_water_above(name, contacts, _LEAK / METRES[study.grid.unit])
    return contacts


def _warn_of_water_above(name: str, contacts: Contacts, slack: float) -> None:
    """An ordinary variable spreads such readings along its layers, far up into the oil."""
    readings = contacts.readings[name]
    levels = contacts.depths(readings.cells, _SHALLOW)
    for well in np.unique(readings.wells):
        own = np.flatnonzero(readings.wells == well)
        last, deepest = readings.last_oil[own].max(), own[readings.bases[own].argmax()]
        if -math.inf < last + slack < levels[deepest] < readings.bases[deepest]:
            warn(
                f"variables.{name}: {well} reads water for {levels[deepest] - last:.1f} above the contact, and that "
                'spreads into the oil. Raise the contact, or use method = "saturation_height".'
            )
            return


def _everywhere(depth: float, cells: Array, probability: float) -> float:
    return depth


def _stated(key: str, given: Any, down: int, context: Context) -> Level | None:
    """Give the level of a contact as the study states it, or None if only the run will find it."""
    if given is None:
        return partial(_everywhere, math.inf)
    if isinstance(given, str) and given in context.study.variables:
        return _nearest_sample(given, down, context)
    if isinstance(given, FillSection):
        return None
    term = TermMaker.of(context, {}).build(key, given, LEVEL)
    if isinstance(term, Drawn):
        return lambda _, probability: (
            down * term.distribution.quantile(np.array(probability if down > 0 else 1 - probability))
        )
    if isinstance(term, Given):
        return lambda cells, _: down * values_at(term.values, cells)
    assert isinstance(term, Constant)
    return partial(_everywhere, down * term.value)


def _nearest_sample(name: str, down: int, context: Context) -> Level | None:
    """A simulated contact is taken from the nearest well that has it."""
    section, grid = context.study.variables[name], context["grid"].domain.grid.areal()
    if section.data is None or section.data.z:
        return None
    places = context.inputs.coordinates(section.data, f"variables.{name}.data")
    with concerning(f"variables.{name}: column"):
        levels = section.trimmed(context.inputs.table(section.data).numbers(section.column or name))
    unit = METRES[context.study.grid.unit]
    depths = down * levels * METRES.get(section.unit.strip().lower(), unit) / unit
    is_known = np.isfinite(levels + places.sum(axis=1))
    if not is_known.any():
        return None

    def at_the_nearest(cells: Array, probability: float) -> Array:
        centres = grid.origin + cells[:, :2] * grid.spacing
        _, nearest = KDTree(places[is_known]).query(centres)
        return depths[is_known][nearest]

    return at_the_nearest


def _deepest_oil(contacts: Contacts, compartments: list[int]) -> float:
    """Give the oil-down-to of these compartments, which stands in for a contact that only the run will find."""
    for limit in (OIL_BEARING, ANY_OIL):
        for readings in contacts.readings.values():
            is_oil = (readings.water < limit) & np.isin(contacts.compartments_at(readings.cells), compartments)
            if is_oil.any():
                return float(readings.last_oil[is_oil].max())
    return -math.inf if contacts.readings else math.inf
