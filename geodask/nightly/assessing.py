"""One assessment: run the study if anything changed, reconcile it with the last run, and publish it."""

import json
from collections.abc import Callable
from contextlib import ExitStack, suppress
from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import Any

from geodask.comparing import compare_stores
from geodask.engine.claim import CODE
from geodask.errors import InputError
from geodask.inputs.files import resolve
from geodask.io.files import files_behind
from geodask.nightly.alerts import Outbox, deliver
from geodask.nightly.deadline import within
from geodask.nightly.keeping import files_beside, keep_inputs, schedules_of
from geodask.nightly.launching import Launcher
from geodask.nightly.losses import find_losses
from geodask.nightly.moves import alert_text, alerts_of, booking_alerts
from geodask.nightly.nights import Night, explained, in_turn
from geodask.nightly.publishing import Publication, finish_publications
from geodask.nightly.reconciling import End, Reconciler
from geodask.nightly.units import units_of
from geodask.nightly.webhooks import Subject
from geodask.store.differences import describe_changes
from geodask.store.history import History
from geodask.store.kept import Archive, Kept, list_name
from geodask.store.location import Location
from geodask.store.metadata import code_of, read_complete_attributes, timestamp
from geodask.store.reconciliations import Provenance, Reconciliation, provenance_of, record_name
from geodask.store.summary import summarize
from geodask.store.validations import find_validation
from geodask.study.file import StudyFile, load_study
from geodask.version import VERSION, describe_code

Entry = dict[str, Any]  # a line of the record
Outcome = dict[str, Any]  # what `assess --json` prints
_UNDELIVERED = "undelivered"


@dataclass
class Assessor:
    history: History
    launcher: Launcher
    report: Callable[[Location, Path, Provenance], None]
    say: Callable[[str], None]
    accepts_losses: bool = False
    units: str | None = None  # of the alerts: "metric" or "field", or else the study's
    outbox: Outbox = field(init=False)

    def log(self, message: str) -> None:
        with suppress(OSError):  # a full disk must not keep the failure from being told
            self.say(message)
        with suppress(OSError), (self.history.folder / "assess.log").open("ab") as log:
            log.write(f"{timestamp()} {message}\n".encode(errors="backslashreplace"))

    def assess(self, study: Path, *, is_heard: bool | None = None, name: str | None = None) -> Outcome:
        """A caller that says whether it `is_heard` takes the alerts from `outbox`, and sends them itself."""
        subject, self.outbox = Subject.of(study), Outbox(self.history.folder / _UNDELIVERED)
        # A study that cannot be read may have a webhook again tomorrow.
        is_ever_heard = bool(subject.webhook or not subject.is_loaded) if is_heard is None else is_heard
        night = Night(
            self.history, self.outbox, subject.name if subject.is_loaded else name or subject.name, is_ever_heard
        )
        with ExitStack() as stack:
            try:
                stack.enter_context(in_turn(self.history, self.say))
                night.begin()
                finish_publications(self.history)
                source = load_study(study)
                with within(source.study.assessment.max_minutes):
                    outcome = self._assess(source, night)
                night.end()
                return outcome
            except (Exception, KeyboardInterrupt) as error:
                if isinstance(error, KeyboardInterrupt) and self.outbox.is_ours and night.entry():  # its work is done
                    finish_publications(self.history)
                    night.end()
                    raise
                night.fail(error)
                self.log(f"Failed; the latest result stays in place. {explained(error)}")
                raise
            finally:
                if subject.webhook and is_heard is None:
                    deliver(self.outbox.waiting(), subject.webhook, self.log)

    @property
    def _archive(self) -> Archive:
        return Archive(self.history.folder)

    def _store(self, name: str) -> Location:
        return Location.of(self.history.folder / name)

    def _end(self, run: Entry) -> End:
        kept = None
        with suppress(InputError):  # a damaged list must not stop the nights
            kept = self._archive.list_of(run["store"])
        return End(run["store"], self._store(run["store"]), kept)

    def _assess(self, source: StudyFile, night: Night) -> Outcome:
        last = next(reversed(self.history.runs()), None)
        old = self._end(last) if last else None
        reasons = _reasons_to_run(source, old.store, old.kept) if old else ["this is the first assessment"]
        if last and not reasons:
            return self._leave_unchanged(source, last, night)
        self.log(f"Running: {'; '.join(reasons)}.")
        new = End(self.history.free_name(night.time), self.history.unpublished, self._run(source, old))
        comparison = self._compare(old, new) if old else None
        losses = find_losses(old, new, self._archive, comparison) if old else []
        if last and losses and not self.accepts_losses:
            return self._hold(source, last, losses, night)
        entry = {"status": "changed", "store": new.name, "reasons": reasons, "version": VERSION, "code": CODE}
        entry |= {"accepted": losses} if losses else {}
        outcome: Outcome = self._outcome(new.name, new.store) | {"changed": True, "comparison": comparison}
        if last and (limit := source.study.assessment.alert_percent) is not None:
            units, unmetered = units_of(new.store, self.units), outcome.get("forecast", {}).get("unmetered", "")
            outcome["alerts"] = alerts_of(last["totals"], outcome["totals"], limit, units, unmetered)
            outcome["alerts"] += booking_alerts(last.get("booking", {}), outcome.get("booking", {}))
        self._publish(entry, outcome, new, self._reconcile(old, new, comparison) if old and comparison else None, night)
        self._tidy(source)
        for alert in outcome["alerts"]:
            self.log(f"Alert: {alert}")
        return outcome

    def _run(self, source: StudyFile, old: End | None) -> Kept:
        """A run that an earlier night completed and did not publish is taken as it is, while its inputs stand."""
        store, kept = self.history.unpublished, list[Kept]()

        def keep(hashes: dict[str, str]) -> None:
            kept.append(keep_inputs(source, hashes, self._archive))

        if not _reasons_to_run(source, store, None):
            keep(read_complete_attributes(store)["input_hashes"])
        if not kept or (old and old.kept and old.kept.beside != kept[0].beside):
            source = _from_the_last_count(source, old)
            self.launcher.run(source, store, overwrite=True, earlier=[old.store] if old else [], on_read=keep)
        for message in summarize(store)["warnings"]:
            self.log(f"Warning: {message}")
        return replace(kept[-1], schedules=schedules_of(store))

    def _compare(self, old: End, new: End) -> dict[str, Any] | None:
        try:
            return compare_stores(old.store, new.store) | {"stores": [old.store.address, self._store(new.name).address]}
        except InputError as error:
            self.log(f"No comparison with the last run: {error}")
            return None

    def _reconcile(self, old: End, new: End, comparison: dict[str, Any]) -> Reconciliation | None:
        try:
            reconciler = Reconciler(self._archive, self.launcher, self.history.steps, self.log)
            found = reconciler.reconcile(old, new, comparison)
        except InputError as error:
            self.log(f"No reconciliation with the last run: {error}")
            return None
        comparison["reconciliation"] = found["steps"]
        return found

    def _publish(self, entry: Entry, outcome: Outcome, new: End, walk: Reconciliation | None, night: Night) -> None:
        assert new.kept is not None
        files = Publication(self.history, new.name)
        files.add(list_name(new.name), new.kept.as_bytes())
        if walk:
            files.add(record_name(*walk["runs"]), json.dumps(walk).encode())
        if outcome["alerts"] and night.is_heard:
            text = alert_text(outcome, entry["reasons"], walk, units_of(new.store, self.units))
            alert = outcome | {"time": night.time, "text": text}
            files.add(f"{_UNDELIVERED}/{night.id}.json", json.dumps(alert).encode())
        self.report(new.store, files.folder / Path(outcome["report"]).name, Provenance(new.kept, walk))
        files.sync()
        entry |= {key: read_complete_attributes(new.store)[key] for key in ("input_hashes", "realizations")}
        night.record(
            entry | {key: outcome[key] for key in ("totals", "caveats", "alerts", "booking") if key in outcome}
        )
        files.finish()
        self.log(f"Published {new.name}.")

    def _leave_unchanged(self, source: StudyFile, last: Entry, night: Night) -> Outcome:
        outcome = self._outcome(last["store"], store := self._store(last["store"]))
        test, page = find_validation(store, read_complete_attributes(store)), Path(outcome["report"])
        if not page.is_file() or (
            test and datetime.fromisoformat(test["created"]).timestamp() >= page.stat().st_mtime - 1
        ):
            self.report(store, page, provenance_of(store))
            self.log("The report was gone, or older than a blind-well test, and is made again.")
        self.history.point_to(last["store"])
        night.record({key: last[key] for key in ("store", "input_hashes")} | {"status": "unchanged"})
        self.log(f"Unchanged since {last['time']}.")
        self._tidy(source)
        return outcome

    def _hold(self, source: StudyFile, last: Entry, losses: list[str], night: Night) -> Outcome:
        text = (
            f"{source.name}: the run is held, since data is missing: {'; '.join(losses[:12])}"
            f"{f'; and {len(losses) - 12} more' * (len(losses) > 12)}. The result of {last['time']} stays in place. "
            "Mend the files or, if this is meant, run `geodask assess` with --accept."
        )
        held = {"status": "held", "losses": losses, "alerts": [text]}
        if night.is_heard:
            self.outbox.add(night.id, held | {"name": source.name, "time": night.time, "text": text})
        night.record(held)
        self.log(text)
        with suppress(InputError):  # the last store may be gone
            held = self._outcome(last["store"], self._store(last["store"])) | held
        return {"name": source.name, "changed": False, "comparison": None} | held

    def _tidy(self, source: StudyFile) -> None:
        self.history.clear_workings()
        keep = source.study.assessment.keep_runs
        for removed in self.history.prune(keep) if keep else ():
            self.log(f"Removed {removed}: keep_runs is {keep}.")

    def _outcome(self, name: str, store: Location) -> Outcome:
        place = Path(self._store(name).address)
        rest = {"changed": False, "report": str(place.with_suffix(".html")), "alerts": [], "comparison": None}
        return summarize(store) | {"store": str(place)} | rest


def _from_the_last_count(source: StudyFile, old: End | None) -> StudyFile:
    """While the precision stands, the count does not fall. Or a figure would move for no cause in the field."""
    with suppress(InputError):  # the last store may be gone
        last = read_complete_attributes(old.store) if old else None
        if last and last["study"].get("precision") == source.study.precision:
            return source.starting_at(min(max(last["realizations"], source.realizations), source.study.realizations))
    return source


def _reasons_to_run(source: StudyFile, store: Location, kept: Kept | None) -> list[str]:
    """Say what has changed, from hashes alone, so that an unchanged night takes a moment."""
    try:
        stored = read_complete_attributes(store)
        summarize(store)
    except InputError:
        return ["the latest store is gone or damaged"]
    place = partial(resolve, source.path.parent)
    changed = {path: "" for path, digest in stored["input_hashes"].items() if files_behind(place(path), digest) is None}
    reasons = describe_changes(stored, source.describe() | {"input_hashes": changed})
    if kept and not reasons:
        beside = files_beside(source.path.parent, stored["input_hashes"])
        reasons += [f"{name} is new" for name in beside if name not in kept.beside]
    if (before := code_of(stored)) != (now := describe_code(VERSION, CODE)):
        reasons.append(f"geodask was {before} and is {now}")
    return reasons
