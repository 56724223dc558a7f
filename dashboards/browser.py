"""The tab itself: its address, Back and Forward, and whether the server is drawing or gone."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import panel as pn
import param
from bokeh.events import DocumentReady
from panel.custom import JSComponent

from .state import State


class Browser(JSComponent):
    address = param.Dict(default={})  # to show
    visited = param.Dict(default={})  # by Back or Forward
    # The server answers in order. So while it owes an answer, it has not finished with what came before the question.
    asked, answered = param.Integer(0), param.Integer(0)
    _esm = Path(__file__).with_suffix(".js").read_text(encoding="utf-8")

    @classmethod
    def following(cls, follow: Callable[[str], None]) -> "Browser":
        browser = cls(width=0, height=0, margin=0)
        browser.param.watch(lambda event: follow(str(event.new.get("query", ""))), "visited")
        browser.param.watch(lambda event: browser.param.update(answered=event.new), "asked")
        return browser

    def show(self, state: State, *, is_a_step: bool, in_place_of: str | None = None) -> None:
        """Back returns over a step. An address that only spells out another is dropped if the reader has left that."""
        number, steps = (self.address.get(name, 0) for name in ("number", "steps"))
        self.address = {"query": state.query, "of": in_place_of, "number": number + 1, "steps": steps + is_a_step}


def first_query() -> str:
    arguments = pn.state.session_args or {}
    return State({key: values[0].decode(errors="replace") for key, values in arguments.items()}).query


def repeat_once_loaded(action: Callable[[], None], period_ms: int) -> None:
    """Panel drops the changes that are made before the browser reports the page as loaded, and then all later ones.

    It reports that only once every plot is painted. So any change that comes from it is taken as the report.
    """
    document = pn.state.curdoc

    def note(event: Any) -> None:
        if event.setter is not None and not pn.state.loaded:
            document.callbacks.trigger_event(DocumentReady())

    if document and document.session_context:
        document.on_change(note)
        pn.state.onload(lambda: pn.state.add_periodic_callback(action, period_ms))
