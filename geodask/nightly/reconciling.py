"""From one run's figures to another's, a kind of input at a time.

Each step is a run of the old study with more of the new one's inputs, on the same random numbers. The last step ends in
the new store itself, so the steps add up, and a change of one kind alone needs no run.
"""

import hashlib
import shutil
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import combinations
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from geodask.engine.changes import changes_of
from geodask.engine.claim import CODE
from geodask.engine.comparison import noise_of
from geodask.errors import InputError, RunError
from geodask.model.units import FORECAST_VOLUMES, REPORTED_VOLUMES, VOLUME_UNIT
from geodask.nightly.causes import Causes
from geodask.nightly.changes import changes_by_step
from geodask.nightly.keeping import Snapshot
from geodask.nightly.launching import Launcher
from geodask.numerics.arrays import Array
from geodask.store.kept import Archive, Kept
from geodask.store.location import Location
from geodask.store.metadata import as_json, read_complete_attributes
from geodask.store.reading import open_root
from geodask.store.reconciliations import STEPS, Figures, Reconciliation, added_up, step_of
from geodask.store.summary import describe_total, leading_total

_VOLUMES = (*REPORTED_VOLUMES, "yet_to_find", "total_oil")
_ULTIMATE = {remaining: ultimate for ultimate, _, remaining in FORECAST_VOLUMES.values()}


class End(NamedTuple):
    name: str
    store: Location
    kept: Kept | None


@dataclass(frozen=True, eq=False)
class _Point:
    """A run on the way."""

    store: Location
    attributes: dict[str, Any]
    totals: dict[str, Array]
    units: dict[str, str]

    @classmethod
    def at(cls, store: Location) -> "_Point":
        root = open_root(store, attributes := read_complete_attributes(store))
        arrays = {x: root["totals"][x] for x in attributes["contents"].get("totals", ()) if x != "realization"}
        totals = {name: np.asarray(array[:], float) for name, array in arrays.items()}
        return cls(store, attributes, totals, {name: array.attrs["units"] for name, array in arrays.items()})

    def values(self, total: str) -> Array:
        """With nothing produced, all that is recoverable remains. Any other total that a run lacks counts as 0."""
        nothing = np.zeros(max(self.attributes["realizations"], 1))
        return self.totals.get(total, self.totals.get(_ULTIMATE.get(total, ""), nothing))

    @property
    def is_of_this_code(self) -> bool:
        return bool(self.attributes["versions"]["code"] == CODE)


def _totals_of(old: _Point, new: _Point) -> dict[str, str]:
    """Give the units of the volumes, the leading one first; or, where there are none, those of the other totals."""
    findings = new.attributes["findings"]
    booked = [own["total"] for own in findings.get("booking", {}).get("volumes", {}).values()]
    leading = [leading_total(findings)] if "forecast" in findings else [*booked, leading_total(findings)]
    volumes = {name: VOLUME_UNIT for name in (*leading, *_VOLUMES) if name and name in old.totals | new.totals}
    return volumes or {name: unit for name, unit in new.units.items() if old.units.get(name) == unit}


def _between(old: _Point, new: _Point, totals: Collection[str]) -> Figures:
    are_paired = noise_of(old.attributes) == noise_of(new.attributes)
    found = {}
    for name in totals:
        before, after = old.values(name), new.values(name)
        is_rounding = before.shape == after.shape and np.allclose(before, after, rtol=1e-13, atol=0)
        found[name] = changes_of(before, before if is_rounding else after, are_paired=are_paired or is_rounding)
    return found


@dataclass
class Reconciler:
    archive: Archive
    launcher: Launcher
    folder: Path  # for the runs on the way. A later walk resumes those that it finds there
    say: Callable[[str], None]
    _obstacles: list[str] = field(default_factory=list)
    _may_do_better: bool = False

    def reconcile(self, old: End, new: End, comparison: dict[str, Any]) -> Reconciliation:
        first, last = _Point.at(old.store), _Point.at(new.store)
        snapshots = [Snapshot.of(x, self.archive) for x in (old.kept, new.kept)] if old.kept and new.kept else None
        changes, totals = (
            changes_by_step([first.attributes, last.attributes], snapshots, comparison),
            _totals_of(first, last),
        )
        # What no input explains, such as another NumPy, is the software's.
        legs = [(list(changes) or ["version"], first, last)]
        if len(changes) > 1 and snapshots:
            legs = list(self._walk([x for x in changes if x != "version"], (old, new), (first, last), snapshots))
        elif len(changes) > 1:
            self._obstacles.append("the history has no inputs of a run that an earlier geodask made.")
        steps = []
        for name in STEPS:
            own = [leg for leg in legs if leg[0][0] == name]
            figures = added_up([_between(start, end, totals) for _, start, end in own], totals)
            others = list(dict.fromkeys(other for kinds, _, _ in own for other in kinds[1:]))
            told = [line for kind in (name, *others) for line in changes.get(kind, ())] if own else []
            if not told and any(figure["change"] for total in figures.values() for figure in total.values()):
                told = ["the machine, or the libraries"]
            steps.append(step_of(name, told, figures, others))
        ends = {
            name: {"unit": unit, "before": _figures(first.values(name)), "after": _figures(last.values(name))}
            for name, unit in totals.items()
        }
        remarks = [f"Some steps could not be told apart: {reason}" for reason in self._obstacles[:1]]
        remarks *= any(step["together_with"] for step in steps)
        found = {"runs": [old.name, new.name], "totals": ends, "steps": steps, "remarks": remarks}
        return dict(as_json(found | {"is_final": not self._may_do_better}))

    def _walk(
        self, kinds: list[str], ends: Sequence[End], points: Sequence[_Point], snapshots: Sequence[Snapshot]
    ) -> Iterator[tuple[list[str], _Point, _Point]]:
        """Only this geodask can run. So the walk is made by it, and what it makes of each end is the version's step."""
        (first, last), causes = points, Causes([point.attributes["study"] for point in points])
        starts = [
            point if point.is_of_this_code else self._run(snapshot, f"{end.name} again", [], point, end.kept)
            for end, point, snapshot in zip(ends, points, snapshots, strict=True)
        ]
        here, goal = (start or point for start, point in zip(starts, points, strict=True))
        yield from ((["version"], *pair) for pair in ((first, here), (goal, last)) if pair[0] is not pair[1])
        done: list[str] = []
        while left := [kind for kind in kinds if kind not in done]:
            # A step that makes no study by itself, such as a new well's production, waits or is joined to another.
            for taken in (list(each) for count in range(1, len(left) + 1) for each in combinations(left, count)):
                mixture, title = _mixed(causes, snapshots, done + taken), " and ".join(STEPS[x] for x in taken)
                earlier = [here.store, goal.store]
                there = goal if taken == left else self._run(mixture, f"the step of {title}", earlier, goal)
                if there:
                    break
            assert there is not None
            crosses_versions = here.attributes["versions"]["code"] != there.attributes["versions"]["code"]
            yield taken + ["version"] * crosses_versions, here, there
            here, done = there, done + taken

    def _run(
        self, snapshot: Snapshot, title: str, earlier: list[Location], like: _Point, kept: Kept | None = None
    ) -> _Point | None:
        """A study with a precision takes the count of the run that it is `like`, so that their draws pair."""
        count = max(like.attributes["realizations"], 1)
        self.say(f"Reconciling: running {title}.")
        name = hashlib.sha256(repr((snapshot.keys, snapshot.files, CODE, kept, count)).encode()).hexdigest()[:16]
        store, files = Location.of(self.folder / f"{name}.zarr"), self.folder / "files"
        shutil.rmtree(files, ignore_errors=True)
        try:
            source = snapshot.restore(self.archive, files).starting_at(count, may_grow=False)
            self.launcher.run(source, store, earlier=earlier, schedules=kept.schedules if kept else None)
        except (InputError, RunError) as error:
            self._obstacles.append(str(error).rpartition(f"{snapshot.path.name}: ")[2])
            self._may_do_better |= isinstance(error, RunError)
            self.say(f"That cannot be run by itself: {self._obstacles[-1]}")
            return None
        return _Point.at(store)


def _figures(values: Array) -> dict[str, float]:
    return {label: value for label, value in describe_total(values, "").items() if isinstance(value, float)}


def _mixed(causes: Causes, snapshots: Sequence[Snapshot], steps: Collection[str]) -> Snapshot:
    """A file that only one of the two has is there for whichever keys name it."""
    (old, new), files = snapshots, {}
    for path, step in (causes.of_files(list(old.files)) | causes.of_files(list(new.files))).items():
        wanted, other = (new, old) if step in steps else (old, new)
        if path in wanted.files or causes.is_named(path):
            files[path] = (other.files | wanted.files)[path]
    return Snapshot(
        new.path, causes.mixed(old.keys, new.keys, steps), files, (new if "production" in steps else old).day
    )
