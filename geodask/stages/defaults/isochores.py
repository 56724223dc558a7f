"""A top and a base that both come from the wells. Drawn apart, they would cross, so one hangs on the other."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from geodask.engine.context import Context
from geodask.errors import InputError, note
from geodask.model.samples import rows_in
from geodask.numerics.arrays import Array
from geodask.stages.logs.logs import Logbook, Logs, groups_of

# A surface that has other keys has a model of its own.
_PLAIN_KEYS = {"method", "column", "data", "unit", "trim", "thresholds", "declustering", "neighbours", "within"}
_PLAIN_KEYS |= {"histogram_uncertainty", "variogram", "correlate_with"}


class Hung(NamedTuple):
    """A surface that is another one plus or minus a thickness."""

    parent: str
    thickness: str
    sign: int


def hang_surfaces(logbook: Logbook, context: Context) -> tuple[Logbook, dict[str, Hung]]:
    reserves, hung = context.study.reserves, dict[str, Hung]()
    down = 1 if reserves.levels == "depth" else -1
    for section in (reserves, *reserves.compartments.values()):
        top, base = (reserves.term_in(section, key) for key in ("top", "base"))
        if not all(isinstance(name, str) and name in logbook and name not in hung for name in (top, base)):
            continue
        for name, parent, sign in ((base, top, down), (top, base, -down)):
            is_free = name != parent and all(name != each.parent for each in hung.values())
            if is_free and _may_hang(name, parent, context) and (found := _thickness(name, parent, sign, logbook)):
                hung[name] = Hung(parent, thickness := f"{top}_to_{base}", sign)
                logbook = logbook | {parent: found[0], thickness: replace(logbook[name], values={thickness: found[1]})}
                _add_variable(hung[name], name, context)
                break
    return logbook, hung


def _may_hang(name: str, parent: str, context: Context) -> bool:
    variables = context.study.variables
    own, other = variables[name], variables[parent]
    is_plain = set(own.model_dump(exclude_defaults=True)) <= _PLAIN_KEYS and own.partners in ([], [parent])
    is_needed = any(name in each.partners for each in variables.values())
    return is_plain and not is_needed and own.is_gaussian and other.is_gaussian and own.unit == other.unit


def _thickness(name: str, parent: str, sign: int, logbook: Logbook) -> tuple[Logs, Array] | None:
    """Give the parent's logs, and the thickness at the readings; or None if that varies more than the surface does."""
    own, theirs = logbook[name], logbook[parent]
    if own.coords.shape[1] > 2 or theirs.coords.shape[1] > 2:
        return None
    above = np.r_[theirs.blocked(parent), np.nan][rows_in(theirs.of_cells(theirs.cells), own.cells)]
    levels = np.where(own.counts(name) & np.isfinite(own.coords).all(axis=1), own.blocked(name)[own.groups], np.nan)
    thickness = sign * (levels - above)
    is_known = np.isfinite(thickness)
    if len(np.unique(own.groups[is_known])) < 2 or np.median(thickness[is_known]) <= 0:
        return None
    if thickness[is_known].std() >= levels[is_known].std():
        return None

    # A well that has just this surface gets the thickness of its neighbours, and so a parent too.
    alone = np.isfinite(levels) & ~is_known
    weights = (np.linalg.norm(own.coords[alone, None] - own.coords[is_known], axis=2) + 1e-3) ** -2
    thickness[alone] = weights @ thickness[is_known] / weights.sum(axis=1)
    if alone.any():
        theirs = _with_rows(theirs, parent, own, alone, (levels - sign * thickness)[alone])
    return theirs, np.maximum(thickness, 0)


def _with_rows(logs: Logs, name: str, other: Logs, rows: Array, values: Array) -> Logs:
    arrays: dict[str, Any] = {
        key: np.concatenate([getattr(logs, key), getattr(other, key)[rows]])
        for key in ("coords", "lines", "is_placed", "cells", "zones")
    }
    own = logs.declustering.get(name)
    weights = {} if own is None else {name: np.r_[own, np.full(len(values), own.mean())]}
    arrays |= {"groups": groups_of(arrays["cells"]), "declustering": weights}
    return replace(logs, values={name: np.r_[logs.values[name], values]}, **arrays)


def _add_variable(hung: Hung, name: str, context: Context) -> None:
    variables = context.study.variables
    if hung.thickness in variables:
        raise InputError(f"variables: {hung.thickness!r} is the name of the thickness between them. Rename it.")
    own = variables[name]
    rule = "none" if getattr(own.declustering, "column", None) else own.declustering
    keys: dict[str, Any] = {"trim": None, "thresholds": [], "correlate_with": None, "declustering": rule}
    context.amend(variables=variables | {hung.thickness: own.model_copy(update=keys)})
    note(f"variables.{name}: it is {hung.parent} and the thickness {hung.thickness}, so that the two never cross.")
