"""The volumes in the store: totals, parts, causes and representative realizations."""

import itertools
from collections.abc import Mapping
from typing import Any

import numpy as np

from geodask.engine.results import Results, Run
from geodask.model.units import HEADLINE_VOLUMES, OVERLAP, PARTS, VOLUME_UNIT, total_title
from geodask.numerics.arrays import Array
from geodask.reserves.terms import Constant, Drawn, Given, Multiplied, NetFacies, Term
from geodask.reserves.traps import LEVELS, Filled
from geodask.reserves.volumes import Volumes
from geodask.store.summary import describe_total, nearest_realizations
from geodask.store.writing import Group
from geodask.volumes.booking import Booking
from geodask.volumes.causes import by_source
from geodask.volumes.credits import credited
from geodask.volumes.omissions import omissions
from geodask.volumes.recording import record_terms

_LONG_NAMES = {"in_place": "stock-tank oil in place"}

Table = Mapping[str, Array]  # each total as (realization, zone, compartment, patch, facies)


def record_volumes(booking: Booking, run: Run) -> None:
    volumes, results = booking.volumes, run.results
    table = {total: run.sums[f"volume/{total}"].reshape(-1, *volumes.shape) for total in volumes.totals}
    whole = _whole(volumes, table)
    headlines = _add_totals(run, whole)
    results.groups["reserves"] = group = Group().add("realization", "realization", np.arange(run.realizations))
    _add_drawn_terms(run, booking, group)
    parts = credited(table, booking)
    _add_parts(run, volumes, parts, _whole(volumes, parts), group)
    _add_traps(run, booking, group)
    results.groups["volumes"] = _long_table(volumes, parts, _whole(volumes, parts))
    results.groups["terms"] = record_terms(volumes, booking.common, run)
    _add_causes(run, booking, whole, headlines)
    results.findings["taken_as_known"] = omissions(volumes, booking.reservoir)


def _whole(volumes: Volumes, table: Table) -> Table:
    """Intervals may overlap, so the whole is then the first zone of the table."""
    return table if volumes.layers else {total: values[:, :1] for total, values in table.items()}


def _add_totals(run: Run, whole: Table) -> list[str]:
    results, first, rest = run.results, Group(), Group()
    headlines = [name for name in HEADLINE_VOLUMES if name in whole]
    for name in headlines + [name for name in whole if name not in headlines]:
        long_name, values = _LONG_NAMES.get(name, total_title(name).lower()), whole[name].sum(axis=(1, 2, 3, 4))
        group = first if name in headlines else rest
        group.add(name, "realization", values, units=VOLUME_UNIT, long_name=long_name)
    results.add_totals(first, are_headline=True)
    results.add_totals(rest)
    return add_headlines(results)


def add_headlines(results: Results) -> list[str]:
    """Check and give the totals that are reported first. In a gas field, that leaves out the oil."""
    has_oil = results.total("in_place").any()
    gas = [
        name for name in ("free_gas", "recoverable_gas") if results.has_total(name) and results.total("free_gas").any()
    ]
    oil = [name for name in ("in_place", "recoverable") if results.has_total(name) and (has_oil or not gas)]
    results.check_noise(oil + gas)
    if not (gas or has_oil):
        results.warnings.append("there is no oil in any realization. Check the contact, levels and cut-offs.")
    results.findings["main_total"] = (oil + gas)[0]
    return oil + gas


def _numbers(term: Term | None, run: Run) -> Array | None:
    if isinstance(term, Drawn):
        return term.draws(run.realizations)
    if isinstance(term, Filled):
        return run.sums[f"trap/{term.name}"][:, -1]
    return np.full(run.realizations, term.value) if isinstance(term, Constant) else None


def _add_drawn_terms(run: Run, booking: Booking, group: Group) -> None:
    volumes = booking.volumes
    for name, term in booking.common.items():
        if isinstance(term, Drawn) or term in volumes.traps:
            group.add(name, "realization", _numbers(term, run))
        elif isinstance(term, Multiplied):
            group.add(f"{name}_multiplier", "realization", _numbers(term.factor, run))
        elif isinstance(term, Given) and name in ("top", "base", "thickness"):  # for an export to place the layers
            group.add(name, ("y", "x"), term.values[0])
        elif isinstance(term, NetFacies):
            run.results.findings["net_categories"] = list(term.net)
    for key in dict.fromkeys(key for terms in volumes.terms for key in terms) if volumes.compartments else ():
        own = [terms.get(key) for terms in volumes.terms]
        if any(isinstance(term, Drawn | Filled) and term is not booking.common.get(key) for term in own):
            columns = [
                np.full(len(group.arrays["realization"][1]), np.nan) if (x := _numbers(term, run)) is None else x
                for term in own
            ]
            group.add(f"{key}_by_compartment", ("realization", "compartment"), np.column_stack(columns))
    if drawn := {name: _numbers(term, run) for name, term in booking.parameters.items()}:
        run.results.groups["parameters"] = parameters = Group().add(
            "realization", "realization", group.arrays["realization"][1]
        )
        for name, values in drawn.items():
            parameters.add(name, "realization", values)


def _add_traps(run: Run, booking: Booking, group: Group) -> None:
    traps = [terms.get("contact") for terms in booking.volumes.terms]
    if not (
        levels := {trap: run.sums[f"trap/{trap.name}"][:, -len(LEVELS) :] for trap in traps if isinstance(trap, Filled)}
    ):
        return
    nothing = np.full_like(next(iter(levels.values())), np.nan)
    for number, name in enumerate(LEVELS[:2]):
        if isinstance(common := booking.common.get("contact"), Filled) and common in levels:
            group.add(name, "realization", levels[common][:, number])
        if set(levels) != {common}:
            columns = [levels[trap][:, number] if isinstance(trap, Filled) else nothing[:, number] for trap in traps]
            group.add(f"{name}_by_compartment", ("realization", "compartment"), np.column_stack(columns))
    add_traps(run.results, group, booking.reservoir.framework.unit)
    for trap, (crest, spill, _) in ((trap, found.T) for trap, found in levels.items()):
        if share := np.mean(crest == spill):
            run.results.warnings.append(
                f"reserves.{trap.name}: the top has no closure on the map in {share:.0%} of the realizations."
            )


def add_traps(results: Results, reserves: Group, unit: str) -> None:
    """Describe the levels of each trap that is filled from its spill point, in the realizations that have it."""
    arrays, keys = {name: array[1] for name, array in reserves.arrays.items()}, (*LEVELS[:2], "contact")
    traps = {"": [arrays[key] for key in keys]} if "crest" in arrays else {}
    for number, name in enumerate(arrays["compartment"].tolist() if "crest_by_compartment" in arrays else ()):
        traps[name] = [arrays[f"{key}_by_compartment"][:, number] for key in keys]
    for name, levels in traps.items():
        if (has_it := np.isfinite(levels).all(axis=0)).any():
            described = {key: describe_total(own[has_it], unit) for key, own in zip(keys, levels, strict=True)}
            results.add_finding("traps", name, described | {"unit": unit})


def _add_parts(run: Run, volumes: Volumes, table: Table, whole: Table, group: Group) -> None:
    regions = volumes.regions.names
    membership = np.array([[name in patch for name in regions] for patch in volumes.regions.parts], dtype=float)
    kinds = {
        "region": (regions, lambda total: whole[total].sum(axis=(1, 2, 4)) @ membership),
        "zone": (
            list(volumes.layers or volumes.intervals),
            lambda total: table[total].sum(axis=(2, 3, 4))[:, not volumes.layers :],
        ),
        "compartment": (
            volumes.compartments.names if volumes.compartments else [],
            lambda total: whole[total].sum(axis=(1, 3, 4)),
        ),
        "facies": (volumes.facies.names if volumes.facies else [], lambda total: whole[total].sum(axis=(1, 2, 3))),
    }
    for kind, (names, parts_of) in kinds.items():
        if names:
            group.add(kind, kind, list(names))
            described = run.results.findings[PARTS[kind]] = {name: dict[str, Any]() for name in names}
            for total in sorted(table, key=lambda name: name not in HEADLINE_VOLUMES):
                group.add(f"{total}_by_{kind}", ("realization", kind), parts := parts_of(total), units=VOLUME_UNIT)
                for name, values in zip(names, parts.T, strict=True):
                    described[name][total] = describe_total(values, VOLUME_UNIT, total)


def _long_table(volumes: Volumes, table: Table, whole: Table) -> Group:
    """Give the parts that add up to the whole. Intervals are among them unless they overlap."""
    zones, parts = list(volumes.layers) or [""], whole
    if volumes.intervals:
        rests = {total: whole[total] - values[:, 1:].sum(axis=1, keepdims=True) for total, values in table.items()}
        if all(np.all(rests[total] >= -1e-6 * whole[total]) for total in table):
            rests = {total: np.where(rest > 1e-6 * whole[total], rest, 0) for total, rest in rests.items()}
            zones = [*volumes.intervals, ""]
            parts = {total: np.hstack([table[total][:, 1:], rests[total]]) for total in table}
    labels = {
        "zone": zones,
        "compartment": volumes.compartments.names if volumes.compartments else [""],
        "region": [OVERLAP.join(patch) for patch in volumes.regions.parts],
        "facies": volumes.facies.names if volumes.facies else [""],
    }
    flat = {total: values.reshape(len(values), -1) for total, values in parts.items()}
    has_rock = np.any([flat[total].any(axis=0) for fluid in volumes.fluids for total in fluid.chain[:2]], axis=0)
    has_rock[0] |= not has_rock.any()
    group = Group().add("realization", "realization", np.arange(len(flat["bulk"])))
    for kind, names in zip(labels, np.array(list(itertools.product(*labels.values()))).T, strict=True):
        group.add(kind, "part", names[has_rock])
    for total, values in flat.items():
        group.add(total, ("realization", "part"), values[:, has_rock], units=VOLUME_UNIT)
    return group


def _add_causes(run: Run, booking: Booking, whole: Table, headlines: list[str]) -> None:
    results, table = run.results, {total: values.sum(axis=3) for total, values in whole.items()}
    for total in headlines:
        fluid = next(fluid for fluid in booking.volumes.fluids if total in (*fluid.chain, *fluid.products))
        sources = by_source(run, booking, fluid, total, table)
        results.add_finding("drivers", total, {name: effect._asdict() for name, effect in sources.items()})
    add_cases(results, headlines)


def add_cases(results: Results, headlines: list[str]) -> None:
    for total in headlines:
        results.add_finding("cases", total, nearest_realizations(results.total(total)))
    results.cases += results.findings["cases"][headlines[0]].values()
