"""Definitions for the schedulers that a site already has. Each quotes paths in its own way."""

import hashlib
import os
import re
import shlex
import sys
import zoneinfo
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta
from pathlib import Path

import yaml

from geodask.errors import InputError, suggest
from geodask.version import VERSION


@dataclass(frozen=True)
class Schedule:
    name: str
    study: Path  # absolute, like `history`
    history: Path
    hour: int
    minute: int
    options: list[str]  # for `assess`

    def __post_init__(self) -> None:
        if any(re.search(r"[\x00-\x1f\x7f]", word) for word in self.command):
            raise InputError("a path holds a line break or another control character. Rename it.")

    @property
    def arguments(self) -> list[str]:
        return ["assess", str(self.study), "--history", str(self.history), *self.options]

    @property
    def command(self) -> list[str]:
        """This very Python, since a scheduler starts with no PATH to speak of."""
        return [sys.executable, "-m", "geodask", *self.arguments]

    @property
    def label(self) -> str:
        """Units and jobs have Latin names of limited length, so a digest stands for whatever else the name has."""
        label = "-".join(["geodask", *re.findall(r"[a-z0-9]+", self.name.lower())])
        if self.name.isascii() and len(label) <= 50:
            return label
        return f"{label[:41].rstrip('-')}-{hashlib.sha256(self.name.encode(errors='replace')).hexdigest()[:8]}"

    @property
    def times(self) -> str:
        return f"{self.minute} {self.hour} * * *"

    def cron(self) -> str:
        if any("\\" in word for word in self.command):
            raise InputError("a path holds a backslash, which crons read in different ways. Rename it, or use systemd.")
        # To cron a bare % ends the command. Outside the quotes, \% is a % with or without cron's help.
        words = ("\\%".join(shlex.quote(part) for part in word.split("%")) for word in self.command)
        return f"{self.times} {' '.join(words)}"

    def slurm(self) -> str:
        settings = (f"--job-name={self.label}", "--cpus-per-task=8", "--mem=16G", "--time=08:00:00")
        return "\n".join(
            ["# Add this with `scrontab -e`.", *(f"#SCRON {setting}" for setting in settings), self.cron()]
        )

    def systemd(self) -> str:
        escapes = str.maketrans({"\\": "\\\\", '"': '\\"', "%": "%%", "$": "$$"})
        command = " ".join(f'"{word.translate(escapes)}"' for word in self.command)
        return (
            f"# ~/.config/systemd/user/{self.label}.service\n"
            f"[Unit]\nDescription={self.label}\n\n[Service]\nType=oneshot\nExecStart={command}\n\n"
            f"# ~/.config/systemd/user/{self.label}.timer\n"
            f"# Start it with: systemctl --user enable --now {self.label}.timer\n"
            "# So that it also runs while you are logged out: loginctl enable-linger\n"
            f"[Timer]\nOnCalendar=*-*-* {self.hour:02}:{self.minute:02}:00\nPersistent=true\n\n"
            "[Install]\nWantedBy=timers.target"
        )

    def kubernetes(self, image: str | None, claim: str, time_zone: str | None, files: list[Path]) -> str:
        """Define a CronJob. Its one volume holds the study, the history, the input `files` and what they link to."""
        folders = [path.parent for file in files for path in (Path(os.path.normpath(file.absolute())), file.resolve())]
        mount = os.path.commonpath([self.study.parent, self.history.parent, *folders])
        if Path(mount).parent == Path(mount):
            raise InputError("one volume must hold the study, its files and the history. Put them under one folder.")
        container = {
            "name": "assess",
            "image": image or f"geodask:{VERSION}",
            "command": ["geodask", *(word.replace("$", "$$") for word in self.arguments)],  # $(NAME) would expand
            "volumeMounts": [{"name": "work", "mountPath": mount}],
        }
        pod = {"restartPolicy": "Never", "containers": [container]}
        pod["volumes"] = [{"name": "work", "persistentVolumeClaim": {"claimName": claim}}]
        job = {"spec": {"backoffLimit": 0, "template": {"spec": pod}}}
        spec = {
            "schedule": self.times,
            "timeZone": _time_zone(time_zone),
            "concurrencyPolicy": "Forbid",
            "jobTemplate": job,
        }
        definition = {"apiVersion": "batch/v1", "kind": "CronJob", "metadata": {"name": self.label}, "spec": spec}
        return str(yaml.safe_dump(definition, sort_keys=False, width=10**6)).rstrip()


def _time_zone(given: str | None) -> str:
    """Find the time zone. Without one, Kubernetes goes by its controller's clock."""
    own = os.environ.get("TZ", "").lstrip(":") or os.path.realpath("/etc/localtime")
    name, known = given or own.rpartition("zoneinfo/")[2], zoneinfo.available_timezones()
    if given and known and given not in known:
        raise InputError(f"--time-zone: there is no {given!r}. {suggest(given, sorted(known))}")
    return name if given or name in known else "Etc/UTC"


def day_without(hour: int, minute: int, time_zone: str | None) -> date | None:
    """Give the day in the coming year on which the clocks jump over this time."""
    try:
        zone = zoneinfo.ZoneInfo(_time_zone(time_zone))
    except zoneinfo.ZoneInfoNotFoundError:  # the system has no table of zones
        return None
    times = (datetime.combine(date.today() + timedelta(days), time(hour, minute), zone) for days in range(366))
    return next((x.date() for x in times if x.astimezone(UTC).astimezone(zone).time() != x.time()), None)


def parse_time(text: str) -> tuple[int, int]:
    if not (match := re.fullmatch(r"([01]?[0-9]|2[0-3]):([0-5][0-9])", text)):
        raise InputError(f"--at {text}: give the time of day as HH:MM, such as 04:30.")
    return int(match[1]), int(match[2])
