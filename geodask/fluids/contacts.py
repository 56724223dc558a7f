"""The level of the water at any reading, and the contacts' distributions given the wells."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from geodask.errors import InputError, abbreviate, note
from geodask.fluids.compartments import Divisions, divide, sections_of
from geodask.fluids.sighting import no_sightings, sightings_in
from geodask.framework.framework import Framework
from geodask.kriging.fields import values_at
from geodask.numerics.arrays import Array
from geodask.properties.readings.logs import Logs
from geodask.properties.readings.readings import Readings
from geodask.reserves.conditioning import candidates_of, given_evidence
from geodask.reserves.sightings import Sightings
from geodask.reserves.terms import Constant, Drawn, Given, Term
from geodask.terms.keys import Contact, FillSection, ReservesSection
from geodask.terms.making import LEVEL, TermMaker

_SHALLOW = 0.02  # the probability that an uncertain contact lies above what is taken as its shallowest depth
# From cells (n, 3) and a probability to depths.
Level = Callable[[Array, float], Any]


@dataclass(frozen=True, eq=False)
class Contacts:
    down: int  # 1 if the study's levels are depths, and −1 if they are elevations
    compartments: Divisions | None
    levels: Sequence[Level]  # of each compartment
    sightings: Sightings
    given_the_wells: dict[Drawn, Drawn]
    strangers: frozenset[str] = frozenset()  # the wells beyond the mask that are in other pools

    def compartments_at(self, logs: Logs) -> Array:
        numbers = _compartments_at(self.compartments, logs)
        if self.strangers and (track := logs.track):
            numbers[np.isin(track.names, list(self.strangers))[track.wells]] = -1
        return numbers

    def depths(self, logs: Logs, probability: float) -> Array:
        """Give the depth that the contact is above with this probability. Rock in no compartment is all water."""
        depths, numbers = np.full(len(logs.cells), -math.inf), self.compartments_at(logs)
        for number, level in enumerate(self.levels):
            depths[numbers == number] = level(logs.cells[numbers == number], probability)
        return depths

    def is_below(self, logs: Logs) -> Array:
        """Tell which readings lie in the water leg, or may."""
        assert logs.track is not None
        return (logs.track.tops + logs.track.bases) / 2 > self.depths(logs, _SHALLOW)


def _compartments_at(compartments: Divisions | None, logs: Logs) -> Array:
    if not compartments:
        return np.zeros(len(logs.cells), dtype=np.int64)
    return compartments.at_points(np.nan_to_num(logs.coords), logs.cells).astype(np.int64)


def find_contacts(reserves: ReservesSection, readings: Readings, maker: TermMaker) -> Contacts:
    framework, down, logbook = maker.framework, reserves.down, readings.logs
    compartments = divide(reserves, framework)
    sections = sections_of(reserves, compartments)
    given = [reserves.term_in(own, "contact") for own in sections]
    keys = [
        f"compartments.{compartments.names[number]}.contact" if compartments and own.contact is not None else "contact"
        for number, own in enumerate(sections)
    ]
    seen = [no_sightings()]
    for name in reserves.variables_for("water_saturation"):
        if name in logbook and (logs := logbook[name]).track and any(each is not None for each in given):
            seen.append(
                sightings_in(
                    logs, name, _compartments_at(compartments, logs), reserves, readings.sections, framework.metres
                )
            )
    sightings = Sightings(*map(np.concatenate, zip(*seen[len(seen) > 1 :], strict=True)))

    terms = [_stated(key, contact, maker) for key, contact in zip(keys, given, strict=True)]
    moved = _given_the_wells(terms, keys, sightings, down, framework) if reserves.logs_limit_contacts else {}
    levels = []
    for number, (term, contact) in enumerate(zip(terms, given, strict=True)):
        alike = [number] if sections[number].at else [n for n, x in enumerate(given) if x is contact]
        sharing = sightings.where(np.isin(sightings.compartments, alike))
        # The deepest oil stands in for a contact that only the run will find.
        deepest = sharing.shows.max(initial=-math.inf) if len(seen) > 1 and contact is not None else math.inf
        level = _level(moved.get(term, term) if isinstance(term, Drawn) else term, down) if term else None
        levels.append(level or _nearest_sample(contact, down, readings, maker) or partial(_everywhere, deepest))
    is_stranger = _in_other_pools(sightings, levels, framework)
    if strangers := frozenset(sightings.wells[is_stranger].tolist()):
        note(f"reserves: {abbreviate(sorted(strangers))} are in other pools beyond the mask, so their Sw is left out.")
    return Contacts(down, compartments, levels, sightings.where(~is_stranger), moved, strangers)


def _in_other_pools(sightings: Sightings, levels: list[Level], framework: Framework) -> Array:
    """Flag the wells beyond the mask that contradict the contact."""
    cells, metres = np.pad(sightings.columns, ((0, 0), (0, 1))), framework.metres
    flags = ~framework.domain.areal().holds(cells)
    for row in np.flatnonzero(flags):
        level = levels[sightings.compartments[row]]
        depths = np.ravel([level(cells[[row]], probability) for probability in (_SHALLOW, 0.5, 1 - _SHALLOW)])
        own = sightings.where(np.array([row]))._replace(entries=np.array([sightings.entry]))
        flags[row] = np.isfinite(depths).all() and own.rule_out(depths, metres)
    return flags


def _stated(key: str, given: Contact | None, maker: TermMaker) -> Term | None:
    """Give a contact as the study states it, or None if there is none or only the run will find it."""
    if given is None or isinstance(given, FillSection) or (isinstance(given, str) and given in maker.names):
        return None
    return maker.build(key, given, LEVEL)


def _given_the_wells(
    terms: list[Term | None], keys: list[str], sightings: Sightings, down: int, framework: Framework
) -> dict[Drawn, Drawn]:
    """Compartments that share a draw share their wells too."""
    moved, metres = {}, framework.metres
    for term in dict.fromkeys(term for term in terms if isinstance(term, Drawn)):
        own = sightings.where(np.isin(sightings.compartments, [n for n, each in enumerate(terms) if each == term]))
        key, depths = f"reserves.{keys[terms.index(term)]}", down * candidates_of(term)
        if own.rule_out(depths, metres):  # a well beyond the mask may be in another pool
            own = own.where(framework.domain.areal().holds(np.pad(own.columns, ((0, 0), (0, 1)))))
        if own.rule_out(depths, metres):
            raise InputError(
                f"{key}: no value of it agrees with the logs: {describe_sightings(own, down)}. Move it, or give wells "
                "in other pools their own compartments. If the oil is residual or the water perched, set "
                "reserves.logs_limit_contacts = false."
            )
        if (new := given_evidence(term, partial(_likelihood, own, down, metres))) is not term:
            moved[term] = new
            note(f"{key}: it is drawn given the logs: {describe_sightings(own, down)}.")
    return moved


def _likelihood(sightings: Sightings, down: int, metres: float, levels: Array) -> Array:
    return sightings.likelihood(down * levels, metres)


def describe_sightings(sightings: Sightings, down: int) -> str:
    oil = sightings.pay if np.isfinite(sightings.pay).any() else sightings.shows
    seen = [
        ("hydrocarbons down", oil, oil.argmax()),
        ("water in good rock up", sightings.water, sightings.water.argmin()),
    ]
    return ", and ".join(
        f"{sightings.wells[row]} found {what} to {down * depths[row]:.1f}"
        for what, depths, row in seen
        if math.isfinite(depths[row])
    )


def _everywhere(depth: float, cells: Array, probability: float) -> float:
    return depth


def _level(term: Term, down: int) -> Level:
    if isinstance(term, Drawn):
        return lambda _, probability: (
            down * term.distribution.quantile(np.array(probability if down > 0 else 1 - probability))
        )
    if isinstance(term, Given):
        return lambda cells, _: down * values_at(term.values, cells)
    assert isinstance(term, Constant)
    return partial(_everywhere, down * term.value)


def _nearest_sample(name: Contact | None, down: int, readings: Readings, maker: TermMaker) -> Level | None:
    """A simulated contact is taken from the nearest well that has it."""
    if not (isinstance(name, str) and (logs := readings.logs.get(name))) or logs.coords.shape[1] > 2:
        return None
    grid = maker.framework.grid.areal()
    depths = down * logs.values[name] * maker.to_grid_unit(readings.sections[name])
    if not np.any(is_known := np.isfinite(depths + logs.coords.sum(axis=1))):
        return None

    def at_the_nearest(cells: Array, probability: float) -> Array:
        return depths[is_known][KDTree(logs.coords[is_known]).query(grid.origin + cells[:, :2] * grid.spacing)[1]]

    return at_the_nearest
