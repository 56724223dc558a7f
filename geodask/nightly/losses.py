"""Data that the last run had and tonight's lacks. A copy that failed halfway still reads as a good file."""

import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import PurePath
from typing import Any

import numpy as np

from geodask.errors import InputError, abbreviate, counted
from geodask.nightly.causes import Causes
from geodask.nightly.reconciling import End
from geodask.store.differences import changed_settings
from geodask.store.kept import Archive, Kept
from geodask.store.run import StoredRun

_DIGIT = re.compile(rb"\d")
_OF_DATA = ("production", "wells")
_MOST_BLANKED = 0.05  # of a log: an edit may take out a few bad readings


def find_losses(old: End, new: End, archive: Archive, comparison: dict[str, Any] | None) -> list[str]:
    """What an edit of the study itself leaves out is meant. Without a comparison, only the files can tell."""
    after, losses = StoredRun(new.store), list[str]()
    before = StoredRun(old.store) if comparison else None
    causes = Causes([run.attributes["study"] for run in (before, after) if run])
    keys = set(changed_settings(before.attributes, after.attributes) if before else ())
    edited = {causes.of_key(tuple(key.split("."))) for key in keys - {"production.until"}}
    if before and comparison:
        files = causes.of_files(list(after.attributes["input_hashes"]))
        steps = {step for path, step in files.items() if path in comparison["inputs"]} - edited
        if "wells" in steps:
            losses += (
                _of_wells(before, after, comparison["field_wells"]) if "wells" in before else _of_samples(before, after)
            )
        if "production" in steps and before.has_forecast and after.has_forecast:
            losses += _of_production(before, after, has_another_end="production.until" in keys)
    if old.kept and new.kept:
        losses += _of_files(old.kept, new.kept, archive, causes)
        steps_of = causes.of_files(list(old.kept.files))
        gone = [x for x in old.kept.files if x not in new.kept.files and PurePath(x).name in old.kept.beside]
        if (gone := [x for x in gone if steps_of[x] not in edited]) and len(new.kept.beside) < len(old.kept.beside):
            losses.append(f"{abbreviate(gone)} {'is' if len(gone) == 1 else 'are'} gone")
    return losses


def _of_wells(before: StoredRun, after: StoredRun, changes: dict[str, list[str]]) -> Iterator[str]:
    for well, parts in changes.items():
        if parts == ["removed"]:
            yield f"the well {well} is gone"
        elif parts != ["added"]:
            (had, had_logs), (has, has_logs) = (_inventory(run, well) for run in (before, after))
            fewer = [noun for noun in had if noun in has and has[noun] < had[noun]]
            yield from (f"the well {well} has {counted(has[noun], noun)}, and had {had[noun]:,}" for noun in fewer)
            blanked = [name for name, share in had_logs.items() if has_logs.get(name, 1) < share - _MOST_BLANKED]
            yield from (f"the well {well} has lost readings of {name}" for name in blanked)


def _inventory(run: StoredRun, well: str) -> tuple[dict[str, int], dict[str, float]]:
    """Count a well's rows and picks, and give the share of each log that has values in the zones."""
    counts = {"row": rows[well]} if well in (rows := run["wells"].attrs.get("rows", {})) else {}
    counts |= {"pick": int((run["picks"]["well"] == well).sum())} if "picks" in run else {}
    logs = {x: run[f"logs/{x}"]["value"].values[run[f"logs/{x}"]["well"].values == well] for x in run.names("logs")}
    return counts, {name: np.isfinite(own).sum() / max(len(own), 1) for name, own in logs.items()}


def _of_samples(before: StoredRun, after: StoredRun) -> Iterator[str]:
    for name in (name for name in before.names("data") if f"data/{name}" in after):
        had, has = (run[f"data/{name}"].attrs.get("readings", 0) for run in (before, after))
        yield from [f"{name} has {counted(has, 'reading')}, and had {had:,}"] * (has < had)


def _of_production(before: StoredRun, after: StoredRun, *, has_another_end: bool) -> Iterator[str]:
    was, ends = (run.findings["forecast"]["effective_date"] or "" for run in (before, after))
    if ends < was and not has_another_end:
        yield f"production ends on {ends}, and ran to {was}"
    # The month of an effective date may be part forecast.
    end = str(np.datetime64(min(was, ends) or "1970-01-01") + 1)[:7]
    had, has = (_flowing(run, end) for run in (before, after))
    lost: dict[str, set[str]] = {}
    for well, _, month in had - has:
        lost.setdefault(well, set()).add(month)
    for well in sorted(lost.keys() - ({""} if len(lost) > 1 else set())):
        subject = f"the well {well}" if well else "the field"
        yield f"{subject} has lost its production of {abbreviate(sorted(lost[well]), 4)}"


def _flowing(run: StoredRun, end: str) -> set[tuple[str, str, str]]:
    """Give each well, fluid and month before the end in which it flowed. The field has no name."""
    group, found = run["forecast"], set[tuple[str, str, str]]()
    months = group["time"].values.astype("U7")
    for fluid in {run.findings["forecast"]["fluid"], "oil"}:
        rates = {"": np.diff(group[fluid].values[0], prepend=0)}
        if (name := f"{fluid}_rate_by_well") in group:
            rates |= dict(zip(group["well"].values.tolist(), group[name].values[:, 0], strict=True))
        found |= {(well, fluid, x) for well, own in rates.items() for x in months[(months < end) & (own > 0)].tolist()}
    return found


def _of_files(old: Kept, new: Kept, archive: Archive, causes: Causes) -> Iterator[str]:
    for path, step in causes.of_files(list(new.files)).items():
        had, has = old.files.get(path, {}), new.files[path]
        if len(has) < len(had):
            yield f"{path} no longer has {abbreviate(name.rpartition('/')[2] for name in had if name not in has)}"
        for name in (name for name in has if had.get(name, has[name]) != has[name]):
            with suppress(InputError):  # the old copy is damaged
                earlier, later = (archive.whole(own[name], name).read_bytes() for own in (had, has))
                if earlier.startswith(later) and _rows(earlier[len(later) :]):
                    yield f"{name} is cut short"
                elif step in _OF_DATA and b"\0" not in earlier + later and _rows(later) < _rows(earlier):
                    yield f"{name} has {counted(_rows(later), 'row')}, and had {_rows(earlier):,}"


def _rows(content: bytes) -> int:
    """Count the different lines that hold a number, so that tidying away comments and repeats is no loss."""
    lines = (line.strip() for line in content.splitlines())
    return len({line for line in lines if _DIGIT.search(line) and not line.startswith((b"#", b"--"))})
