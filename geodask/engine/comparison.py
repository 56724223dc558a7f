"""How one run differs from another."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from geodask.engine.changes import changes_of
from geodask.store.differences import changed_inputs, changed_settings
from geodask.store.location import Location
from geodask.store.metadata import as_json, read_complete_attributes
from geodask.store.reading import open_root
from geodask.store.summary import summarize

# From both stores' roots and attributes to what one product adds to their comparison.
Comparer = Callable[[Sequence[Any], Sequence[dict[str, Any]]], dict[str, Any]]


def compare_runs(first: Location, second: Location, comparers: Sequence[Comparer]) -> dict[str, Any]:
    old, new = read_complete_attributes(first), read_complete_attributes(second)
    roots = open_root(first, old), open_root(second, new)
    summaries = summarize(first), summarize(second)
    before, after = (summary["totals"] for summary in summaries)
    comparable = [name for name in after if name in before and before[name]["unit"] == after[name]["unit"]]
    maps = {name: _changed_map(*groups) for name, groups in shared_groups("maps", roots, (old, new)).items()}
    are_paired, totals = noise_of(old) == noise_of(new), {}
    for name in comparable:
        values = (np.asarray(root["totals"][name][:], float) for root in roots)
        totals[name] = {"unit": after[name]["unit"], **changes_of(*values, are_paired=are_paired)}
    comparison = {
        "stores": [first.address, second.address],
        "totals": totals,
        "same_draws": are_paired and old["realizations"] == new["realizations"],
        "caveats": {"before": summaries[0]["caveats"], "after": summaries[1]["caveats"]},
        "settings": {key: {"before": a, "after": b} for key, (a, b) in changed_settings(old, new).items()},
        "inputs": changed_inputs(old, new),
        "versions": [old["versions"]["geodask"], new["versions"]["geodask"]],
        "code": [old["versions"]["code"], new["versions"]["code"]],
        "maps": {name: found for name, found in maps.items() if found},
    }
    for compare in comparers:
        comparison |= compare(roots, (old, new))
    return as_json(comparison)


def noise_of(attributes: dict[str, Any]) -> tuple[Any, ...]:
    """A realization's noise follows from the seed, and from its scenario."""
    return attributes["study"]["seed"], attributes.get("scenario"), attributes.get("scenarios")


def describe_caveats(comparison: dict[str, Any]) -> list[str]:
    before, after = (comparison["caveats"][run] for run in ("before", "after"))
    return [f"{'Both runs' if caveat in before else 'After'}: {caveat}" for caveat in after] + [
        f"Before: {caveat}" for caveat in before if caveat not in after
    ]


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
            largest, where = peak, _place_of(new, dict(zip(dims, map(int, (start + first, *others)), strict=True)))
    return {
        "rms": math.sqrt(squares / max(count, 1)),
        "largest": largest,
        "at": where,
        "unit": new[name].attrs["units"],
    }


def _place_of(group: Any, cell: dict[str, int]) -> list[float]:
    """Give it on the map, where the grid may be turned or bent."""
    place = [float(group[axis][cell[axis]]) for axis in "xyz" if axis in cell]
    if "easting" in group:
        place[:2] = (round(float(group[axis][cell["y"], cell["x"]]), 2) for axis in ("easting", "northing"))
    return place
