"""The dashboard of one tab. It draws the state, follows the folder, and keeps the address."""

from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial
from os import PathLike
from typing import Any

import panel as pn

from geodask.errors import InputError
from geodask.store.location import Location
from geodask.store.metadata import read_attributes

from . import overview, parts
from .activity import status_of
from .browser import Browser, first_query, repeat_once_loaded
from .catalogue import Catalogue, Listed, stamp_of
from .header import Header
from .pages import build_page, history, pages_for
from .report import report
from .run import UNITS, Run, unit_for
from .state import PAGE, RUN, UNIT, Key, State
from .view import View

_REFRESH_MS = 2000
_catalogue_of = cache(Catalogue)  # one for all the tabs


class Dashboard:
    def __init__(self, path: str | PathLike[str], units: str | None, *, can_sign_out: bool) -> None:
        self.catalogue, self.units = _catalogue_of(Location.of(path)), units
        self.browser, self.header = Browser.following(self._follow), Header(self._choose, can_sign_out=can_sign_out)
        self.notices, self.news, self.body = parts.stack(), parts.stack(), parts.stack()
        content = pn.Column(
            self.notices,
            self.news,
            self.body,
            sizing_mode="stretch_width",
            margin=0,
            styles={"padding": "6px min(12px, 1vw) 40px"},
        )
        self.layout = parts.stack(self.header.layout, content, self.browser)
        self.place = State()  # the run, the page and the units
        self.view, self.pages = View(), dict[str | None, State]()  # each page keeps its own choices
        self.last_key: Key | None = None
        self.field: Listed | None = None
        self.seen: Any = None  # what the body was drawn from, of all that may change on the disk
        self.told: Any = None
        self._follow(first_query())
        repeat_once_loaded(self._refresh, _REFRESH_MS)

    def _follow(self, query: str) -> None:
        """Show an address. One that asks for what is gone stays as it is, so that it says so again."""
        state, self.last_key = State.of(query), None
        self.catalogue.fields(afresh=True)
        self._draw_as_linked(state, query)

    def _draw_as_linked(self, state: State, query: str | None) -> None:
        unmet = self._draw(state)
        self.notices[:] = [parts.html(parts.caveats(unmet), margin=6)] * bool(unmet)
        if not unmet:
            self.browser.show(self.place | self.view.shown, is_a_step=False, in_place_of=query)

    def _choose(self, key: Key[str], value: str) -> None:
        place = self.place.having(key, value)
        self.pages[self.place.get(PAGE)] = self.view.state
        self._draw(self.pages.get(place.get(PAGE), State()) | place)
        self._changed(self.view, key)

    def _changed(self, view: View, key: Key) -> None:
        if view is self.view:
            self.notices[:] = []
            self.browser.show(self.place | view.shown, is_a_step=not (key.is_gradual and key == self.last_key))
            self.last_key = key

    def _refresh(self) -> None:
        with suppress(InputError, OSError):  # a store at a URL may be out of reach for a moment
            fields = self.catalogue.fields()
            self.field = next((own for own in fields if self.field and own.name == self.field.name), self.field)
            if self._sources() != self.seen:
                self._draw_as_linked(self.place | self.view.shown, None)
            self._tell_the_news()

    def _sources(self) -> Any:
        run, page = self.place.get(RUN), self.place.get(PAGE)
        if not self.field:
            return overview.rows_of(self.catalogue.fields(), self.view.unit)
        record = self.field.history.stamp if self.field.history and page == history.TITLE else None
        return stamp_of(self.field.stores[run]) if run in self.field.stores else None, record

    def _draw(self, state: State) -> list[str]:
        """Give what the state asks for in vain."""
        fields, run, unmet = self.catalogue.fields(), state.get(RUN), []
        opens_on_a_field = len(fields) == 1 and state.get(PAGE) != overview.TITLE
        named = (own for own in fields if run in (own.name, *own.stores) or (not run and opens_on_a_field))
        self.field = next(named, None)
        if is_gone := bool(run and not self.field):
            self.field = next((own for own in fields if own.history and _is_of(own, run or "")), None)
        elif self.field and run not in self.field.stores:
            run = self.field.latest or self.field.name
        store = self.field.stores.get(run or "") if self.field else None
        unit = state.get(UNIT)
        if unit and unit not in UNITS:
            unmet.append(f"The link has the units {unit[:200]!r}, which are not known.")
        unit = unit if unit in UNITS else self._usual_unit(store)
        self.view = view = View(state.apart_from(RUN, PAGE, UNIT), unit or "", name=run or self.catalogue.root.name)
        view.name, view.on_change = view.name.removesuffix(".zarr"), partial(self._changed, view)
        self.place = State().having(RUN, run).having(PAGE, state.get(PAGE)).having(UNIT, unit)
        if is_gone:  # a stale link must not show another run's reserves as if they were its own
            self.header.show(self.catalogue.root.name, self.place, self._runs(), [], is_below=True)
            self.body[:] = [parts.notices([f"There is no run {str(run)[:200]!r} here. It may have been removed."])]
        elif self.field:
            self._draw_a_run(self.field, store, unmet)
        else:
            self._draw_the_fields()
        self.seen = self._sources()
        self._tell_the_news()
        return unmet + view.unmet

    def _usual_unit(self, store: Location | None) -> str:
        """Give that of the study or, for the table, of the first field's."""
        stores = [store] if store else [own.stores[own.latest] for own in self.catalogue.fields() if own.latest]
        for each in stores[:3]:
            with suppress(InputError, OSError, KeyError, ValueError):
                return unit_for(read_attributes(each)["study"], self.units)
        return unit_for({}, self.units)

    def _runs(self) -> list[str]:
        """List the runs of this field, and the latest of each other."""
        return [x for own in self.catalogue.fields() for x in list(own.stores)[: None if own == self.field else 1]]

    def _draw_the_fields(self) -> None:
        self.place, fields = self.place.having(PAGE, overview.TITLE), self.catalogue.fields()
        self.header.show(self.catalogue.root.name, self.place, [], [], is_below=False)
        nothing = f"There is no store in {self.catalogue.root.name} yet. `geodask run` makes one."
        rows = overview.rows_of(fields, self.view.unit)
        self.body[:] = [overview.table_of_fields(rows, self.view) if fields else parts.notices([nothing])]

    def _draw_a_run(self, field: Listed, store: Location | None, unmet: list[str]) -> None:
        pages, runs, view = dict[str, Callable[[], Any]](), list[Run](), self.view

        def open_the_run() -> None:
            if store and read_attributes(store)["status"] == "complete":
                runs.append(run := Run(store))
                pages.update({title: partial(build_page, page, run, view) for title, page in pages_for(run).items()})
                if not (pages or field.history):
                    raise InputError("This store has nothing to show.")

        trouble = parts.guarded(open_the_run)
        if field.history:
            pages[history.TITLE] = partial(
                history.build, field.history, {x.name: x for x in field.stores.values()}, view
            )
        asked = self.place.get(PAGE)
        if pages:  # or else the page waits for its run
            self.place = self.place.having(PAGE, title := asked if asked in pages else next(iter(pages)))
            if asked and asked != title:
                unmet.append(f"The link has the page {asked[:200]!r}, which this run lacks. This shows {title!r}.")
        make_report = partial(report, runs[0], "field" if view.unit == "MMSTB" else "metric") if runs else None
        name, is_below = runs[0].attributes["name"] if runs else field.name, not self.catalogue.is_one_field
        self.header.show(name, self.place, self._runs(), list(pages), is_below=is_below)
        self.header.offer_report(make_report, view.file_name("report", "html"))
        self.body[:] = [trouble] * bool(trouble) + ([parts.guarded(pages[title])] if pages else [])

    def _tell_the_news(self) -> None:
        """Say that one is under way, that a night failed, or that a later one is there."""
        field, news = self.field, list[Any]()
        if field and (status := status_of(field)):
            news.append(status)
        if field and field.history and field.latest and self.place.get(RUN) != field.latest:
            latest = self.place.having(RUN, field.latest)
            news.append(
                parts.Link(f"This is not the latest run. Open {field.stores[field.latest].name}.", latest.query)
            )
        if news != self.told:
            self.told, self.news[:] = news, [parts.news(news)] * bool(news)
        self.header.list_runs(self._runs() if self.place.get(RUN) else [])


def _is_of(field: Listed, run: str) -> bool:
    return run.rpartition("/")[0] == (field.latest or f"{field.name}/").rpartition("/")[0]


def dashboard(path: str | PathLike[str], units: str | None = None, *, can_sign_out: bool = False) -> pn.Column:
    """Build the dashboard of one store, or of a folder of them. `units` is "metric" or "field"."""
    return Dashboard(path, units, can_sign_out=can_sign_out).layout
