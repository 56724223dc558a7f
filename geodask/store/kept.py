"""The inputs of a history's runs. Each file is kept once, under the SHA-256 of its content."""

import hashlib
import json
import re
import shutil
from dataclasses import asdict, dataclass, field
from datetime import date
from pathlib import Path
from typing import Any

from geodask.errors import InputError
from geodask.io.files import file_digest, sync_path

FOLDER = "inputs"


@dataclass(frozen=True)
class Kept:
    """The list of one run's inputs."""

    path: str  # where the study lay, in full
    study: str  # the digest of its keys
    files: dict[str, dict[str, str]]  # for each path that the run read, its files as from the study, with their digests
    beside: list[str] = field(default_factory=list)  # the files that could tell how to read those
    schedules: dict[str, Any] = field(default_factory=dict)  # of its flow runs, by scenario
    day: str = field(default_factory=lambda: date.today().isoformat())  # on which they were read

    @property
    def digests(self) -> dict[str, str]:
        return {name: digest for own in self.files.values() for name, digest in own.items()}

    def as_bytes(self) -> bytes:
        return json.dumps(asdict(self), indent=1).encode()


def list_name(run: str) -> str:
    """Give the place of a run's list within its history."""
    return f"{FOLDER}/{run.removesuffix('.zarr')}.json"


@dataclass(frozen=True)
class Archive:
    history: Path

    def list_of(self, run: str) -> Kept | None:
        if not (file := self.history / list_name(run)).is_file():
            return None
        try:
            return Kept(**json.loads(file.read_bytes()))
        except (ValueError, TypeError):
            raise InputError(f"{file} is damaged. Restore it from a backup of the history.") from None

    def place_of(self, digest: str) -> Path:
        if not re.fullmatch("[0-9a-f]{64}", digest):
            raise InputError(f"{self.history / FOLDER}: {digest[:80]!r} is no SHA-256. Restore it from a backup.")
        return self.history / FOLDER / digest[:2] / digest

    def add(self, content: Path | bytes) -> str:
        """Keep it, unless a whole copy is here already."""
        digest = file_digest(content) if isinstance(content, Path) else hashlib.sha256(content).hexdigest()
        if file_digest(place := self.place_of(digest)) != digest:
            place.parent.mkdir(parents=True, exist_ok=True)
            unfinished = self.history / FOLDER / ".partial"
            shutil.copyfile(content, unfinished) if isinstance(content, Path) else unfinished.write_bytes(content)
            sync_path(unfinished)
            place = self.place_of(digest := file_digest(unfinished))  # the original may have changed meanwhile
            place.parent.mkdir(exist_ok=True)
            unfinished.replace(place)
            sync_path(place.parent)
        return digest

    def whole(self, digest: str, name: str) -> Path:
        if file_digest(place := self.place_of(digest)) != digest:
            raise InputError(f"{place}, the kept copy of {name}, is gone or damaged. Restore it from a backup.")
        return place
