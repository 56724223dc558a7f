"""What is going on in a field, and what has gone wrong."""

from contextlib import suppress
from datetime import UTC, datetime, timedelta
from itertools import pairwise
from statistics import median

from geodask.errors import InputError
from geodask.store.history import History
from geodask.store.location import Location
from geodask.store.locking import is_being_written
from geodask.store.metadata import read_attributes

from .catalogue import Listed
from .parts import Status

_A_NIGHT, _LATE = timedelta(hours=26), 1.25  # a history with longer gaps is late by that much more than its usual one


def status_of(field: Listed) -> Status | None:
    if field.history:
        return _of_a_history(field.history)
    [store] = field.stores.values()
    progress, is_running = _progress(store, store.sibling("new")), is_being_written(store)
    if is_running:
        return progress or Status("Running.", is_trouble=False)
    if progress := _progress(store):
        return Status(f"Stopped, and not complete. {progress.text} Repeat its `geodask run` command to resume.")
    return None


def _progress(*stores: Location) -> Status | None:
    for store in stores:
        with suppress(InputError, OSError, ValueError):
            if (attributes := read_attributes(store))["status"] != "complete":
                own = attributes.get("progress") or {"stage": "Starting", "share": 0}
                return Status(f"{own['stage']}: {own['share']:.0%}.", is_trouble=False, share=own["share"])
    return None


def _of_a_history(history: History) -> Status | None:
    if is_being_written(Location.of(history.record)):
        store = history.unpublished
        progress = _progress(store, store.sibling("new")) if is_being_written(store) else None
        return progress or Status("An assessment is under way.", is_trouble=False)
    entries, troubles = [entry for entry in history.entries() if "time" in entry], []
    if history.marks():
        troubles.append("The last assessment did not finish.")
    elif entries and (last := entries[-1])["status"] == "failed":
        troubles.append(f"The assessment of {minute_of(last['time'])} failed: {last.get('error', '')}")
    elif entries and last["status"] == "held":
        troubles.append(f"The assessment of {minute_of(last['time'])} is held: {'; '.join(last['losses'])}.")
    times = [datetime.fromisoformat(entry["time"]) for entry in entries[-8:]]
    usual = median([later - earlier for earlier, later in pairwise(times)] or [timedelta()])  # type: ignore[type-var]
    if times and datetime.now(UTC) - times[-1] > max(_A_NIGHT, _LATE * usual):
        troubles.append(f"Overdue: there has been no assessment since {minute_of(entries[-1]['time'])}.")
    return Status(" ".join(troubles)) if troubles else None


def minute_of(time: str) -> str:
    return f"{time[:10]} {time[11:16]} UTC"
