"""A folder of dated runs, with a record of every assessment and a pointer to the latest."""

import json
import os
import re
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

from geodask.store.location import Location
from geodask.store.metadata import as_json

MARK = ".night-"
_DATED = re.compile(r"\d{4}-\d\d-\d\dT\d{6}Z(_\d+)?\.zarr")


@lru_cache(128)  # a dashboard looks at every record again and again
def _parsed(record: Path, stamp: tuple[int, ...]) -> list[dict[str, Any]]:
    entries = []
    for line in record.read_bytes().splitlines():
        with suppress(ValueError, TypeError):
            entries.append(dict(json.loads(line)))
    return entries


@dataclass(frozen=True)
class History:
    folder: Path
    name: str = "history.jsonl"  # of the record

    @classmethod
    def holding(cls, store: Location) -> "History | None":
        """Give the history of which this is a run, even if retention has removed its store."""
        history = cls(Path(store.address).parent)
        return history if store.is_local and any(run["store"] == store.name for run in history.runs()) else None

    @property
    def record(self) -> Path:
        return self.folder / self.name

    def entries(self) -> list[dict[str, Any]]:
        """Read the record, oldest first. A line that a crash cut short is passed over."""
        return list(_parsed(self.record, self.stamp)) if self.record.is_file() else []

    @property
    def stamp(self) -> tuple[int, ...]:
        """It changes whenever the record does."""
        with suppress(OSError):
            status = self.record.stat()
            return status.st_ino, status.st_size, status.st_mtime_ns
        return ()

    def marks(self) -> list[Path]:
        """Give the marks of the nights that have begun and are not yet accounted for."""
        return list(self.folder.glob(f"{MARK}[0-9]*"))

    @property
    def unpublished(self) -> Location:
        return Location.of(self.folder / ".running.zarr")

    @property
    def steps(self) -> Path:
        """The folder of a reconciliation's runs."""
        return self.folder / ".steps"

    def runs(self) -> list[dict[str, Any]]:
        """The entries that published a store, which retention may since have removed."""
        return [e for e in self.entries() if e.get("status") == "changed" and _DATED.fullmatch(str(e.get("store")))]

    def append(self, entry: dict[str, Any]) -> None:
        with self.record.open("a+b") as file:
            file.seek(max(file.tell() - 1, 0))
            fresh_line = b"" if file.read(1) in (b"", b"\n") else b"\n"
            file.write(fresh_line + json.dumps(as_json(entry)).encode() + b"\n")
            file.flush()
            os.fsync(file.fileno())

    def free_name(self, time: str) -> str:
        stem, taken = time.replace(":", "").replace("+0000", "Z"), {run["store"] for run in self.runs()}
        names = (f"{stem}{f'_{number}' if number else ''}.zarr" for number in range(10**6))
        return next(name for name in names if name not in taken and not (self.folder / name).exists())

    def point_to(self, name: str) -> None:
        """`latest` and `latest.html` are links, or text files with the name where there are no links."""
        for pointer, target in (("latest", name), ("latest.html", name.removesuffix(".zarr") + ".html")):
            if (link := self.folder / pointer).is_symlink() and link.readlink() == Path(target):
                continue
            unfinished = self.folder / f".{pointer}"
            unfinished.unlink(missing_ok=True)
            try:
                unfinished.symlink_to(target)
            except OSError:
                unfinished.write_text(target + "\n")
            unfinished.replace(self.folder / pointer)

    def prune(self, keep: int) -> list[str]:
        """Remove the stores and reports of all but the last runs. Only what the record names is touched."""
        old = [run["store"] for run in self.runs()[:-keep] if (self.folder / run["store"]).exists()]
        for name in old:
            (self.folder / name).with_suffix(".html").unlink(missing_ok=True)
            self._discard(self.folder / name)
        return old

    def clear_workings(self) -> None:
        """Remove the runs that were not published, whichever night left them."""
        beside = (self.unpublished.sibling(purpose) for purpose in ("new", "old", "lock"))
        for path in (*(Path(place.address) for place in (*beside, self.unpublished)), self.steps):
            self._discard(path)

    def _discard(self, path: Path) -> None:
        """It first loses its name, so that a kill leaves no half of a store to be read, or taken up."""
        (hidden := Location(str(self.folder / ".removing"))).remove()
        if path.exists():
            path.rename(hidden.address)
            hidden.remove()
