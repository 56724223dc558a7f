"""What the reader has chosen. In the dashboard a choice is a control, kept in the URL; in a report, all are shown."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import panel as pn

from . import parts


class View:
    def __init__(self, choices: Mapping[str, str] | None = None, *, is_static: bool = False) -> None:
        self.choices, self.is_static = dict(choices or {}), is_static

    @classmethod
    def from_url(cls) -> "View":
        return cls({key: values[0].decode(errors="replace") for key, values in (pn.state.session_args or {}).items()})

    def remember(self, key: str, value: object) -> None:
        self.choices[key] = str(value)
        if pn.state.location:
            pn.state.location.update_query(**self.choices)

    def _kept(self, key: str, widget: Any) -> Any:
        widget.param.watch(lambda event: self.remember(key, event.new), "value")
        return widget

    def select(self, key: str, label: str, options: Sequence[str], kind: Any = pn.widgets.Select, **style: Any) -> Any:
        """Make a control that picks one of the options. A value from the URL counts only if it is among them."""
        value = self.choices[key] if self.choices.get(key) in options else options[0]
        style = {"width": 220, "margin": 6, "name": label, "css_classes": [f"choose-{key}"]} | style
        return self._kept(key, kind(options=list(options), value=value, **style))

    def text(self, key: str, label: str, **style: Any) -> Any:
        style = {"margin": 6, "name": label, "css_classes": [f"choose-{key}"]} | style
        return self._kept(key, pn.widgets.TextInput(value=self.choices.get(key, "")[:2000], **style))

    def number(self, key: str, label: str, count: int, default: int, kind: Any, **style: Any) -> Any:
        """Make a control for a whole number from 0 to below `count`."""
        given = self.choices.get(key, "")
        is_number = given.isascii() and given.isdigit() and len(given) < 10
        value = int(given) if is_number and int(given) < count else default
        style = {"margin": 6, "name": label, "css_classes": [f"choose-{key}"], "disabled": count == 1} | style
        return self._kept(key, kind(start=0, end=max(count - 1, 1), value=value, **style))

    def choose(self, build: Callable[..., Any], **choices: tuple[str, Sequence[str]]) -> pn.Column:
        """`build` takes each choice's value. A report runs through the first choice, with the others' defaults."""
        if self.is_static:
            first, *others = (options for _, options in choices.values())
            return parts.stack(*(build(value, *(options[0] for options in others)) for value in first))
        controls = [self.select(key, label, options) for key, (label, options) in choices.items()]
        body = parts.stack()

        def update(*_: Any) -> None:
            body[:] = [parts.guarded(lambda: build(*(control.value for control in controls)))]

        for control in controls:
            control.param.watch(update, "value")
        update()
        return parts.stack(parts.row(*controls), body)

    def table(self, name: str, header: Sequence[str], rows: Sequence[Sequence[Any]], *more: Any) -> pn.Column:
        """Make a table with a button that downloads it, and `more` of them, where there is a server to answer."""
        buttons = (
            [] if self.is_static else [pn.Row(parts.download("Download CSV", name, lambda: [header, *rows]), *more)]
        )
        return parts.stack(parts.table(header, rows), *buttons)
