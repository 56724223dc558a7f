"""The dashboard of one browser tab: the picker of runs, the pages' tabs, and the progress of a run."""

from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

import panel as pn

from geodask.errors import InputError
from geodask.store.history import History
from geodask.store.location import Location
from geodask.store.metadata import read_attributes

from . import parts
from .catalogue import find_stores
from .overview import fields_in, table_of_fields
from .pages import build_page, history, pages_for
from .run import Run
from .session import accept_early_clicks, repeat_once_loaded
from .view import View

_PAGE_STYLE = "body { background: #f1f4f7; margin: 0; }"
_REFRESH_MS = 2000
_TABS = f"""
.bk-btn-group {{ flex-wrap: wrap; }}
.bk-btn, .bk-btn.bk-btn-default, .bk-btn.bk-btn-default.bk-active {{
  font: 15px {parts.FONT}; background: white !important; color: #52606d; padding: 10px 16px; flex: none;
  border: 0; border-bottom: 3px solid transparent; border-radius: 0; box-shadow: none !important; }}
.bk-btn.bk-btn-default.bk-active {{ color: {parts.NAVY}; border-bottom-color: #0072B2; }}
"""


class Dashboard:
    def __init__(self, path: str | PathLike[str]) -> None:
        self.root, self.view = Location.of(path), View.from_url()
        self.stores = find_stores(self.root)
        self.head, self.body = parts.stack(), pn.Column(sizing_mode="stretch_width", margin=(6, 12))
        self.layout, self.is_waiting = parts.stack(self.head, self.body), False
        if self.stores:
            self.picker = self.view.select(
                "run", "", list(self.stores), width=320, margin=(10, 18), visible=len(self.stores) > 1
            )
            self.picker.param.watch(self._open, "value")
        if (wanted := self.view.choices.get("run")) and self.stores and wanted not in self.stores:
            self._offer_the_others(wanted)
        elif not self.view.choices and len(listed := fields_in(self.root, self.stores)) > 1:
            self.head[:], self.body[:] = [parts.banner(self.root.name)], [table_of_fields(listed)]
        else:
            self._open()
        if pn.state.curdoc and pn.state.curdoc.session_context:
            accept_early_clicks()
            repeat_once_loaded(lambda: self._open() if self.is_waiting else None, _REFRESH_MS)

    def _open(self, *_: Any) -> None:
        self.is_waiting = False
        if not self.stores:
            self.head[:] = [parts.banner("")]
            self.body[:] = [
                parts.notices([f"There is no store in {self.root.name}. Make one with `geodask run`, and reload."])
            ]
            return
        self.head[:] = [parts.banner(self.picker.value, self.picker)]
        self.body[:] = [parts.guarded(self._content)]

    def _offer_the_others(self, wanted: str) -> None:
        """A stale link must not show another run's reserves as if they were its own."""
        button = pn.widgets.Button(name=f"Open {self.picker.value}", button_type="primary", margin=(6, 12))
        button.on_click(lambda _: self.view.remember("run", self.picker.value))
        button.on_click(self._open)
        self.head[:] = [parts.banner("", self.picker)]
        self.body[:] = [parts.notices([f"There is no run {wanted[:200]!r} here. It may have been removed."]), button]

    def _content(self) -> Any:
        store = self.stores[self.picker.value]
        attributes = read_attributes(store)
        if attributes["status"] != "complete":
            self.is_waiting = True
            return _progress(attributes.get("progress"))
        run = Run(store)
        pages = {title: partial(build_page, page, run, self.view) for title, page in pages_for(run).items()}
        if self.root.is_local and (nights := History(Path(self.root.address))).runs():
            pages[history.TITLE] = partial(history.build, nights, self.stores, self.view)
        if not pages:
            raise InputError("This store has nothing to show.")
        style = {"stylesheets": [_TABS], "width": None, "margin": (0, 12), "sizing_mode": "stretch_width"}
        tabs, page = self.view.select("page", "", list(pages), pn.widgets.RadioButtonGroup, **style), parts.stack()

        def turn(*_: Any) -> None:
            page[:] = [parts.guarded(pages[tabs.value])]

        tabs.param.watch(turn, "value")
        turn()
        strip = pn.Row(tabs, sizing_mode="stretch_width", styles={"background": "white"})
        self.head[:] = [parts.banner(attributes["name"], self.picker), strip]
        return page


def _progress(progress: dict[str, Any] | None) -> Any:
    message = "This run is not complete. If it was stopped, repeat its `geodask run` command to resume."
    if not progress:
        return parts.notices([message])
    bar = pn.indicators.Progress(value=round(100 * progress["share"]), sizing_mode="stretch_width", height=18)
    title = f"{progress['stage']}: {progress['share']:.0%}"
    return parts.stack(
        parts.notices([message]), parts.row(parts.box(title, bar, remark=f"As of {progress['updated']}."))
    )


def dashboard(path: str | PathLike[str]) -> pn.Column:
    """Build the dashboard of one store, or of a folder of them."""
    if _PAGE_STYLE not in pn.config.raw_css:
        pn.config.raw_css.append(_PAGE_STYLE)
    return Dashboard(path).layout
