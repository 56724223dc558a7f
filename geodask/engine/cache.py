"""The outcomes of slow steps, kept in the user's cache under the digest of all that each step reads."""

import hashlib
import os
import pickle
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

import cloudpickle
from platformdirs import user_cache_path

from geodask.engine.claim import CODE
from geodask.store.location import Location
from geodask.store.reading import has_valid_checksum
from geodask.store.small_arrays import write_with_checksum

SETTING, OFF = "GEODASK_CACHE", "off"
_MOST_BYTES = 2**28
_SUFFIX = ".step"
LIBRARIES = ("numpy", "scipy", "numba", "dask", "zarr")


@cache
def code_and_libraries() -> dict[str, str]:
    return {"code": CODE} | {name: version(name) for name in LIBRARIES}


@dataclass(frozen=True)
class Cache:
    """Nothing depends on it: a step that cannot be read or written is made again."""

    folder: Path

    @classmethod
    def of_the_user(cls) -> "Cache | None":
        given = os.environ.get(SETTING)
        return None if given == OFF else cls(Path(given or user_cache_path("geodask")) / "steps")

    def _file(self, key: bytes) -> Path:
        return self.folder / f"{hashlib.sha256(key + repr(code_and_libraries()).encode()).hexdigest()}{_SUFFIX}"

    def _is_private(self) -> bool:
        """A pickle can run code, so no other user may be able to put one there."""
        status = self.folder.stat()
        return os.name != "posix" or (status.st_uid == os.getuid() and not status.st_mode & 0o077)

    def load(self, key: bytes) -> Any:
        """Give None if it is not there."""
        with suppress(OSError):
            if self._is_private() and has_valid_checksum(content := self._file(key).read_bytes()):
                os.utime(self._file(key))
                return pickle.loads(content)
        return None

    def save(self, outcomes: dict[bytes, Any]) -> None:
        with suppress(OSError):
            self.folder.mkdir(0o700, parents=True, exist_ok=True)
            for key, outcome in outcomes.items() if self._is_private() else ():
                if len(content := cloudpickle.dumps(outcome)) < _MOST_BYTES // 8:
                    write_with_checksum(Location.of(self._file(key)), content)
            self._drop_the_oldest()

    def _drop_the_oldest(self) -> None:
        files, size = [(file.stat(), file) for file in self.folder.glob(f"*{_SUFFIX}*")], 0
        for status, file in sorted(files, key=lambda pair: -pair[0].st_mtime):
            if (size := size + max(status.st_size, _MOST_BYTES // 2048)) > _MOST_BYTES:
                file.unlink(missing_ok=True)
