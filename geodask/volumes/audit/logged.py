"""The oil in the raw logs, worked out reading by reading with nothing blocked or fitted."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from geodask.fluids.compartments import sections_of
from geodask.fluids.sighting import pay_in
from geodask.numerics.arrays import Array, evenly_chosen
from geodask.petrophysics.gaps import outside_the_gaps
from geodask.properties.readings.logs import Logs
from geodask.reserves.audit import Audit, WellCells
from geodask.reserves.rock import Terms
from geodask.reserves.terms import Constant, Given, Multiplied, Term
from geodask.terms.keys import ROCK_TERMS
from geodask.terms.logged import at_readings, log_of
from geodask.terms.making import TermMaker
from geodask.volumes.booking import Booking
from geodask.volumes.reservoir import Reservoir

_MOST_WELLS = 500


class InLogs(NamedTuple):
    """Each array has a number for each of the audit's cells."""

    audit: Audit
    names: list[str]  # of the wells
    oil: Array  # net × porosity × (1 − Sw) × thickness
    classes: Array
    above: Array  # the thickness above the contact
    has_saturation: bool


def audited_logs(reservoir: Reservoir) -> Logs | None:
    """Give the logs as they were read, less those above and below the reservoir."""
    readings, given = reservoir.readings, [term for key in ROCK_TERMS[::-1] for term in reservoir.net.written.each(key)]
    names = [name for term in given if (name := log_of(term, readings.raw)) and readings.raw[name].track]
    return replace(readings.raw[names[0]], is_placed=readings.logs[names[0]].is_placed) if names else None


def oil_in_logs(logs: Logs, levels: Array, booking: Booking) -> InLogs | None:
    """`levels` are the usual depths of the contact at the readings."""
    reservoir = booking.reservoir
    track, contacts, variables = logs.track, reservoir.fluids.contacts, reservoir.readings.sections
    assert track is not None
    reserves, maker, cutoffs = reservoir.net.written, reservoir.maker, booking.volumes.cutoffs
    numbers, levels = contacts.compartments_at(logs), levels.copy()
    above = np.clip((levels - track.tops) / np.maximum(track.bases - track.tops, 1e-6), 0, 1)
    oil, audited, has_saturation = np.full(len(numbers), np.nan), [], False
    for number, own in enumerate(sections_of(reserves, contacts.compartments)):
        terms, factors = dict(booking.volumes.terms[number]), []
        given = {key: reserves.term_in(own, key) for key in ROCK_TERMS}
        logged = {key: at_readings(term, logs, variables) for key, term in given.items()}
        for key, values in logged.items():
            if values is None:
                terms[key] = _fixed(key, terms, maker)
            factors.append(maker.usual_at(terms[key], logs.cells) if values is None else values)
        net, porosity, water = factors
        found = net * porosity * (1 - water) * cutoffs.passes_porosity(porosity) * cutoffs.passes_water(water)
        if logged["water_saturation"] is None:
            terms = {key: term for key, term in terms.items() if not key.endswith("contact")}
        else:  # Below the contact, only clear oil counts.
            pay, has_saturation = pay_in(logs, water, reservoir.reserves, variables), True
            found = found * np.where(pay.is_rock & (water < pay.most_water), 1, above)
        if (is_net := outside_the_gaps(logs, given, variables, contacts)) is not None:
            net = net * (is_net != 0)
        if any(values is not None for values in logged.values()):
            oil[numbers == number] = np.where(net == 0, 0, found)[numbers == number]
        if "contact" not in terms:
            above[numbers == number], levels[numbers == number] = 1, np.inf
        audited.append(terms)

    oil[np.isnan(track.tops) | ~reservoir.framework.domain.holds(logs.cells)] = np.nan
    # A cell with a gap in its logs is left out, since the run fills the gap.
    is_whole = (logs.add_up(np.isnan(oil)) == 0) & (logs.of_cells(numbers) >= 0)
    is_whole &= np.isin(wells := logs.of_cells(track.wells), evenly_chosen(np.unique(wells[is_whole]), _MOST_WELLS))
    if not is_whole.any():
        return None
    tops, bases = np.full((2, len(is_whole)), np.nan)
    np.fmin.at(tops, logs.groups, track.tops)
    np.fmax.at(bases, logs.groups, track.bases)
    wells, groups = np.unique(wells[is_whole], return_inverse=True)
    cells, numbers, levels = (logs.of_cells(each)[is_whole] for each in (logs.cells, numbers, levels))
    # Each cell counts by the depth that the well gains in it, or a horizontal well would outweigh all the others.
    tops, bases = tops[is_whole], np.maximum(bases, tops + 1e-3)[is_whole]
    oil, above = (logs.mean(each, np.ones(1))[is_whole] * (bases - tops) for each in (oil, above))
    audit = Audit(booking.volumes, audited, WellCells(cells, groups, numbers, tops, bases), len(wells))
    classes = audit.classes_of(
        cells[:, 2], numbers, np.nan_to_num(levels, neginf=0) - (tops + np.minimum(bases, np.maximum(levels, tops))) / 2
    )
    return InLogs(audit, [track.names[well] for well in wells], oil, classes, above, has_saturation)


def _fixed(key: str, terms: Terms, maker: TermMaker) -> Term:
    """A term that no log measures has one value on both sides of the account."""
    if key == "water_saturation":
        return Constant(0.0)
    if isinstance(term := terms[key], Multiplied):
        return term.usual
    return term if isinstance(term, Given) else Constant(maker.typical(term))
