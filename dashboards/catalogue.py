"""The fields and stores that a dashboard may show: those under its path, and no other."""

import time
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from geodask.store.history import History
from geodask.store.location import Location
from geodask.store.metadata import is_store

_DEPTH = 3
_RESTING = 10  # times as long as a look at the folder took: all the tabs together keep the server free


class Listed(NamedTuple):
    """A store, or a history with all its runs."""

    name: str
    stores: dict[str, Location]  # by their paths from the root, the latest first
    history: History | None = None

    @property
    def latest(self) -> str | None:
        return next(iter(self.stores), None)


@dataclass
class Catalogue:
    root: Location
    _fields: list[Listed] = field(default_factory=list)
    _stale_at: float = 0.0

    def fields(self, *, afresh: bool = False) -> list[Listed]:
        if afresh or time.monotonic() > self._stale_at:
            started = time.monotonic()
            self._fields = sorted(_fields_at(self.root, "", _DEPTH), key=lambda own: own.name)
            self._stale_at = time.monotonic() + _RESTING * (time.monotonic() - started)
        return self._fields

    @property
    def is_one_field(self) -> bool:
        return [own.name for own in self._fields] == [self.root.name]


def _fields_at(place: Location, name: str, depth: int) -> list[Listed]:
    if place.name.endswith(".zarr") or is_store(place):  # a damaged one is listed too, to say so
        return [Listed(name or place.name, {name or place.name: place})]
    try:
        children = place.children() if depth else []
    except OSError:  # it went, or may not be read
        return []
    folders = {f"{name}/{x}".lstrip("/"): place / x for x in children if x[0] != "." and _is_a_folder(place / x)}
    history = History(Path(place.address))
    if place.is_local and (history.record.name in children or history.marks()):
        order = {run["store"]: number for number, run in enumerate(history.runs())}
        names = sorted((x for x in folders if x.endswith(".zarr")), key=lambda x: (order.get(folders[x].name, -1), x))
        return [Listed(name or place.name, {x: folders[x] for x in reversed(names)}, history)]
    return [] if "zarr.json" in children else [own for x in folders for own in _fields_at(folders[x], x, depth - 1)]


def _is_a_folder(place: Location) -> bool:
    if place.is_local:
        return Path(place.address).is_dir() and not Path(place.address).is_symlink()
    return bool(place.files.isdir(place.address))


def stamp_of(store: Location) -> str:
    """It changes whenever a run writes its progress or its result."""
    with suppress(OSError):
        found = store.files.info((store / "zarr.json").address)
        return repr([found.get(key) for key in ("size", "mtime", "ino", "ETag", "LastModified")])
    return ""
