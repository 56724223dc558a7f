"""A page's view of the state. In the dashboard a choice is a control; in a report, all are shown."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import panel as pn

from . import parts
from .state import ZOOM, Key, State, T, choice, whole


@dataclass(eq=False)
class Region:
    """A part of the page that is drawn again as a whole. The keys that it reads are in the address while it shows."""

    view: "View"
    build: Callable[[], Any]
    parent: "Region | None"
    layout: pn.Column = field(default_factory=parts.stack)

    def lies_in(self, other: "Region") -> bool:
        return self is other or (self.parent is not None and self.parent.lies_in(other))

    def draw(self) -> pn.Column:
        view, outer = self.view, self.view.drawing
        view.read = {name: read for name, read in view.read.items() if not (read.by and read.by.lies_in(self))}
        view.drawing = self
        try:
            self.layout[:] = [parts.guarded(self.build)]
        finally:
            view.drawing = outer
        return self.layout


@dataclass(eq=False)
class Reading:
    by: Region | None
    shown: State  # of its key alone


@dataclass(eq=False)
class View:
    state: State = field(default_factory=State)  # as it is asked for. A choice that does not apply now may again later
    unit: str = "MMSTB"  # or "m³"
    is_static: bool = False
    name: str = ""  # that downloads begin with
    on_change: Callable[[Key], None] = lambda _: None
    read: dict[str, Reading] = field(default_factory=dict)
    unmet: list[str] = field(default_factory=list)  # what the state asks for and the run lacks
    drawing: Region | None = None

    @property
    def shown(self) -> State:
        """Give what the page shows, with its defaults filled in: the address from which it is drawn the same."""
        return State({name: text for read in self.read.values() for name, text in read.shown.texts.items()})

    def region(self, build: Callable[[], Any]) -> Region:
        return Region(self, build, self.drawing)

    def keep(
        self, key: Key[T], default: T | None, applies: Callable[[T], bool]
    ) -> tuple[T | None, Callable[..., None]]:
        """Give a key's value, and the function that changes it and then makes the page follow."""
        try:
            value = self.state.get(key)
        except ValueError:
            value = None
        if value is None or not applies(value):
            value = default
            if asked := self.state.texts.get(key.name):
                instead = f" This shows {key.spell(default)!r}." if default is not None and key.spell(default) else ""
                self.unmet.append(f"The link has {key.title} {asked[:200]!r}, which is not here.{instead}")
        self.read[key.name] = reading = Reading(self.drawing, State().having(key, value))

        def change(new: T | None, then: Callable[[], Any] = lambda: None) -> None:
            # An event may arrive from a control that has left the page.
            if self.read.get(key.name) is reading and (shown := State().having(key, new)) != reading.shown:
                self.state, reading.shown = self.state.having(key, new), shown
                then()
                self.on_change(key)

        return value, change

    def forget_the_zoom(self) -> None:
        self.state = self.state.having(ZOOM, None)

    def select(
        self, key: str | Key[str], label: str, options: Sequence[str], then: Callable[[], Any], **style: Any
    ) -> Any:
        key = choice(key, label) if isinstance(key, str) else key
        value, change = self.keep(key, options[0], options.__contains__)
        style = {"width": 220, "margin": 6, "name": label, "css_classes": [f"choose-{key.name}"]} | style
        control = pn.widgets.Select(options=list(options), value=value, **style)
        control.param.watch(lambda event: change(event.new, then), "value")
        return control

    def number(
        self,
        key: str | Key[int],
        label: str,
        count: int,
        default: int,
        then: Callable[[], Any],
        kind: Any,
        *,
        when_let_go: bool = False,
        **style: Any,
    ) -> Any:
        """Make a control for a whole number from 0 to below `count`."""
        key = whole(key, label) if isinstance(key, str) else key
        value, change = self.keep(key, default, range(count).__contains__)
        style = {"margin": 6, "name": label, "css_classes": [f"choose-{key.name}"], "disabled": count == 1} | style
        control = kind(start=0, end=max(count - 1, 1), value=value, **style)

        def follow(event: Any) -> None:
            if event.new in range(count):
                change(event.new, then)
            else:  # the box was emptied
                control.value = event.old

        control.param.watch(follow, "value_throttled" if when_let_go else "value")
        return control

    def choose(self, build: Callable[..., Any], **choices: tuple[str, Sequence[str]]) -> pn.Column:
        """`build` takes each choice's value. A report runs through the first choice, with the others' defaults."""
        if self.is_static:
            first, *others = (options for _, options in choices.values())
            return parts.stack(*(build(value, *(options[0] for options in others)) for value in first))
        body = self.region(lambda: build(*(control.value for control in controls)))
        controls = [self.select(key, label, options, body.draw) for key, (label, options) in choices.items()]
        return parts.stack(parts.row(*controls), body.draw())

    def table(
        self, name: str, header: Sequence[str], rows: Sequence[Sequence[Any]], *more: Any, below: int = 0
    ) -> pn.Column:
        """Make a table with a button that downloads it, and `more` of them, where there is a server to answer."""
        if self.is_static:
            return parts.stack(parts.table(header, rows, below))
        return parts.stack(
            parts.table(header, rows, below),
            parts.row(self.download("Download CSV", name, lambda: [header, *rows]), *more),
        )

    def download(self, label: str, name: str, rows: Callable[[], Sequence[Sequence[Any]]]) -> Any:
        return parts.download(label, self.file_name(name, "csv"), lambda: parts.as_csv(rows()))

    def file_name(self, name: str, ending: str) -> str:
        words = f"{self.name} {name} {'field' if self.unit == 'MMSTB' else 'metric'}"
        return f"{re.sub(r'[^0-9A-Za-z_À-퟿]+', '-', words).strip('-')}.{ending}"
