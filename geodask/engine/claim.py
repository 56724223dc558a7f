"""The mark by which a task knows that it sees its own run's store, and that the run still wants it."""

import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass

from geodask.errors import RunError
from geodask.store.location import Location
from geodask.version import VERSION


@dataclass(frozen=True)
class Release:
    """The geodask that a client has, and that its workers must have too."""

    version: str = VERSION

    def problem(self) -> str | None:
        if self.version != VERSION:
            return f"has geodask {VERSION}, not {self.version}. Install the same version everywhere"
        return None


@dataclass(frozen=True)
class Claim:
    store: Location
    token: str
    release: Release

    @classmethod
    def on(cls, store: Location) -> "Claim":
        return cls(store, uuid.uuid4().hex, Release())

    @property
    def mark(self) -> Location:
        return self.store / "scratch/claim"

    @contextmanager
    def held(self) -> Iterator[None]:
        """Tasks of an earlier run that are still going stop at their next step, and so do ours afterwards."""
        self.mark.write(self.token.encode())
        try:
            yield
        finally:
            with suppress(OSError):
                self.mark.files.rm_file(self.mark.address)

    def problem(self) -> str | None:
        """Say what keeps this process from working on the store, if anything does."""
        if mismatch := self.release.problem():
            return mismatch
        with suppress(FileNotFoundError, PermissionError):
            if self.mark.read().decode() == self.token:
                return None
        return f"does not see this run's store at {self.store.address}. Put it on a shared file system, or at a URL"

    def confirm(self) -> None:
        if problem := self.problem():
            raise RunError(f"a worker {problem}.")
