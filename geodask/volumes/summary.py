"""The volumes' chain, parts, causes and representative realizations, as text."""

from typing import Any

from geodask.engine.paragraphs import Paragraph, Summary, Table
from geodask.model.units import FIGURES, PARTS, field_unit, figure, in_field_unit, total_title
from geodask.store.run import GIVEN_HISTORY

_CHAINS = {
    "in_place": ("bulk", "net", "pore", "hydrocarbon_pore"),
    "free_gas": ("gas_bulk", "gas_net", "gas_pore", "gas_hydrocarbon_pore"),
}


def volume_headlines(summary: Summary) -> list[Paragraph]:
    if "in_place" not in summary["totals"]:
        return []
    main = summary["main_total"]
    kinds = [kind for kind in PARTS if kind != "facies"]
    return [
        *_prospect(summary),
        *_chain(summary, main),
        _parts(summary, kinds, [main]),
        _blocks(summary),
        _causes(summary),
        *volume_remarks(summary),
    ]


def volume_tables(summary: Summary) -> list[Paragraph]:
    return [
        *_prospect(summary),
        _parts(summary, list(PARTS), list(summary.get("cases", ()))),
        _blocks(summary),
        _causes(summary),
    ]


def volume_remarks(summary: Summary) -> list[Paragraph]:
    if "in_place" not in summary["totals"]:
        return []
    main = summary["main_total"]
    cases = summary["cases"][main]
    nearest = ", ".join(f"{number} ({label})" for label, number in cases.items())
    return [f"The realizations nearest to these cases of {total_title(main).lower()} are {nearest}."]


def _prospect(summary: Summary) -> list[Paragraph]:
    return [*filter(None, [describe_chance(summary)]), trap_levels(summary)]


def trap_levels(summary: Summary) -> Table:
    rows = [
        [
            f"{name}: {level.replace('_', ' ')}".removeprefix(": "),
            trap["unit"],
            *(f"{trap[level][x]:,.1f}" for x in FIGURES),
        ]
        for name, trap in summary.get("traps", {}).items()
        for level in ("crest", "spill_point", "contact")
    ]
    return Table(["level", "unit", *FIGURES], rows, 2)


def _chain(summary: Summary, main: str) -> list[Paragraph]:
    if _CHAINS[main][0] not in summary["totals"]:
        return []
    rock, net, pore, hydrocarbon = (summary["totals"][name]["mean"] for name in _CHAINS[main])
    if not pore:
        return []
    return [
        f"On average: rock {figure(rock / 1e6)} million m3, net-to-gross {net / rock:.2f}, porosity {pore / net:.3f}, "
        f"Sw {1 - hydrocarbon / pore:.2f}."
    ]


def _parts(summary: Summary, kinds: list[str], totals: list[str]) -> Table:
    rows = [
        [
            part_title(kind, part, found),
            f"{total_title(name)}, {field_unit(name)}",
            *(figure(found[name][field_unit(name)][label]) for label in FIGURES),
        ]
        for kind in kinds
        for part, found in summary.get(PARTS[kind], {}).items()
        for name in totals
        if name in found
    ]
    return Table(["part", "total", *FIGURES], rows, 2)


def _blocks(summary: Summary) -> Table:
    blocks, main = summary.get("blocks", {}), summary.get("main_total", "in_place")
    rows = [
        [name, f"{own[main]['chance']:.0%}", *(figure(own[main][field_unit(main)][label]) for label in FIGURES)]
        for name, own in blocks.items()
    ]
    return Table([f"fault block, {field_unit(main)}", "holds any", *FIGURES], rows if len(rows) > 1 else [])


def _causes(summary: Summary) -> Table:
    found = summary.get("drivers", {})
    totals, rows = {name: causes for name, causes in found.items() if causes}, []
    for name in dict.fromkeys(cause for causes in totals.values() for cause in causes):
        shares = [f"{causes[name]['share']:.0%}" if name in causes else "-" for causes in totals.values()]
        rows.append([name, *shares])
    return Table(["share of the variance", *map(total_title, totals)], rows)


def part_title(kind: str, name: str, described: dict[str, Any]) -> str:
    if kind != "scenario":
        return f"{kind} {name}"
    later = described.get(GIVEN_HISTORY)
    given = "" if later is None else f"; {later:.0%} given the history" if later else "; ruled out by the history"
    return f"{kind} {name} ({described['weight']:.0%}{given})"


def describe_chance(summary: Summary) -> str:
    """Say what a prospect's volumes are worth before it is drilled. For any other study, say nothing."""
    if not (chance := summary.get("chance")):
        return ""
    risks = " × ".join(f"{risk} {value:.3g}" for risk, value in chance["risks"].items())
    total, mean = summary["main_total"], chance["risked_mean"]
    return (
        f"The volumes are unrisked. The chance of success is {100 * chance['success']:.3g} % ({risks}).\n"
        f"Risked mean of {total_title(total).lower()}: {figure(in_field_unit(mean, total))} {field_unit(total)} "
        f"({figure(mean)} m3)."
    )
