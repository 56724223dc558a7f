"""A company's night: every study in a folder, their sum, one alert and one page."""

from collections.abc import Callable, Sequence
from contextlib import ExitStack, suppress
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

from geodask.errors import InputError, counted
from geodask.inputs.toml_files import parse_toml
from geodask.io.text import read_text
from geodask.nightly.alerts import Outbox, Waiting, deliver
from geodask.nightly.assessing import Assessor
from geodask.nightly.audience import Audience
from geodask.nightly.nights import explained, in_turn
from geodask.nightly.rolling_up import roll_up, sum_lines
from geodask.nightly.units import units_of_company
from geodask.nightly.webhooks import Subject
from geodask.store.history import History
from geodask.store.metadata import timestamp
from geodask.study.file import slug_of
from geodask.study.model import Study

RECORD, PAGE = "company.jsonl", "company.html"
_UNDELIVERED, _LINES_OF_A_FIELD = ".undelivered", 10


def studies_in(folder: Path, history: Path) -> list[Path]:
    """Give those in the folder and in the folders directly within it. A file that is no valid TOML may be one."""
    files = [file for pattern in ("*", "*/*") for file in folder.glob(pattern) if file.suffix.lower() == ".toml"]
    shown = [file for file in files if not any(part[0] in ".~" for part in file.relative_to(folder).parts)]
    is_apart = history.resolve() != folder.resolve()
    return sorted(x for x in shown if not (is_apart and x.parent.resolve() == history.resolve()) and _is_study(x))


def _is_study(file: Path) -> bool:
    try:
        keys = parse_toml(file, read_text(file))
    except InputError:
        return True
    is_a_cluster = "kind" in keys and not set(keys) & {"grid", "wells", "data", "production"}
    return not is_a_cluster and (not keys or bool(set(keys) & set(Study.model_fields)))


@dataclass
class _Field:
    study: str  # as from the folder
    subject: Subject
    name: str  # of its history
    status: str = "not run"
    error: BaseException | None = None
    alerts: list[str] = field(default_factory=list)
    waiting: list[Waiting] = field(default_factory=list)

    @classmethod
    def of(cls, study: Path, folder: Path) -> "_Field":
        return cls(study.relative_to(folder).as_posix(), subject := Subject.of(study), slug_of(subject.name))

    def fail(self, error: BaseException) -> None:
        """For a failure that its own history does not record."""
        self.status, self.error = "failed", error
        self.waiting.append(_passing(f"{self.study}: {explained(error)}"))


def _passing(text: str) -> Waiting:
    """An alert that is not kept, since its cause raises it again."""
    return Waiting({"status": "failed", "alerts": [text], "text": text}, lambda: None)


@dataclass(frozen=True)
class Company:
    assessor: Assessor  # whose history is the folder of all the histories
    page: Callable[[dict[str, Any], Path], None]

    def assess(self, folder: Path) -> dict[str, Any]:
        """Give what `assess --json` prints. A study that fails keeps its last result in the sums."""
        history = History(self.assessor.history.folder, RECORD)
        if self.assessor.history.record.exists():
            raise InputError(f"--history {history.folder} is one study's. Give the folder's studies another.")
        if not (studies := studies_in(folder, history.folder)):
            raise InputError(f"{folder} holds no study. Give a folder with .toml files, in it or one level down.")
        fields = [_Field.of(study, folder) for study in studies]
        night, trouble = dict[str, Any](name=folder.resolve().name, time=timestamp()), None
        outbox = Outbox(history.folder / _UNDELIVERED)
        with ExitStack() as stack:
            with suppress(OSError):  # each study then fails by itself, and is told of
                stack.enter_context(in_turn(history, self.assessor.say))
                outbox.is_ours = True
            earlier = history.entries()
            _settle_names(fields, {own["study"]: own["name"] for entry in earlier for own in entry["fields"]})
            audience = Audience.of({own.name: own.subject.webhook for own in fields}, earlier)
            last = {own["name"] for entry in earlier[-1:] for own in entry["fields"] if "store" in own}
            night["gone"] = sorted(last - {own.name for own in fields})
            try:
                for own in (own for own in fields if not own.error):
                    self._assess(folder, own, is_heard=audience.is_heard(own.name))
                for name in filter(audience.is_heard, night["gone"]):
                    alert = _passing(f"{name} has no study any more, and leaves the sums.").alert | {"name": name}
                    outbox.add(f"{len(earlier):06}-{name}", alert)
                night |= roll_up(history.folder, list(map(_described, fields))) | {"report": str(history.folder / PAGE)}
                history.append(night | {"audience": audience.as_recorded})
                self.page(night, history.folder / PAGE)
            except (Exception, KeyboardInterrupt) as error:
                trouble = explained(error)
                raise
            finally:
                self._tell(night, fields, audience, outbox, trouble)
        return night

    def _assess(self, folder: Path, own: _Field, *, is_heard: bool) -> None:
        history = History(self.assessor.history.folder / own.name)
        assessor = replace(self.assessor, history=history, say=lambda text: self.assessor.say(f"{own.name}: {text}"))
        try:
            outcome = assessor.assess(folder / own.study, is_heard=is_heard, name=own.name)
            own.status = "held" if outcome["status"] == "held" else "changed" if outcome["changed"] else "unchanged"
            own.alerts = outcome["alerts"]
        except Exception as error:
            own.status, own.error = "failed", error
        finally:
            own.waiting = assessor.outbox.waiting()

    def _tell(
        self, night: dict[str, Any], fields: Sequence[_Field], audience: Audience, outbox: Outbox, trouble: str | None
    ) -> None:
        """Of a failure that no webhook is told of tonight, each hears that there is one."""
        unheard = [x for x in fields if x.error and not any(audience.hears(own, x.name) for own in audience.webhooks)]
        for digest, webhook in audience.webhooks.items():
            own = [each for each in fields if audience.hears(digest, each.name)]
            waiting = [alert for each in own for alert in each.waiting]
            waiting += [each for each in outbox.waiting() if audience.hears(digest, each.alert["name"])]
            hears_all = len(own) == len(fields) and all(audience.hears(digest, name) for name in night["gone"])
            waiting += [_passing("Another study of this folder failed. Its log says why.")] * bool(unheard)
            waiting += [_passing(f"The night was not finished{f': {trouble}' if hears_all else '.'}")] * bool(trouble)
            if waiting:
                heard = night if hears_all else {key: night[key] for key in ("name", "time")}
                alert = _one_alert(heard, waiting, self.assessor.units)
                deliver([Waiting(alert, partial(_delivered, waiting))], webhook, self.assessor.log)


def _settle_names(fields: Sequence[_Field], known: dict[str, str]) -> None:
    """A study that cannot be read keeps the history that it had. Of two with one name, the one that had it keeps it."""
    for own in fields:
        own.name = own.name if own.subject.is_loaded else known.get(own.study, own.name)
    taken = {name.casefold(): name for name in (RECORD, PAGE, "assess.log")}
    for own in sorted(fields, key=lambda own: known.get(own.study) != own.name):
        if (first := taken.setdefault(own.name.casefold(), own.study)) != own.study:
            own.fail(InputError(f"its name, {own.name}, is also that of {first}. Give each study a name of its own."))
            own.name = own.study


def _described(own: _Field) -> dict[str, Any]:
    found = {"name": own.name, "study": own.study, "status": own.status, "alerts": own.alerts}
    return found | (
        {"error": explained(own.error), "is_bad_input": isinstance(own.error, InputError)} if own.error else {}
    )


def _one_alert(night: dict[str, Any], waiting: Sequence[Waiting], units: str | None) -> dict[str, Any]:
    """Failures come first, so that a chat's limit on a message cuts off only details."""
    alerts = sorted((each.alert for each in waiting), key=lambda alert: alert.get("status") not in ("failed", "held"))
    lines = [f"{night['name']}: {counted(len(alerts), 'alert')}."]
    lines += [
        line
        for alert in alerts
        for line in alert["text"].splitlines()[: _LINES_OF_A_FIELD if len(alerts) > 5 else None]
    ]
    lines += sum_lines(night, units_of_company(night, units)) if "fields" in night else []
    return night | {
        "alerts": [x for alert in alerts for x in alert["alerts"]],
        "studies": alerts,
        "text": "\n".join(lines),
    }


def _delivered(waiting: Sequence[Waiting]) -> None:
    for each in waiting:
        with suppress(OSError):
            each.on_delivery()
