"""No night goes unrecorded or unheard, whatever ends it.

A night leaves a mark as it begins, and takes it away once it is in the record and its alert is safe. The mark is an
empty file, which even a full disk takes. Whoever finds one makes up for that night.
"""

import hashlib
import json
import os
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from geodask.errors import InputError, RunError
from geodask.nightly.alerts import Outbox, Waiting
from geodask.store.history import MARK, History
from geodask.store.location import Location
from geodask.store.locking import locked

_MOST_HOURS_OF_WAITING = 12
_UNFINISHED = "it did not finish: it was killed, or the machine or its disk failed."


@contextmanager
def in_turn(history: History, say: Callable[[str], None]) -> Iterator[None]:
    """Hold the history's lock, after whoever has it now."""
    try:
        history.folder.mkdir(parents=True, exist_ok=True)
    except (FileExistsError, NotADirectoryError) as error:
        raise InputError(f"--history {history.folder}: {error.strerror}. Give a folder.") from None
    with ExitStack() as stack:
        for second in range(3600 * _MOST_HOURS_OF_WAITING):
            with suppress(InputError):
                stack.enter_context(locked(Location.of(history.record)))
                break
            if not second:
                say(f"Another assessment is writing {history.folder}. Waiting for it.")
            time.sleep(1)
        else:
            raise RunError(f"another assessment has held {history.folder} for {_MOST_HOURS_OF_WAITING} hours. Stop it.")
        yield


def explained(error: BaseException) -> str:
    if isinstance(error, KeyboardInterrupt):
        return "it was stopped by a signal."
    if isinstance(error, OSError):
        return f"{error.filename or 'a file'}: {error.strerror or error}."
    return str(error) if isinstance(error, InputError | RunError) else f"{type(error).__name__}: {error}"


def _places(history: History) -> list[Path]:
    """The second is for a history that cannot be written at all."""
    state = os.environ.get("XDG_STATE_HOME") or os.path.expanduser("~/.local/state")  # noqa: PTH111  it never raises
    return [
        history.folder,
        Path(state, "geodask", hashlib.sha256(os.fsencode(history.folder.resolve())).hexdigest()[:16]),
    ]


@dataclass
class Night:
    history: History
    outbox: Outbox
    name: str  # of the study
    is_heard: bool  # whether anyone is to be told
    id: str = field(default_factory=lambda: str(time.time_ns()))
    mark: Path | None = None

    @property
    def time(self) -> str:
        return datetime.fromtimestamp(int(self.id) // 10**9, UTC).isoformat()

    def begin(self) -> None:
        """Only the holder of the lock may, since the marks that it finds are then of nights that are over."""
        self.outbox.is_ours, self.id = True, str(time.time_ns())
        marks = [mark for place in _places(self.history) for mark in History(place).marks()]
        self._leave_mark()
        for mark in sorted(marks, key=lambda mark: mark.name):
            Night(self.history, self.outbox, self.name, self.is_heard, mark.name.split("-")[1], mark)._make_up()

    def record(self, entry: dict[str, Any]) -> None:
        self.history.append({"time": self.time, **entry, "id": self.id})

    def end(self) -> None:
        if self.mark:
            self.mark.unlink(missing_ok=True)

    def fail(self, error: BaseException) -> None:
        """Record it and queue its alert. What the disk does not take, the mark is left to ask of a later night."""
        reason = explained(error)
        if self.outbox.is_ours:
            with suppress(OSError):
                if not self.entry():
                    self.record({"status": "failed", "error": reason})
                if self.is_heard:
                    self.outbox.add(f"{self.id}-failed", self._alert(reason))
                self.end()
                return
        self._leave_mark()
        if self.mark:
            with suppress(OSError):
                self.mark.write_text(json.dumps(reason))
        if self.is_heard:
            self.outbox.in_memory.append(Waiting(self._alert(reason), self._note_as_told))

    def _leave_mark(self) -> None:
        for place in _places(self.history) if self.mark is None else ():
            with suppress(OSError):
                place.mkdir(parents=True, exist_ok=True)
                (mark := place / f"{MARK}{self.id}").touch()
                self.mark = mark
                return

    def _note_as_told(self) -> None:
        if self.mark:
            self.mark.rename(self.mark.with_name(f"{self.mark.name}-told"))

    def entry(self) -> dict[str, Any] | None:
        return next((entry for entry in self.history.entries() if entry.get("id") == self.id), None)

    def _make_up(self) -> None:
        assert self.mark is not None
        reason, entry = None, self.entry()
        with suppress(ValueError):  # it is empty
            reason = json.loads(self.mark.read_bytes())
        if not entry:
            self.record(entry := {"status": "failed", "error": reason or _UNFINISHED})
        if (reason := reason or entry.get("error")) and self.is_heard and not self.mark.name.endswith("-told"):
            self.outbox.add(f"{self.id}-failed", self._alert(reason, f" of {self.time}"))
        self.end()

    def _alert(self, reason: str, when: str = "") -> dict[str, Any]:
        text = f"{self.name}: the assessment{when} failed. {reason}"
        return {
            "name": self.name,
            "status": "failed",
            "time": self.time,
            "error": reason,
            "alerts": [text],
            "text": text,
        }
