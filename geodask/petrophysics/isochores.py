"""A top and a base that both come from the wells. Drawn apart, they would cross, so one hangs on the other."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from geodask.errors import InputError, note
from geodask.numerics.arrays import Array
from geodask.properties.keys.variable import VariableSection
from geodask.properties.readings.logs import Logs, groups_of
from geodask.properties.readings.readings import Hung, Readings
from geodask.terms.keys import ReservesSection

# A surface that has other keys has a model of its own.
_PLAIN_KEYS = {"method", "column", "data", "unit", "trim", "thresholds", "declustering", "neighbours", "within"}
_PLAIN_KEYS |= {"histogram_uncertainty", "variogram", "correlate_with"}


def hang_surfaces(readings: Readings, reserves: ReservesSection) -> Readings:
    for section in reserves.sections:
        top, base = (reserves.term_in(section, key) for key in ("top", "base"))
        if not all(
            isinstance(name, str) and name in readings.logs and name not in readings.hung for name in (top, base)
        ):
            continue
        for name, parent, sign in ((base, top, reserves.down), (top, base, -reserves.down)):
            is_free = name != parent and all(name != each.parent for each in readings.hung.values())
            if (
                is_free
                and _may_hang(name, parent, readings.sections)
                and (found := _thickness(name, parent, sign, readings))
            ):
                readings = _hanging(readings, name, Hung(parent, f"{top}_to_{base}", sign), *found)
                break
    return readings


def _may_hang(name: str, parent: str, variables: Mapping[str, VariableSection]) -> bool:
    own, other = variables[name], variables[parent]
    is_plain = set(own.model_dump(exclude_defaults=True)) <= _PLAIN_KEYS and own.partners in ([], [parent])
    is_needed = any(name in each.partners for each in variables.values())
    return is_plain and not is_needed and own.is_gaussian and other.is_gaussian and own.unit == other.unit


def _thickness(name: str, parent: str, sign: int, readings: Readings) -> tuple[Logs, Array] | None:
    """Give the parent's logs, and the thickness at the readings; or None if that varies more than the surface does."""
    own, theirs = readings.logs[name], readings.logs[parent]
    if own.coords.shape[1] > 2 or theirs.coords.shape[1] > 2:
        return None
    above = readings.blocked_at(parent, own.cells)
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


def _hanging(readings: Readings, name: str, hung: Hung, of_parent: Logs, thickness: Array) -> Readings:
    if hung.thickness in readings.sections:
        raise InputError(f"variables: {hung.thickness!r} is the name of the thickness between them. Rename it.")
    own = readings.sections[name]
    rule = "none" if own.weight_column else own.declustering
    section = own.model_copy(update={"trim": None, "thresholds": [], "correlate_with": None, "declustering": rule})
    logs = {hung.parent: of_parent, hung.thickness: replace(readings.logs[name], values={hung.thickness: thickness})}
    note(f"variables.{name}: it is {hung.parent} and the thickness {hung.thickness}, so that the two never cross.")
    return replace(
        readings.having(hung.thickness, section), logs={**readings.logs, **logs}, hung={**readings.hung, name: hung}
    )
