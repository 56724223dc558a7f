"""What differs between two runs' studies and inputs."""

import json
from typing import Any

from geodask.store.metadata import as_json


def flatten(settings: Any, prefix: str = "") -> dict[str, Any]:
    """List the settings by dotted keys, without those that are unset."""
    if isinstance(settings, list) and settings and isinstance(settings[0], dict):
        parts = [(f"{prefix}[{number}]", item) for number, item in enumerate(settings)]
    elif isinstance(settings, dict):
        parts = [(f"{prefix}.{key}" if prefix else key, item) for key, item in settings.items()]
    else:
        return {} if settings is None else {prefix: as_json(settings)}
    return {key: value for name, item in parts for key, value in flatten(item, name).items()}


def changed_settings(old: dict[str, Any], new: dict[str, Any]) -> dict[str, tuple[Any, Any]]:
    """Compare two runs' settings. A key that one version of geodask lacked counts only if the other study gave it."""
    before, after = flatten(old["study"]), flatten(new["study"])
    keys = dict.fromkeys([*old["given_keys"], *new["given_keys"], *(key for key in before if key in after)])
    changes = {key: (before.get(key), after.get(key)) for key in keys if before.get(key) != after.get(key)}
    for table in ("horizons", "zones"):  # which run from the top down
        first, second = (list(own["study"].get(table) or ()) for own in (old, new))
        changes |= {table: (first, second)} if first != second and set(first) == set(second) else {}
    return changes


def changed_inputs(old: dict[str, Any], new: dict[str, Any]) -> list[str]:
    return [path for path, digest in new["input_hashes"].items() if old["input_hashes"].get(path, digest) != digest]


def describe_move(before: Any, after: Any) -> str:
    """Values are spelled as in a study, so that no None or True of Python's shows."""
    return " → ".join(
        "left out" if x is None else x if isinstance(x, str) else json.dumps(x, ensure_ascii=False)
        for x in (before, after)
    )


def describe_setting(key: str, before: Any, after: Any) -> str:
    old, new = ("not set" if x is None else json.dumps(x, ensure_ascii=False)[:80] for x in (before, after))
    return f"{key} was {old} and is {new}"


def describe_changes(old: dict[str, Any], new: dict[str, Any], ignoring: tuple[str, ...] = ()) -> list[str]:
    settings = {key: pair for key, pair in changed_settings(old, new).items() if key not in ignoring}
    given = {*old["given_keys"], *new["given_keys"]}
    changes = [
        describe_setting(key, before, after) + (key not in given) * ", which is now the default"
        for key, (before, after) in settings.items()
    ]
    return changes + [f"the contents of {path} changed" for path in changed_inputs(old, new)]
