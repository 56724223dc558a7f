"""The scenarios' volumes as one: their parts, their drivers and their cases."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from geodask.engine.results import Results, Run
from geodask.model.units import HEADLINE_VOLUMES, PARTS, VOLUME_UNIT, only_by_scenario
from geodask.numerics.arrays import Array
from geodask.reserves.effects import Effect
from geodask.reserves.terms import Constant
from geodask.scenarios.groups import Share, mixed_group
from geodask.scenarios.messages import attributed
from geodask.store.summary import describe_total
from geodask.store.writing import Group
from geodask.volumes.blocks import add_blocks
from geodask.volumes.booking import Booking
from geodask.volumes.results import add_cases, add_headlines, add_traps

# The groups and the findings that are mixed here, or worked out anew.
OF_THE_VOLUMES = (
    *("reserves", "volumes", "parameters", "caveats", "taken_as_known", "main_total", "drivers", "cases", "chance"),
    *("traps", "blocks"),
    *PARTS.values(),
)
_OF_FREE_GAS = ("gas_bulk", "gas_net", "gas_pore", "gas_hydrocarbon_pore", "free_gas", "recoverable_gas", "condensate")
_LABELS = ("zone", "compartment", "region", "facies")


class Booked(NamedTuple):
    name: str
    numbers: Array
    results: Results
    booking: Booking


def with_totals_of_nothing(totals: Sequence[Group]) -> list[Group]:
    """A scenario without a gas cap has no free gas, and one without some facies has no share of it."""
    every, filled = {name: array for group in totals for name, array in group.arrays.items()}, []
    for own in (group.arrays for group in totals):
        classes = {name.rsplit("_", 2)[0] for name in own if name.endswith("_share")}
        nothing = {
            name: (dims, np.zeros(len(own["realization"][1])), attributes)
            for name, (dims, _, attributes) in every.items()
            if (name in _OF_FREE_GAS and "in_place" in own and "free_gas" not in own)
            or (name.endswith("_share") and name.rsplit("_", 2)[0] in classes)
        }
        filled.append(Group(own | {name: array for name, array in nothing.items() if name not in own}))
    return filled


def mix_volumes(scenarios: Sequence[Booked], totals: Sequence[Group], run: Run) -> None:
    """`totals` are each scenario's. The run has the mixture's already."""
    results, findings = run.results, [each.results.findings for each in scenarios]
    volumes = list(dict.fromkeys(name for each in scenarios for name in each.booking.volumes.totals))
    for name in [name for name in HEADLINE_VOLUMES if name in volumes and not results.has_total(name)]:
        results.warnings.append(only_by_scenario(name))
    shared = [name for name in volumes if results.has_total(name)]
    results.groups["reserves"] = reserves = _drawn_terms(scenarios, "reserves", run)
    if any("parameters" in each.results.groups for each in scenarios):
        results.groups["parameters"] = _drawn_terms(scenarios, "parameters", run)
    _add_by_scenario(scenarios, totals, volumes, run)
    for kind in _LABELS:
        _add_parts(scenarios, kind, shared, reserves, run)
    add_traps(results, reserves, scenarios[0].booking.reservoir.framework.unit)
    _add_blocks(scenarios, run)
    results.groups["volumes"] = _long_table(scenarios, shared, run)
    for total in (headlines := add_headlines(results)):
        effects = _drivers(scenarios, total, results.total(total))
        results.add_finding("drivers", total, {name: effect._asdict() for name, effect in effects.items()})
    add_cases(results, headlines)
    results.findings["caveats"] = attributed({each.name: each.results.findings["caveats"] for each in scenarios})
    known = results.findings["taken_as_known"] = dict[str, list[str]]()
    for kind, names in (pair for each in findings for pair in each["taken_as_known"].items()):
        known[kind] = list(dict.fromkeys([*known.get(kind, ()), *names]))


def _drawn_terms(scenarios: Sequence[Booked], path: str, run: Run) -> Group:
    """Where one scenario draws a term and another states it, the stated number stands in that one's realizations."""
    groups, stated = [], list[dict[str, Array]]()
    for each in scenarios:
        arrays, booking = each.results.groups.get(path, Group()).arrays, each.booking
        terms = booking.common if path == "reserves" else booking.parameters
        stated.append({key: np.array(term.value) for key, term in terms.items() if isinstance(term, Constant)})
        for key in (
            {key for own in booking.stated for key in own} if path == "reserves" and "compartment" in arrays else ()
        ):
            numbers = [term.value if isinstance(term := own.get(key), Constant) else np.nan for own in booking.stated]
            stated[-1][f"{key}_by_compartment"] = np.array(numbers)
        parts = {f"{total}_by_{kind}" for total in booking.volumes.totals for kind in _LABELS} | {*_LABELS} - {
            "compartment"
        }
        groups.append(Group({name: array for name, array in arrays.items() if name not in parts}))
    wanted = {name for group in groups for name, array in group.arrays.items() if "realization" in array[0]}
    # So does a number that differs from one scenario to the next.
    for name in {name for own in stated for name in own}:
        if len({own[name].tobytes() for own in stated if name in own}) > 1:
            wanted.add(name)
    for each, group, own in zip(scenarios, groups, stated, strict=True):
        for name in sorted(wanted & set(own) - set(group.arrays)):
            values = np.broadcast_to(own[name], (len(each.numbers), *own[name].shape))
            group.add(name, ("realization", "compartment")[: values.ndim], values)
    return mixed_group(
        [Share(group, each.numbers) for group, each in zip(groups, scenarios, strict=True)], run.realizations
    )


def _add_by_scenario(scenarios: Sequence[Booked], totals: Sequence[Group], volumes: Sequence[str], run: Run) -> None:
    names, group = list(run.results.findings["scenarios"]), run.results.groups["reserves"]
    group.add("scenario", "scenario", names)
    for total in volumes:
        values = np.full((run.realizations, len(names)), np.nan)
        for each, own in zip(scenarios, totals, strict=True):
            values[each.numbers, names.index(each.name)] = own.arrays[total][1] if total in own.arrays else np.nan
        group.add(f"{total}_by_scenario", ("realization", "scenario"), values, units=VOLUME_UNIT)


def _add_parts(scenarios: Sequence[Booked], kind: str, totals: Sequence[str], reserves: Group, run: Run) -> None:
    """A zone, a compartment or a facies holds nothing where it does not exist. A region is only an outline."""
    groups = [each.results.groups["reserves"].arrays for each in scenarios]
    if not all(kind in group for group in groups):
        return
    wanted = [kind, *(f"{total}_by_{kind}" for total in totals)]
    shares = [
        Share(Group({name: group[name] for name in wanted if name in group}), each.numbers)
        for group, each in zip(groups, scenarios, strict=True)
    ]
    mixed = mixed_group(shares, run.realizations, 0.0).arrays
    is_kept = np.all([np.isin(mixed[kind][1], group[kind][1]) | (kind != "region") for group in groups], axis=0)
    if is_kept.any():
        reserves.arrays |= {name: (dims, values[..., is_kept], own) for name, (dims, values, own) in mixed.items()}
        columns = {total: reserves.arrays[f"{total}_by_{kind}"][1].T for total in totals}
        run.results.findings[PARTS[kind]] = {
            name: {total: describe_total(parts[number], VOLUME_UNIT, total) for total, parts in columns.items()}
            for number, name in enumerate(reserves.arrays[kind][1].tolist())
        }


def _add_blocks(scenarios: Sequence[Booked], run: Run) -> None:
    """Under other faults they are other blocks, which only each scenario's own store can give."""
    shares = [Share(each.results.groups.get("blocks", Group()), each.numbers) for each in scenarios]
    first, *others = (share.group.arrays for share in shares)
    if first and all(
        own and np.array_equal(own[key][1], first[key][1]) for own in others for key in ("block", "usual")
    ):
        add_blocks(run.results, mixed_group(shares, run.realizations, 0.0))


def _long_table(scenarios: Sequence[Booked], totals: Sequence[str], run: Run) -> Group:
    shares = []
    for each in scenarios:
        arrays = each.results.groups["volumes"].arrays
        own = Group({name: array for name, array in arrays.items() if name in (*totals, *_LABELS, "realization")})
        parts = zip(*(arrays[kind][1].tolist() for kind in _LABELS), strict=True)
        shares.append(Share(own.add("part", "part", [repr(part) for part in parts]), each.numbers))
    mixed = mixed_group(shares, run.realizations, 0.0)
    return replace(mixed, arrays={name: array for name, array in mixed.arrays.items() if name != "part"})


def _drivers(scenarios: Sequence[Booked], total: str, values: Array) -> dict[str, Effect]:
    """The scenario has the variance between their means. The other sources share that within each, as they do there."""
    mean, variance, means = float(values.mean()), float(values.var()), np.empty(len(values))
    if np.sqrt(variance) <= 1e-12 * abs(mean):
        return {}
    # Each source's sum of squares, and the sums of its two ends.
    sums, explained = dict[str, Array](), np.zeros(2)
    for each in scenarios:
        own, causes = values[each.numbers], each.results.findings["drivers"].get(total, {})
        means[each.numbers] = own.mean()
        explained += len(own) * np.array([own.var(), 1]) * (bool(causes) or not np.ptp(own))
        for name, cause in causes.items():
            terms = np.array([own.var() * cause["share"], cause["low"] - own.mean(), cause["high"] - own.mean()])
            sums[name] = sums.get(name, 0) + len(own) * terms
    # A scenario with too few realizations to tell its drivers is taken to be like the others.
    within = float(1 - means.var() / variance)
    found = {
        name: Effect(float(within * squares / explained[0]), mean + low / explained[1], mean + high / explained[1])
        for name, (squares, low, high) in sums.items()
    }
    if not found and within > 1e-9:
        found["all else"] = Effect(within, *(mean + np.quantile(values - means, [0.1, 0.9])).tolist())
    found["scenario"] = Effect(1 - within, *np.quantile(means, [0.1, 0.9]).tolist())
    return dict(sorted(found.items(), key=lambda item: -item[1].share))
