"""One assessment: run the study if anything changed, publish the result, and compare it with the last."""

import json
import urllib.request
from collections.abc import Callable
from dataclasses import dataclass
from http.client import HTTPException
from pathlib import Path
from typing import Any

from geodask.engine.comparison import compare_stores
from geodask.errors import InputError, RunError
from geodask.io.files import file_digest
from geodask.model.units import PERCENTILES, figure, total_title
from geodask.pipeline import load_study
from geodask.stages import STAGES
from geodask.store.differences import describe_changes
from geodask.store.history import History
from geodask.store.location import Location
from geodask.store.locking import locked
from geodask.store.metadata import read_complete_attributes, timestamp
from geodask.store.summary import summarize
from geodask.study.load import StudyFile
from geodask.version import VERSION

_WEBHOOK_SECONDS = 15
_VOLUMES = ("in_place", "recoverable", "free_gas", "recoverable_gas", "total_oil", "yet_to_find")


@dataclass(frozen=True)
class Assessor:
    history: History
    run: Callable[[Path, Location], None]  # a study into a store, replacing or resuming it
    report: Callable[[Location, Path], None]
    say: Callable[[str], None]

    def log(self, message: str) -> None:
        self.say(message)
        with (self.history.folder / "assess.log").open("a", encoding="utf-8", errors="backslashreplace") as log:
            log.write(f"{timestamp()} {message}\n")

    def assess(self, study: Path) -> dict[str, Any]:
        try:
            self.history.folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"--history {self.history.folder}: {error.strerror}. Give a folder.") from None
        with locked(Location.of(self.history.record)):
            try:
                return self._assess(load_study(study))
            except (InputError, RunError) as error:
                self.history.append({"time": timestamp(), "status": "failed", "error": str(error)})
                self.log(f"Failed; the latest result stays in place. {error}")
                raise

    def _assess(self, source: StudyFile) -> dict[str, Any]:
        last, time = next(reversed(self.history.runs()), None), timestamp()
        reasons = self._reasons_to_run(source, last)
        if last and not reasons:
            self.history.append(
                {key: last[key] for key in ("store", "input_hashes")} | {"time": time, "status": "unchanged"}
            )
            self.history.point_to(last["store"])
            self.log(f"Unchanged since {last['time']}.")
            return self._outcome(last["store"], changed=False)
        self.log(f"Running: {'; '.join(reasons)}.")
        name, unpublished = self.history.free_name(time), Location.of(self.history.folder / ".running.zarr")
        self.run(source.path, unpublished)
        Path(unpublished.address).rename(self.history.folder / name)
        outcome, settings = self._outcome(name, changed=True), source.study.assessment
        self.report(self._store(name), Path(outcome["report"]))
        if last:
            outcome["alerts"] = _alerts(last["totals"], outcome["totals"], settings.alert_percent)
            outcome["comparison"] = self._compare(last["store"], name)
        entry = {"time": time, "status": "changed", "store": name, "reasons": reasons, "version": VERSION}
        entry |= {"input_hashes": read_complete_attributes(self._store(name))["input_hashes"]}
        self.history.append(entry | {key: outcome[key] for key in ("totals", "alerts")})
        self.history.point_to(name)
        self.log(f"Published {name}.")
        for removed in self.history.prune(settings.keep_runs) if settings.keep_runs else ():
            self.log(f"Removed {removed}: keep_runs is {settings.keep_runs}.")
        for alert in outcome["alerts"]:
            self.log(f"Alert: {alert}")
        if outcome["alerts"] and settings.webhook:
            self._call(settings.webhook, outcome | {"text": f"{source.name}: {' '.join(outcome['alerts'])}"})
        return outcome

    def _store(self, name: str) -> Location:
        return Location.of(self.history.folder / name)

    def _reasons_to_run(self, source: StudyFile, last: dict[str, Any] | None) -> list[str]:
        """From hashes alone, so that an unchanged night takes a moment."""
        if last is None:
            return ["this is the first assessment"]
        try:
            stored = read_complete_attributes(self._store(last["store"]))
            summarize(self._store(last["store"]))
        except InputError:
            return ["the latest store is gone or damaged"]
        hashes = {given: file_digest(source.resolve(given)) for given in stored["input_hashes"]}
        reasons = describe_changes(stored, source.describe() | {"input_hashes": hashes})
        return reasons + [f"geodask was {last['version']} and is {VERSION}"] * (last["version"] != VERSION)

    def _outcome(self, name: str, *, changed: bool) -> dict[str, Any]:
        report = Path(self._store(name).address).with_suffix(".html")
        return summarize(self._store(name)) | {
            "changed": changed,
            "report": str(report),
            "alerts": [],
            "comparison": None,
        }

    def _compare(self, old: str, new: str) -> dict[str, Any] | None:
        try:
            return compare_stores(self._store(old), self._store(new), STAGES)
        except InputError as error:
            self.log(f"No comparison with the last run: {error}")
            return None

    def _call(self, url: str, content: dict[str, Any]) -> None:
        try:
            request = urllib.request.Request(url, json.dumps(content).encode(), {"Content-Type": "application/json"})
            urllib.request.urlopen(request, timeout=_WEBHOOK_SECONDS).close()
        except (OSError, ValueError, HTTPException) as error:
            # The URL is often a secret, so it stays out of the log.
            self.log(f"The webhook could not be called: {getattr(error, 'reason', type(error).__name__)}.")


def _alerts(before: dict[str, Any], after: dict[str, Any], limit: float | None) -> list[str]:
    """For the volumes; where there are none, for the variables' means."""
    alerts = []
    for name in [name for name in _VOLUMES if name in after] or list(after):
        for label in PERCENTILES if limit is not None and name in before else ():
            old, new = before[name][label], after[name][label]
            if limit is not None and abs(new - old) > limit / 100 * abs(old):
                moved = f"from {figure(old)} to {figure(new)} {after[name]['unit']}".strip()
                alerts.append(f"{total_title(name)} {label} moved {moved}, by more than {limit:g} %.")
    return alerts
