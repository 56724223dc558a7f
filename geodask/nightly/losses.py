"""Data that the last run had and tonight's lacks. A copy that failed halfway still reads as a good file."""

import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from geodask.errors import InputError, abbreviate, counted
from geodask.nightly.causes import Causes
from geodask.nightly.reconciling import End
from geodask.store.differences import changed_settings
from geodask.store.kept import Archive, Kept
from geodask.store.run import StoredRun

_DIGIT = re.compile(rb"\d")
_OF_DATA = ("production", "wells")
_LEAST_READINGS = 0.95  # those in the zones change a little with a well's picks


def find_losses(old: End, new: End, archive: Archive, comparison: dict[str, Any] | None) -> list[str]:
    """What an edit of the study itself leaves out is meant. Without a comparison, only the files can tell."""
    after, losses = StoredRun(new.store), list[str]()
    before = StoredRun(old.store) if comparison else None
    causes = Causes([run.attributes["study"] for run in (before, after) if run])
    if before and comparison:
        edited = {causes.of_key(tuple(key.split("."))) for key in changed_settings(before.attributes, after.attributes)}
        changed = set(causes.of_files(list(after.attributes["input_hashes"])).items())
        steps = {step for path, step in changed if path in comparison["inputs"]} - edited
        losses += _of_wells(before, after, comparison) if "wells" in steps else ()
        losses += _of_production(before, after) if "production" in steps else ()
    if old.kept and new.kept:
        losses += _of_files(old.kept, new.kept, archive, causes)
    return losses


def _of_wells(before: StoredRun, after: StoredRun, comparison: dict[str, Any]) -> Iterator[str]:
    changes = comparison["field_wells"]
    yield from (f"the well {well} is gone" for well, parts in changes.items() if parts == ["removed"])
    for path, noun in {"picks": "pick", **{f"logs/{name}": "reading" for name in before.names("logs")}}.items():
        if path in before and path in after:
            old, new = (Counter(run[path]["well"].values.tolist()) for run in (before, after))
            for well, parts in changes.items():
                if (
                    path.partition("/")[0] in parts
                    and new[well] < (_LEAST_READINGS if noun == "reading" else 1) * old[well]
                ):
                    of = f" of {path.partition('/')[2]}" * (noun == "reading")
                    yield f"the well {well} has {counted(new[well], noun)}{of}, and had {old[well]:,}"
    for name in before.names("data") if "wells" not in before else ():
        if f"data/{name}" in after:
            had, has = (run[f"data/{name}"].attrs.get("readings", 0) for run in (before, after))
            yield from [f"{name} has {counted(has, 'reading')}, and had {had:,}"] * (has < had)


def _of_production(before: StoredRun, after: StoredRun) -> Iterator[str]:
    old, new = (run.findings.get("forecast", {}) for run in (before, after))
    if old.get("effective_date") and new.get("effective_date"):
        if new["effective_date"] < old["effective_date"]:
            yield f"production ends on {new['effective_date']}, and ran to {old['effective_date']}"
        if (first := after["forecast"]["time"].values[0]) > (once := before["forecast"]["time"].values[0]):
            yield f"production starts in {str(first)[:7]}, and started in {str(once)[:7]}"
        had, has = ({well for well, own in each["wells"].items() if own["produced"]} for each in (old, new))
        yield from (f"the production of the well {well} is gone" for well in sorted(had - has))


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
