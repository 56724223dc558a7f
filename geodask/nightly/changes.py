"""What changed from one run to another, in words, step by step."""

from collections.abc import Sequence
from typing import Any

from geodask.engine.comparison import describe_digests
from geodask.nightly.causes import Causes
from geodask.nightly.keeping import Snapshot
from geodask.properties.comparison import describe_samples
from geodask.store.differences import changed_settings, describe_setting
from geodask.store.metadata import code_of
from geodask.store.reconciliations import STEPS


def changes_by_step(
    attributes: Sequence[dict[str, Any]], snapshots: Sequence[Snapshot] | None, comparison: dict[str, Any]
) -> dict[str, list[str]]:
    """Give only the steps in which something changed. Without `snapshots` of both runs, their stores must tell."""
    (old, new), changes = attributes, {step: list[str]() for step in STEPS}
    causes, given = Causes([own["study"] for own in attributes]), {*old["given_keys"], *new["given_keys"]}
    # A table that only one study has is one change, whichever steps its keys would belong to.
    written = causes.changed_keys(snapshots[0].keys, snapshots[1].keys) if snapshots else ()
    tables = {".".join(key): step for step, key in written}
    is_other_code = code_of(old) != code_of(new)
    for key, (before, after) in changed_settings(old, new).items():
        steps = [step for table, step in tables.items() if f"{key}.".replace("[", ".").startswith(f"{table}.")]
        if steps or (key in given and not snapshots):
            step = steps[0] if steps else causes.of_key(tuple(key.split(".")))
            changes[step] += [describe_setting(key, before, after)] * (key in given)
    for table, step in tables.items():
        changes[step] = changes[step] or [f"{table} changed"]
    files = causes.of_files(list(old["input_hashes"])) | causes.of_files(list(new["input_hashes"]))
    has_new_keys = {step for step, lines in changes.items() if lines}
    for path, step in files.items():
        first, second = (own["input_hashes"].get(path) for own in attributes)
        if first and second and first != second:
            changes[step] += _changed_files(path, snapshots)
        elif first != second and step not in has_new_keys and (snapshots or not is_other_code):
            changes[step].append(f"{path} was {'removed' if first else 'added'}")
    if changes["wells"]:
        named = describe_digests("well", comparison["field_wells"]) + describe_samples(comparison)
        changes["wells"] = named + changes["wells"]
    if changes["production"] and (dates := comparison.get("forecast", {}).get("effective_date")) and dates["after"]:
        changes["production"].insert(0, f"the history now runs to {dates['after']}")
    if is_other_code:
        changes["version"] = [f"geodask was {code_of(old)} and is {code_of(new)}"]
    return {step: lines for step, lines in changes.items() if lines}


def _changed_files(path: str, snapshots: Sequence[Snapshot] | None) -> list[str]:
    old, new = (own.files[path] for own in snapshots) if snapshots else ({}, {})
    lines = [f"{name} was removed" for name in old if name not in new]
    lines += [f"{x} {'changed' if x in old else 'was added'}" for x, digest in new.items() if old.get(x) != digest]
    return lines or [f"{path} changed"]
