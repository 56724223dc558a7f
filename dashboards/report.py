"""Every page in one HTML file that needs no server and no network."""

import io
import re

import panel as pn
from bokeh.resources import INLINE

from . import parts
from .pages import pages_for
from .run import Run
from .shell import PAGE_STYLE
from .view import View

_ICON_LINK = re.compile(r'<link rel="(?:apple-touch-)?icon"[^>]*>')


def report(run: Run) -> str:
    attributes, view = run.attributes, View(is_static=True)
    version, seed = attributes["versions"]["geodask"], attributes["study"]["seed"]
    made = f"Run on {attributes['created']} by geodask {version}, with seed {seed}."
    sections = [parts.note(made)]
    if "totals/in_place" not in run:
        sections.append(parts.notices(run.summary["warnings"]))
    for title, page in pages_for(run).items():
        sections += [parts.heading(title), page.build(run, view)]
    layout = parts.stack(
        parts.banner(attributes["name"]), pn.Column(*sections, sizing_mode="stretch_width", margin=(6, 12))
    )
    page_text = io.StringIO()
    layout.save(page_text, resources=INLINE, title="geodask report")
    # Panel links its icons from a CDN even when all else is inline.
    head = f'<link rel="icon" href="data:,"><style>{PAGE_STYLE}</style>'
    return _ICON_LINK.sub("", page_text.getvalue()).replace("<title>", f"{head}<title>", 1)
