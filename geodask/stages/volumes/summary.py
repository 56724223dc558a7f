"""The volumes' parts, causes and representative realizations, as text."""

from typing import Any

from geodask.engine.stage import Paragraph, Table
from geodask.model.units import FIGURES, figure, total_title


def headlines(summary: dict[str, Any]) -> list[Paragraph]:
    return tables(summary) + remarks(summary) if "in_place" in summary["totals"] else []


def tables(summary: dict[str, Any]) -> list[Paragraph]:
    return [_parts(summary), _causes(summary)]


def remarks(summary: dict[str, Any]) -> list[Paragraph]:
    if not (cases := summary.get("cases", {}).get("in_place")):
        return []
    nearest = ", ".join(f"{number} ({label})" for label, number in cases.items())
    return [f"The realizations nearest to these cases of oil in place are {nearest}."]


def _parts(summary: dict[str, Any]) -> Table:
    rows = [
        [f"{kind} {part}", f"{total_title(name)}, MMSTB", *(figure(total["MMSTB"][label]) for label in FIGURES)]
        for kind in ("region", "zone")
        for part, totals in summary.get(f"{kind}s", {}).items()
        for name, total in totals.items()
    ]
    return Table(["part", "total", *FIGURES], rows, 2)


def _causes(summary: dict[str, Any]) -> Table:
    totals = {name: causes for name, causes in summary.get("sensitivity", {}).items() if causes}
    rows = []
    for name in dict.fromkeys(cause for causes in totals.values() for cause in causes):
        shares = [f"{causes[name]['share']:.0%}" if name in causes else "-" for causes in totals.values()]
        rows.append([name, *shares])
    return Table(["share of the variance", *map(total_title, totals)], rows)
