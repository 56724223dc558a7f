"""How much oil and gas there is."""

from collections.abc import Sequence
from functools import partial
from typing import Any

from geodask.model.units import (
    FIGURES,
    HEADLINE_VOLUMES,
    IN_PLACE,
    PARTS,
    PERCENTILES,
    REPORTED_VOLUMES,
    VOLUME_UNIT,
    figure,
    total_title,
)
from geodask.store.run import GIVEN_HISTORY
from geodask.volumes.summary import part_title

from .. import figures, parts
from ..figures.reserves import against_contact, drawn_contacts
from ..run import Run, volume_scale, volume_unit
from ..view import View
from .structure import block_table

TITLE = "Reserves"
_FACTORS = ("", "net-to-gross", "porosity", "1 − Sw", "1 / B", "recovery")
_OIL_CHAIN = dict(zip(("bulk", "net", "pore", "hydrocarbon_pore", "in_place", "recoverable"), _FACTORS, strict=True))
_GAS_VOLUMES = ("gas_bulk", "gas_net", "gas_pore", "gas_hydrocarbon_pore", "free_gas", "recoverable_gas")
_GAS_CHAIN = dict(zip(_GAS_VOLUMES, _FACTORS, strict=True))
_REMARKS = {"P90": "low case", "P50": "best estimate", "P10": "high case", "mean": "of all realizations"}


def applies(run: Run) -> bool:
    return run.has_volumes


def build(run: Run, view: View) -> Any:
    is_gas = run.main_fluid == "gas"
    names = [name for name in HEADLINE_VOLUMES if name in run.summary["totals"]]
    has_zeros = is_gas or run.has_forecast
    totals = {total_title(name): name for name in names if run.summary["totals"][name]["mean"] or not has_zeros}
    if view.is_static:  # its first page has the others
        totals = {title: name for title, name in totals.items() if name not in ("solution_gas", "condensate")}
    body = view.choose(lambda title: _total(run, view, totals[title], view.unit), total=("Total", list(totals)))
    blocks = block_table(run, view) if run.scenarios else []  # the Structure page shows one scenario at a time
    warnings = [] if run.has_forecast else run.summary["warnings"]  # they are on the first page
    return parts.stack(parts.notices(warnings), body, *map(parts.row, blocks))


def volume_rows(run: Run, unit: str, names: Sequence[str] = REPORTED_VOLUMES) -> list[list[Any]]:
    """Give the title, the unit and the figures of each volume of oil or gas that the run has any of."""
    totals = run.summary["totals"]
    return [
        [total_title(name), volume_unit(unit, name), *(totals[name][x] * volume_scale(unit, name) for x in FIGURES)]
        for name in names
        if name in totals and totals[name]["mean"]
    ]


def total_cards(run: Run, total: str, unit: str) -> Any:
    found = run.summary["totals"][total]
    scale, unit = (
        (volume_scale(unit, total), volume_unit(unit, total)) if found["unit"] == VOLUME_UNIT else (1, found["unit"])
    )
    errors = {
        label: f", ±{figure(error * scale, 2)}" if error else "" for label, error in found["monte_carlo_error"].items()
    }
    cards = [(label, found[label] * scale, unit, remark + errors[label]) for label, remark in _REMARKS.items()]
    if chance := run.summary.get("chance"):
        cards = [(label, value, unit, f"unrisked: {remark}") for label, value, _, remark in cards]
        risks = " × ".join(f"{risk} {value:.3g}" for risk, value in chance["risks"].items())
        cards.append(("chance of success", 100 * chance["success"], "%", risks))
        cards.append(("risked mean", chance["risked_means"][total] * scale, unit, "the mean times that chance"))
    title = f"Mean of {total.removesuffix('_mean')}" if total.endswith("_mean") else total_title(total)
    return parts.cards(title, cards, run.summary["caveats"])


def _total(run: Run, view: View, total: str, unit: str) -> Any:
    summary, title = run.summary, total_title(total)
    boxes = [
        parts.box(f"{title}: histogram", figures.total_histogram(run, total, unit)),
        parts.box(f"{title}: exceedance curve", figures.exceedance_curve(run, total, unit)),
    ]
    if run.drivers(total):
        remark = "Each source from its 0.1 to its 0.9 quantile, with its share of the variance."
        boxes.append(parts.box("What the range comes from", figures.tornado(run, total, unit), remark=remark))
    remark = f"The cards' ± is the Monte Carlo error left after {summary['realizations']:,} realizations."
    boxes.append(parts.box(f"{title}: convergence", figures.convergence(run, total, unit), remark=remark))
    if "reserves" in run and drawn_contacts(run) and (total in IN_PLACE.values() or not run.has_forecast):
        boxes.append(
            parts.box("Against the contact", against_contact(run, total, unit), remark="A dot is a realization.")
        )
    boxes += _trap(run, view) + _chain(run, view, total, unit) + _zone_by_compartment(run, view, total, unit)
    rows = [("whole", summary["totals"][total])]
    for kind, finding in PARTS.items():
        if (found := summary.get(finding)) and all(total in part for part in found.values()):
            boxes.append(parts.box(f"By {kind}", figures.part_ranges(run, kind, total, unit)))
            rows += [(part_title(kind, name, totals), totals[total]) for name, totals in found.items()]
    labels = [*PERCENTILES, "mean"]
    cells = [
        [name, volume_unit(unit, total), *(found[label] * volume_scale(unit, total) for label in labels)]
        for name, found in rows
    ]
    every = view.download("Every realization", "realizations", partial(realization_rows, run, unit))
    remark = "The parts' means add up to the whole; their P90s and P10s do not." if len(rows) > 1 else ""
    remark += " The scenarios' means do so in proportion to their chances." * bool(run.scenarios)
    boxes.append(parts.box(title, view.table(title, ["part", "unit", *labels], cells, every), remark=remark))
    return parts.stack(total_cards(run, total, unit), parts.row(*boxes))


def _trap(run: Run, view: View) -> list[Any]:
    rows = [
        [f"{name}: {level.replace('_', ' ')}".removeprefix(": "), trap["unit"]]
        + [parts.Number(trap[level][label], ",.1f") for label in FIGURES]
        for name, trap in run.summary.get("traps", {}).items()
        for level in ("crest", "spill_point", "contact")
    ]
    return [parts.box("The trap", view.table("trap", ["level", "unit", *FIGURES], rows))] if rows else []


def _chain(run: Run, view: View, total: str, unit: str) -> list[Any]:
    totals, rows = run.summary["totals"], list[list[Any]]()
    chain = _GAS_CHAIN if total in ("free_gas", "recoverable_gas", "condensate") else _OIL_CHAIN
    if run.summary.get("forecast", {}).get("fluid") == "oil":  # then gas comes with the oil too
        chain = {name: factor for name, factor in chain.items() if name != "recoverable_gas"}
    if total == "recoverable_gas" and not (total in chain and totals.get("free_gas", {}).get("mean")):
        return []
    steps = list[tuple[str, str]]()
    for name, factor in chain.items():
        if name in totals:
            steps += [(run.volumetric(name), factor)] + [(name, "given the history")] * (run.volumetric(name) != name)
    for (name, factor), (before, _) in zip(steps, steps[:1] + steps, strict=False):
        ratio = totals[name]["mean"] / totals[before]["mean"] if totals[before]["mean"] else None
        cases = [totals[name][label] * volume_scale(unit, name) for label in PERCENTILES]
        rows.append(
            [
                total_title(name),
                factor,
                parts.Number(ratio, ".3f") if factor and ratio is not None else "",
                volume_unit(unit, name),
                *cases,
            ]
        )
    # In field units the rows differ in their units, so that one row times a factor is not the next.
    remark = f"Each factor is the ratio of two means{', both in one unit, such as cubic metres' * (unit == 'MMSTB')}."
    table = view.table("chain", ["volume", "times", "factor", "unit", *PERCENTILES], rows)
    return [parts.box("From the rock to the surface", table, remark=remark, width=700)] if len(rows) > 2 else []


def _zone_by_compartment(run: Run, view: View, total: str, unit: str) -> list[Any]:
    if f"volumes/{total}" not in run or not all(
        len(set(run["volumes"][kind].values)) > 1 for kind in ("zone", "compartment")
    ):
        return []
    volumes = run["volumes"]
    means = volumes[total].values.mean(axis=0) * volume_scale(unit, total)
    zones, compartments = (volumes[kind].values for kind in ("zone", "compartment"))
    columns = list(dict.fromkeys(zones))
    rows = [
        [
            name,
            volume_unit(unit, total),
            *(float(means[(zones == zone) & (compartments == name)].sum()) for zone in columns),
        ]
        for name in run.summary["compartments"]
    ]
    table = view.table(
        f"{total_title(total)} by zone", ["compartment", "unit", *(zone or "other" for zone in columns)], rows
    )
    return [parts.box("Zone by compartment", table, remark=f"{total_title(total)}: means.")]


def realization_rows(run: Run, unit: str) -> list:
    totals, header = run["totals"], []
    table = totals.to_dataframe()
    for name in map(str, totals):
        table[name], own = run.total(name, unit)
        header.append(f"{name} ({own})" if own else totals[name].attrs.get("title", name))
    if run.scenarios:
        header, table = [*header, "scenario"], table.assign(scenario=run["scenarios"]["scenario"].values.tolist())
    if f"scenarios/{GIVEN_HISTORY}" in run:
        header, table = (
            [*header, "scenario given the history"],
            table.assign(given=run.scenarios_given_history.tolist()),
        )
    return [["realization", *header], *table.itertuples()]
