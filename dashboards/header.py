"""The bar above every page: the run, the units, the report and the pages' tabs."""

from collections.abc import Callable, Sequence
from html import escape
from typing import Any

import panel as pn

from . import overview, parts
from .run import UNITS
from .state import PAGE, RUN, UNIT, Key, State

_TABS = f"""
.bk-btn-group {{ flex-wrap: wrap; }}
.bk-btn, .bk-btn.bk-btn-default, .bk-btn.bk-btn-default.bk-active {{
  font: 15px {parts.FONT}; background: white !important; color: #52606d; padding: 10px 13px; flex: none;
  border: 0; border-bottom: 3px solid transparent; border-radius: 0; box-shadow: none !important; }}
.bk-btn.bk-btn-default.bk-active {{ color: {parts.NAVY}; border-bottom-color: #0072B2; }}
"""


class Header:
    """Its controls stay from page to page, and so keep the keyboard's focus."""

    def __init__(self, choose: Callable[[Key[str], str], None], *, can_sign_out: bool) -> None:
        self._choose, self._can_sign_out, self._is_showing = choose, can_sign_out, False
        self._title = parts.html("", margin=(12, 18), styles={"flex": "1 1 300px", "width": "auto"})
        self._run = self._control(RUN, pn.widgets.Select, width=300, margin=(8, 6))
        self._unit = self._control(UNIT, pn.widgets.Select, options=UNITS, width=100, margin=(8, 6))
        style = {"stylesheets": [_TABS], "margin": (0, 12), "sizing_mode": "stretch_width"}
        self._tabs = self._control(PAGE, pn.widgets.RadioButtonGroup, **style)
        self._report = pn.Row(margin=(0, 6))
        bar = parts.row(self._title, self._run, self._unit, self._report)
        bar.styles = {"background": parts.NAVY, "padding-right": "12px"}
        self.layout = parts.stack(bar, pn.Row(self._tabs, sizing_mode="stretch_width", styles={"background": "white"}))

    def _control(self, key: Key[str], kind: Any, **style: Any) -> Any:
        control = kind(css_classes=[f"choose-{key.name}"], **style)
        control.param.watch(lambda event: None if self._is_showing else self._choose(key, event.new), "value")
        return control

    def _set(self, control: Any, **values: Any) -> None:
        self._is_showing = True
        try:
            control.param.update(**values)
            if "options" in values:  # the browser knows a tab by its position, which other options may have moved
                control.param.trigger("value")
        finally:
            self._is_showing = False

    def show(self, name: str, place: State, runs: Sequence[str], pages: Sequence[str], *, is_below: bool) -> None:
        """`is_below` says that the table of fields lies above this."""
        home = State().having(PAGE, overview.TITLE).having(UNIT, place.get(UNIT))
        links = [("All fields", home.query)] * is_below + [("Sign out", "logout")] * self._can_sign_out
        markup = "".join(f'<a class="way" href="{escape(address)}">{text}</a>' for text, address in links)
        self._title.object, self._report[:] = f"<h1><span>geodask</span>{escape(name)}{markup}</h1>", []
        self.list_runs(runs, run if (run := place.get(RUN) or "") in runs else "")
        self._set(self._unit, value=place.get(UNIT))
        self._set(self._tabs, options=list(pages), value=place.get(PAGE) if pages else None, visible=bool(pages))

    def list_runs(self, runs: Sequence[str], shown: str | None = None) -> None:
        shown = self._run.value if shown is None else shown
        options = list(runs) if shown in runs else [shown, *runs]
        self._set(self._run, options=options, value=shown, visible=len(options) > 1)

    def offer_report(self, make: Callable[[], str] | None, name: str) -> None:
        self._report[:] = [parts.download("Report", name, lambda: make().encode(), width=90)] if make else []
