"""Running a history's run again from its kept inputs, and reconciling any two of its runs."""

import json
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from geodask.comparing import compare_stores
from geodask.errors import InputError
from geodask.model.units import FIGURES
from geodask.nightly.keeping import Snapshot
from geodask.nightly.launching import Launcher
from geodask.nightly.reconciling import End, Reconciler
from geodask.store.history import History
from geodask.store.kept import Archive
from geodask.store.location import Location
from geodask.store.metadata import code_of, read_complete_attributes
from geodask.store.reconciliations import Reconciliation, find_reconciliation, record_name
from geodask.store.run import StoredRun
from geodask.store.summary import summarize
from geodask.version import describe_code

TOLERANCE = 1e-6  # of a total's size: the rounding of single precision, which another processor may change


@contextmanager
def _workplace(history: History) -> Iterator[Path]:
    """Within the history if that may be written, since a cluster's workers see it."""
    within = history.folder if os.access(history.folder, os.W_OK) else None
    with TemporaryDirectory(prefix=".rerun-", dir=within, ignore_cleanup_errors=True) as folder:
        yield Path(folder)


def reconcile_stores(
    old: Location, new: Location, comparison: dict[str, Any], launcher: Launcher, say: Callable[[str], None]
) -> Reconciliation | None:
    """Give None unless both are runs of one history."""
    if not (history := History.holding(old)) or history != History.holding(new):
        return None
    if (found := find_reconciliation(history, old.name, new.name)) and found["is_final"]:
        return found
    archive = Archive(history.folder)
    with _workplace(history) as folder:
        ends = [End(store.name, store, archive.list_of(store.name)) for store in (old, new)]
        found = Reconciler(archive, launcher, folder, say).reconcile(ends[0], ends[1], comparison)
    with suppress(OSError):  # an auditor's copy may be read-only
        Location.of(history.folder / record_name(old.name, new.name)).write(json.dumps(found).encode())
    return found


def reproduce(store: Location, launcher: Launcher, out: Location | None, inputs: Path | None) -> dict[str, Any]:
    """Give what `reproduce --json` prints. The new store is left in `out`, and the files in `inputs`."""
    if store.is_local and (runs := History(Path(store.address)).runs()):
        store = store / runs[-1]["store"]
    if not (history := History.holding(store)):
        raise InputError(f"{store} is no run of a history. Give one that `geodask assess` made, within its folder.")
    archive, [entry] = Archive(history.folder), [run for run in history.runs() if run["store"] == store.name]
    if not (kept := archive.list_of(store.name)):
        raise InputError(
            f"{history.folder} has no inputs of {store.name}, which geodask {entry.get('version')} made. They are kept "
            "from 0.3.0 on, in its folder `inputs`."
        )
    if inputs and inputs.exists() and (not inputs.is_dir() or any(inputs.iterdir())):
        raise InputError(f"--inputs {inputs} is not empty. Give a new folder.")
    if out and out.exists():
        raise InputError(f"--out {out} exists. Give a new store.")
    with _workplace(history) as folder:
        source, again = (
            Snapshot.of(kept, archive).restore(archive, inputs or folder),
            out or Location.of(folder / "run.zarr"),
        )
        if count := entry.get("realizations"):
            source = source.starting_at(count, may_grow=False)
        launcher.run(source, again, schedules=kept.schedules)
        totals = _totals(entry["totals"], store, again)
        maps = compare_stores(store, again)["maps"] if store.exists() and not totals else {}
        codes = [describe_code(entry["version"], entry.get("code")), code_of(read_complete_attributes(again))]
    if not (totals or maps):
        raise InputError(f"{store} has no totals, and no maps to compare. `geodask compare` has its other results.")
    moved = [name for name, own in maps.items() if own["largest"]]
    found = {"store": store.address, "agrees": not moved and all(total["agrees"] for total in totals.values())}
    return found | {"totals": totals, "maps": moved, "versions": codes, "study": inputs and str(source.path)}


def _totals(recorded: dict[str, Any], store: Location, again: Location) -> dict[str, Any]:
    """Hold the figures against the record and, while the store is there, each realization against it."""
    made, runs = summarize(again)["totals"], [StoredRun(each) for each in (store, again) if each.exists()]
    totals = {}
    for name, old in recorded.items():
        before, after = ({label: own.get(label) for label in FIGURES} for own in (old, made.get(name, {})))
        values = [np.array(list(own.values()), float) for own in (before, after)]
        if len(runs) == 2 and all(f"totals/{name}" in run for run in runs):
            values = [np.r_[own, run["totals"][name].values] for own, run in zip(values, runs, strict=True)]
        difference = _difference(*values)
        totals[name] = {"unit": old["unit"], "before": before, "after": after, "difference": difference}
        totals[name]["agrees"] = difference is not None and difference <= TOLERANCE
    return totals


def _difference(old: np.ndarray, new: np.ndarray) -> float | None:
    """Give the largest, as a share of the total's size; or None if they cannot be compared."""
    if old.shape != new.shape or (np.isnan(old) != np.isnan(new)).any():
        return None
    old, new = np.nan_to_num(old), np.nan_to_num(new)
    return float(np.abs(new - old).max() / (max(np.abs(old).max(), np.abs(new).max()) or 1))
