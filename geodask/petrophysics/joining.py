"""A volume is a product, so terms that correlate in the wells must be simulated together."""

import math
from collections.abc import Iterator, Mapping

import numpy as np

from geodask.errors import note
from geodask.inputs.keys import GridFileSection
from geodask.kriging.fields import values_at
from geodask.numerics.arrays import mean_ranks
from geodask.properties.keys.variable import BY_HEIGHT, PartnerKey, VariableSection
from geodask.properties.readings.readings import Readings
from geodask.terms.keys import ReservesSection
from geodask.terms.making import TermMaker

_FEWEST_PAIRS, _STANDARD_ERRORS = 5, 2.0
# Where a parent lacks samples it is drawn by dense algebra, for each realization.
_MOST_WITH_GAPS = 2000


def join_terms(readings: Readings, reserves: ReservesSection, shares: Mapping[str, str], maker: TermMaker) -> Readings:
    for child, parent in list(_pairs(readings, reserves, shares)):
        if child in readings.logs and _may_follow(child, parent, readings):
            for number, zone in enumerate(maker.framework.layers if readings.logs[child].pieces else [""]):
                if _correlate(child, parent, number, readings, maker):
                    readings = _joined(child, parent, zone, readings)
    return readings


def _pairs(
    readings: Readings, reserves: ReservesSection, shares: Mapping[str, str]
) -> Iterator[tuple[str, PartnerKey]]:
    """Give each variable with each term that may explain it, the more direct first."""
    hung = readings.hung
    for own in reserves.sections:
        top, base, thickness, net, porosity, water, contact = (
            reserves.term_in(own, key)
            for key in ("top", "base", "thickness", "net_to_gross", "porosity", "water_saturation", "contact")
        )
        for name in [name for name in (top, base) if isinstance(name, str) and name in hung]:
            top, base, thickness = hung[name].parent, None, hung[name].thickness
        share = shares.get(porosity) if isinstance(porosity, str) else None
        of_water = readings.sections.get(water) if isinstance(water, str) else None
        pairs = [(base, top), (thickness, top), (net, thickness), (porosity, share or net), (porosity, thickness)]
        pairs += [(water, porosity), (water, share or net), (of_water and of_water.permeability, porosity)]
        pairs += [(water, top or base)] * (contact is not None)
        yield from (
            (child, parent)
            for child, parent in pairs
            if isinstance(child, str) and isinstance(parent, str | GridFileSection)
        )


def _may_follow(child: str, parent: PartnerKey, readings: Readings) -> bool:
    variables, logbook, section = readings.sections, readings.logs, readings.sections[child]
    if not (section.is_gaussian and section.is_inferred) or section.method == BY_HEIGHT:
        return False
    if section.correlate_with == [] or section.correlation is not None or parent in section.partners:
        return False
    if isinstance(parent, GridFileSection):
        return logbook[child].coords.shape[1] == 2
    if parent not in logbook or not variables[parent].is_gaussian:
        return False
    return logbook[child].coords.shape[1] == logbook[parent].coords.shape[1] and child not in _ancestors(
        parent, variables
    )


def _ancestors(name: str, variables: Mapping[str, VariableSection]) -> list[str]:
    names = [name]
    for each in names:  # the list grows as it is read
        names += [other for other in parents_of(variables[each]) if other in variables and other not in names]
    return names


def parents_of(section: VariableSection) -> list[str]:
    """Give the variables that one is correlated with, in any zone."""
    entries: list[object] = [*section.partners]
    for given in (keys.get("correlate_with") for keys in section.zones.values()):
        entries += given if isinstance(given, list) else [given]
    return list(dict.fromkeys(entry for entry in entries if isinstance(entry, str)))


def _correlate(child: str, parent: PartnerKey, zone: int, readings: Readings, maker: TermMaker) -> bool:
    """Tell whether their ranks correlate beyond chance, within the facies if the child has any."""
    logs, within = readings.logs[child], readings.sections[child].within
    own, cells = logs.blocked(child), logs.of_cells(logs.cells)
    is_here = np.isfinite(own) & (logs.of_cells(logs.zones) == zone)
    if isinstance(parent, str):
        other = readings.blocked_at(parent, cells)
    else:
        other = values_at(maker.framework.inputs.cell_values(parent, maker.framework.grid), cells)
    is_pair = is_here & np.isfinite(other)
    if is_pair.sum() < _FEWEST_PAIRS or (is_pair.sum() < is_here.sum() > _MOST_WITH_GAPS):
        return False
    classes = (
        np.nan_to_num(readings.blocked_at(within, cells)) if within and within in readings.logs else np.zeros(len(own))
    )
    groups = np.unique(classes[is_pair], return_inverse=True)[1]
    ranks = [mean_ranks(values[is_pair].round(9)) for values in (own, other)]
    first, second = (each - (np.bincount(groups, each) / np.bincount(groups))[groups] for each in ranks)
    scale = math.sqrt((first @ first) * (second @ second))
    return bool(scale > 1e-6 and abs(first @ second) / scale * math.sqrt(len(first) - 1) > _STANDARD_ERRORS)


def _joined(child: str, parent: PartnerKey, zone: str, readings: Readings) -> Readings:
    section = readings.sections[child]
    own, label = section.zones.get(zone, {}), parent if isinstance(parent, str) else parent.path
    note(f"variables.{child}: it is simulated with {label}, as their samples correlate.")
    if not zone:
        return readings.changing(child, correlate_with=[*section.partners, parent])
    partners = own.get("correlate_with") or [each if isinstance(each, str) else dict(each) for each in section.partners]
    if parent in partners or set(readings.written.get(child, section).zones.get(zone, {})) - {"column", "trim"}:
        return readings
    return readings.changing(child, zones=section.zones | {zone: own | {"correlate_with": [*partners, parent]}})
