"""The oil in the raw logs, worked out reading by reading with nothing blocked or fitted."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from geodask.engine.context import Context
from geodask.numerics.arrays import Array, evenly_chosen
from geodask.reserves.audit import Audit, WellCells
from geodask.reserves.rock import Terms
from geodask.reserves.terms import Constant, Given, Term
from geodask.stages.compartments.prepare import sections_of
from geodask.stages.contacts.sighting import pay_in
from geodask.stages.logs.logs import Logs
from geodask.stages.net.gaps import outside_the_gaps
from geodask.stages.volumes.terms import TermMaker

_MOST_WELLS = 500
_KEYS = ("net_to_gross", "porosity", "water_saturation")


class InLogs(NamedTuple):
    """Each array has a number for each of the audit's cells."""

    audit: Audit
    names: list[str]  # of the wells
    oil: Array  # net × porosity × (1 − Sw) × thickness
    classes: Array
    above: Array  # the thickness above the contact
    has_saturation: bool


@dataclass(frozen=True)
class Auditing:
    logs: Logs | None = None
    in_logs: InLogs | None = None


def prepare(context: Context) -> Auditing | None:
    if not context["volumes"]:
        return None
    reserves, logbook = context.inputs.source.study.reserves, context["logs"]
    given = [getattr(own, key) for key in _KEYS[::-1] for own in (reserves, *reserves.compartments.values())]
    names = [name for term in given if isinstance(name := getattr(term, "facies", term), str) and name in logbook]
    logs = next((logbook[name] for name in names if logbook[name].track), None)
    if logs is None:
        return Auditing()
    is_placed = context["defaults"].logbook[next(name for name in names if logbook[name] is logs)].is_placed
    logs = replace(logs, is_placed=is_placed)
    return Auditing(logs, oil_in_logs(logs, context["contacts"].depths(logs, 0.5), context))


def oil_in_logs(logs: Logs, levels: Array, context: Context) -> InLogs | None:
    """`levels` are the usual depths of the contact at the readings."""
    track, contacts, booking = logs.track, context["contacts"], context["volumes"]
    assert track is not None
    reserves, cutoffs = context.inputs.source.study.reserves, booking.volumes.cutoffs
    maker = TermMaker.of(context, context["posterior"] | context["stacks"])
    numbers, levels = contacts.compartments_at(logs), levels.copy()
    above = np.clip((levels - track.tops) / np.maximum(track.bases - track.tops, 1e-6), 0, 1)
    oil, audited, has_saturation = np.full(len(numbers), np.nan), [], False
    for number, own in enumerate(sections_of(reserves, contacts.compartments)):
        terms, factors = dict(booking.volumes.terms[number]), []
        logged = {key: logs.fraction(reserves.term_in(own, key), context.study.variables) for key in _KEYS}
        for key, values in logged.items():
            if values is None:
                terms[key] = _fixed(key, terms, maker)
            factors.append(maker.usual_at(terms[key], logs.cells) if values is None else values)
        net, porosity, water = factors
        found = net * porosity * (1 - water) * cutoffs.passes_porosity(porosity) * cutoffs.passes_water(water)
        if logged["water_saturation"] is None:
            terms = {key: term for key, term in terms.items() if not key.endswith("contact")}
        else:  # Below the contact, only clear oil counts.
            pay, has_saturation = pay_in(logs, water, context.study), True
            found = found * np.where(pay.is_rock & (water < pay.most_water), 1, above)
        if (is_net := outside_the_gaps(logs, {key: reserves.term_in(own, key) for key in _KEYS}, context)) is not None:
            net = net * (is_net != 0)
        if any(values is not None for values in logged.values()):
            oil[numbers == number] = np.where(net == 0, 0, found)[numbers == number]
        if "contact" not in terms:
            above[numbers == number], levels[numbers == number] = 1, np.inf
        audited.append(terms)

    oil[np.isnan(track.tops) | ~context["grid"].domain.holds(logs.cells)] = np.nan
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
    return terms[key] if isinstance(terms[key], Given) else Constant(maker.typical(terms[key]))
