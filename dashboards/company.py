"""A company's night on one page."""

from pathlib import Path
from typing import Any
from urllib.parse import quote

import holoviews as hv

from geodask.model.units import FIGURES, PERCENTILES, total_title
from geodask.statement.classes import CLASSES

from . import parts
from .figures.reserves import rows_of
from .figures.style import BLUE, INK, chart, labelled
from .report import document
from .reporting.markup import markup_of
from .run import Run, unit_for, volume_scale, volume_unit

Night = dict[str, Any]  # what `assess FOLDER --json` prints
_BASES = {"gross": "gross", "by_interest": "by working interest"}


def company_page(night: Night, units: str | None = None) -> str:
    """Left out, the units are those of the first field."""
    first = next((own["store"] for own in night["fields"] if "store" in own), None)
    unit = unit_for(Run(first).study if first else {}, units)
    troubles = [f"{own['name']} failed: {own['error']}" for own in night["fields"] if "error" in own]
    troubles += [alert for own in night["fields"] if own["status"] == "held" for alert in own["alerts"]]
    troubles += [f"{name} has no study any more, and is in no sum." for name in night["gone"]]
    totals = dict.fromkeys(own["total"] for own in night["fields"] if own.get("total"))
    page = parts.stack(
        parts.html(parts.caveats(troubles), margin=6),
        parts.notices(night["remarks"]),
        parts.row(*(_booked(kind, found, night, unit) for kind, found in night["booked"].items())),
        parts.row(_fields(night, unit)),
        parts.row(*(parts.box(f"{total_title(x)}: P90 to P10", _ranges(night, x, unit)) for x in totals)),
        parts.row(*[_sums(night, unit)] * bool(night["arithmetic"])),
    )
    return document(night["name"], f"Assessed at {night['time']}.", f'<div class="pages">{markup_of(page)}</div>')


def _in(unit: str, volume: float, total: str) -> float:
    return volume * volume_scale(unit, total)


def _booked(kind: str, found: dict[str, Any], night: Night, unit: str) -> Any:
    labels = next((list(own["gross"]) for own in found["volumes"].values()), [])

    def cells(volumes: dict[str, Any], basis: str, success: float = 1) -> list[Any]:
        figures = {"risked mean": success * volumes[basis].get("mean", 0)} | volumes[basis]
        return [volume_unit(unit, volumes["total"]), *(_in(unit, figures[x], volumes["total"]) for x in labels)]

    rows = []
    for fluid, sums in found["volumes"].items():
        for own in (own for own in night["fields"] if own["name"] in found["fields"]):
            if volumes := own["booking"]["volumes"].get(fluid):
                share, day = own["booking"]["working_interest"], own["booking"]["effective_date"]
                title = f"{own['name']}, {100 * share:g} % at {day}"
                rows.append([fluid, title, *cells(volumes, "by_interest", own.get("chance", {}).get("success", 1))])
        rows += [[fluid, f"All, {title}", *cells(sums, basis)] for basis, title in reversed(_BASES.items())]
    remark = "Each field by its working interest." + " Each category is added by itself." * (kind != "prospective")
    return parts.box(CLASSES[kind].title, parts.table(["", "of", "unit", *labels], rows), remark=remark, width=560)


def _fields(night: Night, unit: str) -> Any:
    rows = []
    for own in night["fields"]:
        report = f"{quote(own['name'])}/{Path(own['store']).stem}.html" if "store" in own else ""
        total, change = own.get("total"), own.get("last_change", {})
        figures = [_in(unit, own["figures"][label], total) if total else "" for label in PERCENTILES]
        rows.append(
            [
                parts.Link(own["name"], report) if report else own["name"],
                own["status"] + ", with an alert" * bool(own["alerts"] and own["status"] != "held"),
                f"{total_title(total)}, {'unrisked, ' * ('chance' in own)}{volume_unit(unit, total)}" if total else "",
                *figures,
                own.get("time", "")[:10],
                "" if change.get("percent") is None else f"{change['percent']:+.1f} %",
                f"Last change: {change['cause']}" if change else "",
                parts.Caveats(own["caveats"]) if own.get("caveats") else "",
            ]
        )
    header = ["field", "tonight", "gross volume", *PERCENTILES, "last run", "change in P50", "mostly from", "caveats"]
    return parts.box("Fields", parts.table(header, rows, below=2))


def _ranges(night: Night, total: str, unit: str) -> hv.Overlay:
    fields = [own for own in night["fields"] if own.get("total") == total]
    cases = [[_in(unit, own["figures"][label], total) for label in PERCENTILES] for own in fields]
    bars = hv.Rectangles([(low, -row - 0.2, high, -row + 0.2) for row, (low, _, high) in enumerate(cases)])
    middles = hv.Scatter([(best, -row) for row, (_, best, _) in enumerate(cases)])
    layers = [bars.opts(color=BLUE, alpha=0.5, line_color=None), middles.opts(color=INK, size=9)]
    options = rows_of([own["name"] for own in fields]) | {"height": 90 + 30 * len(fields), "xlim": (0, None)}
    return chart(layers, labelled(total_title(total), volume_unit(unit, total)), "", **options)


def _sums(night: Night, unit: str) -> Any:
    rows = [
        [
            total_title(total),
            title,
            volume_unit(unit, total),
            *(_in(unit, night[way][total][x], total) for x in FIGURES),
        ]
        for total, sums in night["arithmetic"].items()
        if sums["mean"]
        for way, title in (("arithmetic", "case by case"), ("probabilistic", "as independent fields"))
    ]
    remark = "Gross, whatever their class, with prospects risked."
    return parts.box("All fields", parts.table(["total", "added", "unit", *FIGURES], rows), remark=remark)
