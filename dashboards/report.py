"""Every page in one HTML file that needs no server and no network."""

import io
import re
from base64 import b64encode

import panel as pn
from bokeh.resources import INLINE
from panel.io.resources import CDN_DIST, DIST_DIR

from . import parts
from .pages import history, pages_for
from .run import Run
from .shell import PAGE_STYLE
from .view import View

_ICON_LINK = re.compile(r'<link rel="(?:apple-touch-)?icon"[^>]*>')
_STYLESHEET_URL = re.compile(re.escape(CDN_DIST) + r"([\w/.-]+\.css)(?:\?v=[\w.-]+)?")


def _embedded(url: re.Match[str]) -> str:
    file = DIST_DIR / url[1]
    return f"data:text/css;base64,{b64encode(file.read_bytes()).decode()}" if file.is_file() else url[0]


def report(run: Run) -> str:
    attributes, view = run.attributes, View(is_static=True)
    version, seed = attributes["versions"]["geodask"], attributes["study"]["seed"]
    made = f"Run on {attributes['created']} by geodask {version}, with seed {seed}."
    sections = [parts.note(made)]
    if "totals/in_place" not in run:
        sections.append(parts.notices(run.summary["warnings"]))
    for title, page in pages_for(run).items():
        sections += [parts.heading(title), page.build(run, view)]
    return _page(attributes["name"], sections)


def comparison_report(before: str, after: str) -> str:
    runs = Run(before), Run(after)
    title = " → ".join(run.location.name for run in runs)
    return _page(title, [history.side_by_side(*runs, View(is_static=True))])


def _page(title: str, sections: list) -> str:
    layout = parts.stack(parts.banner(title), pn.Column(*sections, sizing_mode="stretch_width", margin=(6, 12)))
    page_text = io.StringIO()
    layout.save(page_text, resources=INLINE, title="geodask report")
    # Panel links its icons and some stylesheets from a CDN even when all else is inline.
    text = _STYLESHEET_URL.sub(_embedded, _ICON_LINK.sub("", page_text.getvalue()))
    head = f'<link rel="icon" href="data:,"><style>{PAGE_STYLE}</style>'
    return text.replace("<title>", f"{head}<title>", 1)
