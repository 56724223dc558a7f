"""How one run differs from another."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from geodask.engine.stage import Stage, parts_of
from geodask.model.units import PERCENTILES
from geodask.store.differences import changed_inputs, changed_settings
from geodask.store.location import Location
from geodask.store.metadata import as_json, read_complete_attributes
from geodask.store.reading import open_root
from geodask.store.summary import summarize

_STANDARD_ERRORS = 2.0


def compare_stores(first: Location, second: Location, stages: Sequence[Stage]) -> dict[str, Any]:
    old, new = read_complete_attributes(first), read_complete_attributes(second)
    roots = open_root(first, old), open_root(second, new)
    before, after = summarize(first)["totals"], summarize(second)["totals"]
    comparable = [name for name in after if name in before and before[name]["unit"] == after[name]["unit"]]
    maps = {name: _changed_map(*groups) for name, groups in shared_groups("maps", roots, (old, new)).items()}
    comparison = {
        "stores": [first.address, second.address],
        "totals": {name: _changed_total(before[name], after[name]) for name in comparable},
        "settings": {key: {"before": a, "after": b} for key, (a, b) in changed_settings(old, new).items()},
        "inputs": changed_inputs(old, new),
        "versions": [old["versions"]["geodask"], new["versions"]["geodask"]],
        "code": [old["versions"].get("code"), new["versions"].get("code")],
        "maps": {name: found for name, found in maps.items() if found},
    }
    for compare in parts_of(stages, "comparison", "compare"):
        comparison |= compare(roots, (old, new))
    return as_json(comparison)


def describe_stage_changes(comparison: dict[str, Any], stages: Sequence[Stage]) -> list[str]:
    return [line for describe in parts_of(stages, "comparison", "describe") for line in describe(comparison)]


def shared_groups(parent: str, roots: Sequence[Any], attributes: Sequence[dict[str, Any]]) -> dict[str, list[Any]]:
    """Give each group under `parent` that both stores have, as the pair of them, by its name."""
    old, new = (found["contents"] for found in attributes)
    paths = [path for path in new if path in old and path.startswith(f"{parent}/")]
    return {path.partition("/")[2]: [root[path] for root in roots] for path in paths}


def changed_digests(path: str, roots: Sequence[Any], attributes: Sequence[dict[str, Any]]) -> dict[str, list[str]]:
    """A group's `digests` has some for each of its things. Give the parts that changed, or "added" or "removed"."""
    pairs = zip(roots, attributes, strict=True)
    old, new = (dict(root[path].attrs["digests"] if path in found["contents"] else {}) for root, found in pairs)
    changes = {name: ["removed"] for name in old if name not in new}
    for name, parts in new.items():
        changes[name] = [part for part in parts if parts[part] != old[name].get(part)] if name in old else ["added"]
    return {name: parts for name, parts in changes.items() if parts}


def describe_digests(kind: str, changes: dict[str, list[str]]) -> list[str]:
    return [
        f"{kind} {name} was {parts[0]}"
        if parts[0] in ("added", "removed")
        else f"{kind} {name}: its {' and '.join(parts)} changed"
        for name, parts in changes.items()
    ]


def place_text(coordinates: Sequence[float]) -> str:
    return f"({', '.join(f'{value:.10g}' for value in coordinates)})"


def _changed_total(before: dict[str, Any], after: dict[str, Any]) -> dict[str, Any]:
    """The noise is that of independent ensembles. Two with one seed have less, so the verdict is cautious."""
    changes: dict[str, Any] = {"unit": after["unit"]}
    for label in (*PERCENTILES, "mean"):
        change = after[label] - before[label]
        errors = [total["monte_carlo_error"][label] for total in (before, after)]
        noise = math.inf if None in errors else _STANDARD_ERRORS * math.hypot(*errors)
        changes[label] = {
            "before": before[label],
            "after": after[label],
            "change": change,
            "percent": 100 * change / abs(before[label]) if before[label] else None,
            "noise": noise if math.isfinite(noise) else None,
            "exceeds_noise": abs(change) > noise,
        }
    return changes


def central_map(group: Any) -> str | None:
    return next((name for name in ("mean", "estimate") if name in group), None)


def _changed_map(old: Any, new: Any) -> dict[str, Any] | None:
    """Compare the central maps a strip at a time. Give None if the grids differ."""
    name = central_map(new)
    if name is None or name not in old or old[name].shape != new[name].shape:
        return None
    dims = "zyx"[-new[name].ndim :]
    if not all(np.array_equal(old[axis][:], new[axis][:]) for axis in dims):
        return None
    squares, count, largest, where = 0.0, 0, 0.0, None
    step = new[name].chunks[0]
    for start in range(0, new[name].shape[0], step):
        difference = new[name][start : start + step].astype(float) - old[name][start : start + step]
        count += int(np.isfinite(difference).sum())
        difference = np.nan_to_num(difference)
        squares += float((difference**2).sum())
        if abs(peak := difference.flat[flat := int(np.abs(difference).argmax())]) > abs(largest):
            first, *others = np.unravel_index(flat, difference.shape)
            indices = zip(dims, (start + first, *others), strict=True)
            largest, where = peak, [float(new[axis][int(index)]) for axis, index in indices][::-1]
    return {
        "rms": math.sqrt(squares / max(count, 1)),
        "largest": largest,
        "at": where,
        "unit": new[name].attrs["units"],
    }
