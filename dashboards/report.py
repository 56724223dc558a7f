"""A page for a manager and then every other, in one HTML file that needs no server and no network."""

from html import escape
from pathlib import Path

from bokeh.resources import Resources

from geodask.store.reconciliations import Reconciliation

from . import parts
from .pages import build_page, history, pages_for, solid
from .reporting.markup import markup_of
from .reporting.summary import summary_page
from .run import Run, unit_for
from .view import View

_ASSETS = Path(__file__).with_name("reporting")


def report(run: Run, units: str | None = None) -> str:
    """`units` is "metric" or "field". Left out, they are the study's."""
    attributes, view = run.attributes, View(unit=unit_for(run.study, units), is_static=True)
    version, seed = attributes["versions"]["geodask"], attributes["study"]["seed"]
    made = f"Run on {attributes['created'][:10]} by geodask {version}, with seed {seed}."
    first = summary_page(run, view.unit)
    pages = {title: page for title, page in pages_for(run).items() if page is not solid}
    links = "".join(f'<a href="#page-{number}">{escape(title)}</a> ' for number, title in enumerate(pages))
    sections = [
        f'<section id="page-{number}">{markup_of(parts.stack(parts.heading(title), built))}</section>'
        for number, (title, built) in enumerate((title, build_page(page, run, view)) for title, page in pages.items())
    ]
    return document(attributes["name"], made, f'{first}<nav>{links}</nav><div class="pages">{"".join(sections)}</div>')


def comparison_report(before: str, after: str, walk: Reconciliation | None = None, units: str | None = None) -> str:
    runs = Run(before), Run(after)
    page = markup_of(history.side_by_side(*runs, View(unit=unit_for(runs[1].study, units), is_static=True), walk))
    return document(" → ".join(run.location.name for run in runs), "", f'<div class="pages">{page}</div>')


def document(title: str, remark: str, body: str) -> str:
    styles = parts.STYLES.replace(":host", "body") + (_ASSETS / "report.css").read_text(encoding="utf-8")
    bokeh = Resources(mode="inline", components=["bokeh", "bokeh-api"], log_level="warn").js_raw
    scripts = "".join(f"<script>{code}</script>" for code in (*bokeh, (_ASSETS / "figures.js").read_text("utf-8")))
    banner = f"<header><h1><span>geodask</span>{escape(title)}</h1><p>{escape(remark)}</p></header>"
    return (
        '<!DOCTYPE html><html lang="en"><head><meta charset="utf-8"><link rel="icon" href="data:,">'
        f'<meta name="viewport" content="width=device-width"><title>geodask: {escape(title)}</title>'
        f"<style>{styles}</style></head><body>{banner}{body}{scripts}</body></html>"
    )
