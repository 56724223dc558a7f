"""A volume is a product, so terms that correlate in the wells must be simulated together."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from scipy.stats import rankdata

from geodask.engine.context import Context
from geodask.errors import note
from geodask.kriging.fields import values_at
from geodask.model.samples import rows_in
from geodask.numerics.arrays import Array
from geodask.stages.logs.logs import Logbook
from geodask.study.keys import GridFileSection

_FEWEST_PAIRS, _STANDARD_ERRORS = 5, 2.0
# Where a parent lacks samples it is drawn by dense algebra, for each realization.
_MOST_WITH_GAPS = 2000


def join_terms(logbook: Logbook, shares: Mapping[str, str], context: Context) -> None:
    zones = list(context["zones"].zones) if context["zones"] else [""]
    for child, parent in _pairs(shares, context):
        if child in logbook and _may_follow(child, parent, logbook, context):
            for number, zone in enumerate(zones if logbook[child].pieces else [""]):
                if _correlate(child, parent, number, logbook, context):
                    _join(child, parent, zone, context)


def _pairs(shares: Mapping[str, str], context: Context) -> Iterator[tuple[str, Any]]:
    """Give each variable with each term that may explain it, the more direct first."""
    reserves, hung = context.study.reserves, context["defaults"].hung
    for own in (reserves, *reserves.compartments.values()):
        top, base, thickness, net, porosity, water, contact = (
            reserves.term_in(own, key)
            for key in ("top", "base", "thickness", "net_to_gross", "porosity", "water_saturation", "contact")
        )
        for name in [name for name in (top, base) if isinstance(name, str) and name in hung]:
            top, base, thickness = hung[name].parent, None, hung[name].thickness
        share = shares.get(porosity) if isinstance(porosity, str) else None
        permeability = getattr(
            context.study.variables.get(water) if isinstance(water, str) else None, "permeability", None
        )
        pairs = [(base, top), (thickness, top), (net, thickness), (porosity, share or net), (porosity, thickness)]
        pairs += [(water, porosity), (water, share or net), (permeability, porosity)]
        pairs += [(water, top or base)] * (contact is not None)
        yield from ((child, parent) for child, parent in pairs if isinstance(child, str) and parent)


def _may_follow(child: str, parent: Any, logbook: Logbook, context: Context) -> bool:
    variables = context.study.variables
    section = variables[child]
    if not (section.is_gaussian and section.is_inferred) or section.method == "saturation_height":
        return False
    if section.correlate_with == [] or section.correlation is not None or parent in section.partners:
        return False
    if isinstance(parent, GridFileSection):
        return logbook[child].coords.shape[1] == 2
    if not isinstance(parent, str) or parent not in logbook or not variables[parent].is_gaussian:
        return False
    return logbook[child].coords.shape[1] == logbook[parent].coords.shape[1] and child not in _ancestors(
        parent, variables
    )


def _ancestors(name: str, variables: Mapping[str, Any]) -> list[str]:
    names = [name]
    for each in names:  # the list grows as it is read
        names += [other for other in parents_of(variables[each]) if other in variables and other not in names]
    return names


def parents_of(section: Any) -> list[str]:
    """Give the variables that one is correlated with, in any zone."""
    entries = [*section.partners]
    for given in (keys.get("correlate_with") for keys in section.zones.values()):
        entries += given if isinstance(given, list) else [given]
    return list(dict.fromkeys(entry for entry in entries if isinstance(entry, str)))


def _correlate(child: str, parent: Any, zone: int, logbook: Logbook, context: Context) -> bool:
    """Tell whether their ranks correlate beyond chance, within the facies if the child has any."""
    logs, within = logbook[child], context.study.variables[child].within
    own, cells = logs.blocked(child), logs.of_cells(logs.cells)
    is_here = np.isfinite(own) & (logs.of_cells(logs.zones) == zone)

    def at_its_cells(name: str, values: Array) -> Array:
        return np.r_[values, np.nan][rows_in(logbook[name].of_cells(logbook[name].cells), cells)]

    if isinstance(parent, str):
        other = at_its_cells(parent, logbook[parent].blocked(parent))
    else:
        other = values_at(context.inputs.cell_values(parent, context["grid"].domain.grid), cells)
    is_pair = is_here & np.isfinite(other)
    if is_pair.sum() < _FEWEST_PAIRS or (is_pair.sum() < is_here.sum() > _MOST_WITH_GAPS):
        return False
    classes = np.zeros(len(own))
    if within in logbook:
        classes = np.nan_to_num(at_its_cells(within, logbook[within].commonest(within)))
    groups = np.unique(classes[is_pair], return_inverse=True)[1]
    ranks = [rankdata(values[is_pair].round(9)) for values in (own, other)]
    first, second = (each - (np.bincount(groups, each) / np.bincount(groups))[groups] for each in ranks)
    scale = math.sqrt((first @ first) * (second @ second))
    return bool(scale > 1e-6 and abs(first @ second) / scale * math.sqrt(len(first) - 1) > _STANDARD_ERRORS)


def _join(child: str, parent: Any, zone: str, context: Context) -> None:
    section = context.study.variables[child]
    own = section.zones.get(zone, {})
    if not zone:
        context.amend_variable(child, correlate_with=[*section.partners, parent])
    elif not set(context.inputs.source.study.variables.get(child, section).zones.get(zone, {})) - {"column", "trim"}:
        partners = own.get("correlate_with") or [getattr(each, "__dict__", each) for each in section.partners]
        if parent not in partners:
            context.amend_variable(child, zones=section.zones | {zone: own | {"correlate_with": [*partners, parent]}})
    note(f"variables.{child}: it is simulated with {getattr(parent, 'path', parent)}, as their samples correlate.")
