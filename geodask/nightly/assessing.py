"""One assessment: run the study if anything changed, publish the result, and compare it with the last."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from geodask.comparing import compare_stores
from geodask.engine.claim import CODE
from geodask.errors import InputError, RunError
from geodask.inputs.files import resolve
from geodask.io.files import file_digest, listing_digest
from geodask.model.units import FORECAST_VOLUMES, PERCENTILES, figure, total_title
from geodask.nightly.alerts import Outbox, webhook_in
from geodask.nightly.deadline import within
from geodask.store.differences import describe_changes
from geodask.store.history import History
from geodask.store.location import Location
from geodask.store.locking import locked
from geodask.store.metadata import code_of, read_complete_attributes, timestamp
from geodask.store.summary import summarize
from geodask.study.file import StudyFile, load_study
from geodask.version import VERSION, describe_code

_VOLUMES = ["in_place", "recoverable", "remaining", "free_gas", "recoverable_gas", "remaining_gas"]
_VOLUMES += ["total_oil", "yet_to_find"]


@dataclass(frozen=True)
class Assessor:
    history: History
    run: Callable[[Path, Location, list[str]], None]  # a study into a store, which it may resume, after earlier ones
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
        source = None
        try:
            with locked(Location.of(self.history.record)), self._recording_failure():
                source = load_study(study)
                with within(source.study.assessment.max_minutes):
                    return self._assess(source)
        except (Exception, KeyboardInterrupt) as error:
            if _webhook(source, study):
                self._outbox.add(_failure_alert(source.name if source else study.stem, error))
            raise
        finally:
            if url := _webhook(source, study):
                self._outbox.deliver(url)

    @property
    def _outbox(self) -> Outbox:
        return Outbox(self.history.folder / "undelivered", self.log)

    @contextmanager
    def _recording_failure(self) -> Iterator[None]:
        try:
            yield
        except (Exception, KeyboardInterrupt) as error:
            self.history.append({"time": timestamp(), "status": "failed", "error": _explained(error)})
            self.log(f"Failed; the latest result stays in place. {_explained(error)}")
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
        self.run(source.path, unpublished, [self._store(last["store"]).address] if last else [])
        unpublished.sync()  # before older runs are pruned
        Path(unpublished.address).rename(self.history.folder / name)
        outcome, settings = self._outcome(name, changed=True), source.study.assessment
        self.report(self._store(name), Path(outcome["report"]))
        if last:
            outcome["alerts"] = _alerts(last["totals"], outcome["totals"], settings.alert_percent)
            outcome["comparison"] = self._compare(last["store"], name)
        if outcome["alerts"] and settings.webhook:  # before the record, after which no night would raise it again
            text = " ".join([f"{source.name}:", *outcome["alerts"], *outcome["caveats"]])
            self._outbox.add(outcome | {"time": time, "text": text})
        entry = {"time": time, "status": "changed", "store": name, "reasons": reasons, "version": VERSION, "code": CODE}
        entry |= {"input_hashes": read_complete_attributes(self._store(name))["input_hashes"]}
        self.history.append(entry | {key: outcome[key] for key in ("totals", "caveats", "alerts")})
        self.history.point_to(name)
        self.log(f"Published {name}.")
        for removed in self.history.prune(settings.keep_runs) if settings.keep_runs else ():
            self.log(f"Removed {removed}: keep_runs is {settings.keep_runs}.")
        for alert in outcome["alerts"]:
            self.log(f"Alert: {alert}")
        return outcome

    def _store(self, name: str) -> Location:
        return Location.of(self.history.folder / name)

    def _reasons_to_run(self, source: StudyFile, last: dict[str, Any] | None) -> list[str]:
        """Say what has changed, from hashes alone, so that an unchanged night takes a moment."""
        if last is None:
            return ["this is the first assessment"]
        try:
            stored = read_complete_attributes(self._store(last["store"]))
            summarize(self._store(last["store"]))
        except InputError:
            return ["the latest store is gone or damaged"]
        hashes = {given: _digest_of(given, source) for given in stored["input_hashes"]}
        reasons = describe_changes(stored, source.describe() | {"input_hashes": hashes})
        before, now = code_of(stored), describe_code(VERSION, CODE)
        if before != now:
            reasons.append(f"geodask was {before} and is {now}")
        return reasons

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
            return compare_stores(self._store(old), self._store(new))
        except InputError as error:
            self.log(f"No comparison with the last run: {error}")
            return None


def _digest_of(given: str, source: StudyFile) -> str:
    """Fingerprint an input as a run does, which takes a field's logs and surveys as sets of files."""
    wells = source.study.wells
    digest = listing_digest if wells and given in (wells.path, wells.intervals, wells.surveys) else file_digest
    return digest(resolve(source.path.parent, given))


def _webhook(source: StudyFile | None, study: Path) -> str | None:
    return source.study.assessment.webhook if source else webhook_in(study)


def _failure_alert(name: str, error: BaseException) -> dict[str, Any]:
    reason = _explained(error)
    text = f"{name}: the assessment failed. {reason}"
    return {"name": name, "status": "failed", "time": timestamp(), "error": reason, "alerts": [text], "text": text}


def _explained(error: BaseException) -> str:
    if isinstance(error, KeyboardInterrupt):
        return "it was stopped by a signal."
    return str(error) if isinstance(error, InputError | RunError) else f"{type(error).__name__}: {error}"


def _alerts(before: dict[str, Any], after: dict[str, Any], limit: float | None) -> list[str]:
    """Name the volumes that moved beyond the limit; where there are no volumes, the variables' means."""
    if limit is None:
        return []
    alerts = []
    for name in [name for name in _VOLUMES if name in after] or list(after):
        used = _produced_since(before, after, name)
        for label in PERCENTILES if name in before else ():
            old, new = before[name][label], after[name][label]
            if abs(new + used - old) > limit / 100 * abs(old):
                moved = f"from {figure(old)} to {figure(new)} {after[name]['unit']}".strip()
                beyond = f" beyond the {figure(used)} that was produced" if used else ""
                alerts.append(f"{total_title(name)} {label} moved {moved}, by more than {limit:g} %{beyond}.")
    return alerts


def _produced_since(before: dict[str, Any], after: dict[str, Any], name: str) -> float:
    """What remains falls by what is produced, and that is no news."""
    for _, produced, remaining in FORECAST_VOLUMES.values():
        if name == remaining and produced in before:
            return max(float(after[produced]["P50"] - before[produced]["P50"]), 0)
    return 0
