"""Petrophysicists often leave porosity and Sw empty in shale. Filled in from the sand, that rock would hold oil."""

from collections.abc import Mapping

import numpy as np

from geodask.errors import InputError
from geodask.fluids.contacts import Contacts
from geodask.numerics.arrays import Array
from geodask.properties.keys.variable import VariableSection
from geodask.properties.readings.logs import Logs
from geodask.terms.keys import NetTerm
from geodask.terms.logged import at_readings, log_of

_MEASURED = ("porosity", "water_saturation")
# Gaps matter from this share of the net rock on. Beyond the second, the log is one of sparse samples, such as cores.
_NOTABLE, _SPARSE = 0.05, 0.75
_MOSTLY, _TIGHT, _MANY = 0.8, 0.6, 3


def outside_the_gaps(
    logs: Logs, terms: Mapping[str, NetTerm], variables: Mapping[str, VariableSection], contacts: Contacts
) -> Array | None:
    """Give 0 in the gaps that the study counts as not net, and 1 elsewhere; or None if it counts none so."""
    flags = [
        _gaps(logs, name, key, contacts)
        for key in _MEASURED
        if logs.track and (name := log_of(terms[key], logs.values)) and variables[name].gaps == "not_net"
    ]
    return np.asarray(np.prod(1 - np.array(flags), axis=0)) if flags else None


def refuse_telling_gaps(
    logs: Logs,
    terms: Mapping[str, NetTerm],
    factors: Mapping[str, Array],
    variables: Mapping[str, VariableSection],
    contacts: Contacts,
) -> None:
    """`factors` are the net-to-gross and the flags of the cut-offs, at the readings."""
    net = logs.lengths * logs.is_placed * np.nanprod([np.ones(len(logs.lines)), *factors.values()], axis=0)
    for key in _MEASURED:
        if logs.track and (name := log_of(terms[key], logs.values)) and variables[name].gaps is None:
            gaps = _gaps(logs, name, key, contacts)
            is_empty, is_logged = (gaps == 1) & (net > 0), np.isfinite(logs.values[name]) & (net > 0)
            share = net[is_empty].sum() / max(net[is_empty | is_logged].sum(), 1e-30)
            porosity = at_readings(terms["porosity"], logs, variables)
            if share > _NOTABLE and (where := _pattern(logs, is_empty, is_logged, porosity, share, variables)):
                raise InputError(
                    f"variables.{name}.gaps: its log is empty in {share:.0%} of the rock that counts as net, {where}. "
                    'If that rock holds no oil, set gaps = "not_net". If it is like the rest, set gaps = "unknown".'
                )


def _gaps(logs: Logs, name: str, key: str, contacts: Contacts) -> Array:
    """Give 1 in a gap and 0 outside; NaN where the well has no such log, or none of Sw below the contact."""
    assert logs.track is not None
    is_empty, parts = np.isnan(logs.values[name]) & logs.is_placed, 2 * logs.track.wells
    if key == "water_saturation":
        parts = parts + contacts.is_below(logs)
    return np.where(np.bincount(parts, np.isfinite(logs.values[name]))[parts] > 0, is_empty, np.nan)


def _pattern(
    logs: Logs,
    is_empty: Array,
    is_logged: Array,
    porosity: Array | None,
    share: float,
    variables: Mapping[str, VariableSection],
) -> str:
    """Say how the gaps go with the rock, or give "" if they seem to be by chance."""
    assert logs.track is not None
    facies = [name for name in logs.values if variables[name].is_categorical]
    for name in facies:
        codes = logs.values[name]
        found = np.unique(codes[np.isfinite(codes) & (is_empty | is_logged)])
        shares = np.array([is_empty[(codes == code) & (is_empty | is_logged)].mean() for code in found])
        if len(shares) and shares.max() > _MOSTLY and shares.min() < shares.max() / 2:
            code = f"{found[shares.argmax()]:.0f}"
            return f"and in nearly all of {name} {variables[name].names.get(code, code)}"
    if porosity is not None and np.isfinite(porosity[is_empty]).any() and np.isfinite(porosity[is_logged]).any():
        is_tight = np.nanmean(porosity[is_empty]) < _TIGHT * np.nanmean(porosity[is_logged])
        return "where porosity is low" if is_tight else ""
    order = logs.track.order
    starts = np.count_nonzero(np.diff(1 * is_empty[order]) > 0)
    is_bedded = starts >= _MANY * len(np.unique(logs.track.wells[is_empty])) and share < _SPARSE
    return "in many separate beds" if is_bedded and not facies else ""
