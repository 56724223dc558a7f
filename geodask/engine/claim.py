"""The mark by which a task knows that it sees its own run's store, and that the run still wants it."""

import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass

from geodask.errors import RunError
from geodask.store.location import Location
from geodask.version import VERSION, code_digest, describe_code

# Taken as the modules load, since the files may change under a worker that lives for days.
CODE = code_digest()


@dataclass(frozen=True)
class Release:
    """The geodask that a client has, and that its workers must have too."""

    version: str = VERSION
    code: str = CODE

    def problem(self) -> str | None:
        own, wanted = describe_code(VERSION, CODE), describe_code(self.version, self.code)
        return (
            None if own == wanted else f"has geodask {own}, not {wanted}. Install the same everywhere, and restart it"
        )

    def confirm(self) -> None:
        if problem := self.problem():
            raise RunError(f"a worker {problem}.")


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
                if self._holder() == self.token:  # or else it is the claim of the run that took over
                    self.mark.files.rm_file(self.mark.address)

    def _holder(self) -> str | None:
        with suppress(FileNotFoundError, PermissionError):
            return self.mark.read().decode()
        return None

    def problem(self) -> str | None:
        """Say what keeps this process from working on the store, if anything does."""
        if mismatch := self.release.problem():
            return mismatch
        if (holder := self._holder()) == self.token:
            return None
        if holder:
            return f"found that another run has taken over {self.store.address}. Let that one finish"
        return f"does not see this run's store at {self.store.address}. Put it on a shared file system, or at a URL"

    def confirm(self) -> None:
        if problem := self.problem():
            raise RunError(f"a worker {problem}.")
