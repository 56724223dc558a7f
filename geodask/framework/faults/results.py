"""The faults in the store: their traces, and what each realization drew of them."""

from typing import Any

import numpy as np

from geodask.engine.results import Run
from geodask.framework.faults.throws import TERMS
from geodask.framework.horizons.tying import Horizons, Interpretation
from geodask.reserves.terms import Drawn
from geodask.store.faults import add_network
from geodask.store.writing import Group


def describe_faults(horizons: Horizons, given: Interpretation) -> dict[str, dict[str, Any]]:
    if not (given.faults and horizons.faulting):
        return {}
    names, faults = horizons.faulting.names, horizons.faulting.network.faults
    ends = np.cumsum([len(fault.heaves) for fault in faults])[:-1]
    cutting = np.split(horizons.faulting.network.cuts_rock(horizons.faulting.central), ends)
    return {
        name: {
            "length": float(np.diff(fault.trace.along)[cuts[1:] & cuts[:-1]].sum()),
            "throw": float(np.abs(throw.of_the_top).max()),
            "heave": float(np.abs(fault.heaves).max()),
            "throw_std": float(throw.std.max()),
            "position_std": given.keys.faults[name].position_std,
            "seals": given.keys.faults[name].seals,
            "ends_against": list(dict.fromkeys(names[each.host] for each in fault.junctions)),
        }
        for name, fault, throw, cuts in zip(names, faults, given.faults.throws.throws, cutting, strict=True)
    }


def record_faults(horizons: Horizons, given: Interpretation, run: Run) -> None:
    if not (given.faults and (faulting := horizons.faulting)):
        return
    count, throws, unit = run.realizations, given.faults.throws, given.inputs.unit
    group = Group().add("realization", "realization", np.arange(count)).add("fault", "fault", list(faulting.names))
    add_network(group, faulting.network, given.inputs.frame)
    group.add("cuts_rock", "vertex", faulting.network.cuts_rock(faulting.central).astype(np.int8))
    group.add("mapped_throw", "vertex", np.concatenate([each.of_the_top for each in throws.throws]), units=unit)
    terms = run.sums["structure"][:, len(horizons.structure.sources) :]
    terms = terms if terms.size else np.zeros((count, throws.terms))
    by_fault = {
        "position": [x.draws(count) if isinstance(x, Drawn) else np.zeros(count) for x in faulting.positions],
        "throw_error": [
            throws.largest_error(n, terms[:, TERMS * n : TERMS * (n + 1)].T) for n in range(len(throws.throws))
        ],
        "seals": [np.full(count, np.nan) if each is None else each.draws(count) for each in faulting.seals],
    }
    for name, columns in by_fault.items():
        group.add(name, ("realization", "fault"), np.column_stack(columns), units="" if name == "seals" else unit)
    group.add("middle_position", "fault", faulting.central, units=unit)
    group.attributes["digests"] = {
        name: {
            "trace": given.inputs.hashes.get(section.path or "", repr(section.trace)),
            "error": repr((section.throw_std, section.position_std)),
            "seal": repr(section.seals),
        }
        for name, section in given.keys.faults.items()
    }
    run.results.groups["faults"] = group
    run.results.findings["faults"] = describe_faults(horizons, given)
