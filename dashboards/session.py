"""When a page may be changed.

Panel drops the changes that are made before the browser reports the page as loaded. The browser then lacks their
models, and can take no later change either.
"""

from collections.abc import Callable
from typing import Any

import panel as pn
from bokeh.events import DocumentReady


def repeat_once_loaded(action: Callable[[], None], period_ms: int) -> None:
    pn.state.onload(lambda: pn.state.add_periodic_callback(action, period_ms))


def accept_early_clicks() -> None:
    """Take any change that comes from the browser as the report, which it sends only once every plot is painted."""
    document = pn.state.curdoc

    def note(event: Any) -> None:
        if event.setter is not None and not pn.state.loaded:
            document.callbacks.trigger_event(DocumentReady())

    document.on_change(note)
