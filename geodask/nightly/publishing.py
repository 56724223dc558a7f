"""A run joins its history whole or not at all.

Its store and its files are made under hidden names. The line in the record decides: once that is written, they are
moved into place, by this night or by the next.
"""

import shutil
from dataclasses import dataclass
from pathlib import Path

from geodask.io.files import sync_path
from geodask.store.history import History
from geodask.store.location import Location

_PREFIX = ".pending-"


@dataclass(frozen=True)
class Publication:
    history: History
    name: str  # of its store

    @property
    def folder(self) -> Path:
        return self.history.folder / f"{_PREFIX}{self.name}"

    def add(self, place: str, content: bytes) -> None:
        """`place` is the one that it will have in the history."""
        Location.of(self.folder / place).write(content)

    def sync(self) -> None:
        for each in (self.history.unpublished, Location.of(self.folder)):
            each.sync()

    def finish(self) -> None:
        """Repeating this after a crash does no harm."""
        if any(run["store"] == self.name for run in self.history.runs()):
            if not (store := self.history.folder / self.name).exists() and self.history.unpublished.exists():
                Path(self.history.unpublished.address).rename(store)
            for file in sorted(filter(Path.is_file, self.folder.rglob("*"))):
                (place := self.history.folder / file.relative_to(self.folder)).parent.mkdir(exist_ok=True)
                file.replace(place)
            self.history.point_to(self.name)
            sync_path(self.history.folder)  # before older runs are pruned
        shutil.rmtree(self.folder)


def finish_publications(history: History) -> None:
    for folder in sorted(history.folder.glob(f"{_PREFIX}*")):
        Publication(history, folder.name.removeprefix(_PREFIX)).finish()
