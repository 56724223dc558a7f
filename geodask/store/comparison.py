"""How one run differs from another."""

import math
from typing import Any

import numpy as np

from geodask.model.units import PERCENTILES
from geodask.store.differences import changed_inputs, changed_settings
from geodask.store.location import Location
from geodask.store.metadata import as_json, read_complete_attributes
from geodask.store.province import changed_province
from geodask.store.reading import open_root
from geodask.store.summary import summarize

_STANDARD_ERRORS = 2.0


def compare_stores(first: Location, second: Location) -> dict[str, Any]:
    old, new = read_complete_attributes(first), read_complete_attributes(second)
    roots, shared = (
        (open_root(first, old), open_root(second, new)),
        [p for p in new["contents"] if p in old["contents"]],
    )
    before, after = summarize(first)["totals"], summarize(second)["totals"]
    comparable = [name for name in after if name in before and before[name]["unit"] == after[name]["unit"]]
    wells = {path[5:]: _changed_wells(*(root[path] for root in roots)) for path in shared if path.startswith("data/")}
    maps = {path[5:]: _changed_map(*(root[path] for root in roots)) for path in shared if path.startswith("maps/")}
    provinces = [attributes.get("findings", {}).get("province") for attributes in (old, new)]
    return as_json(
        {
            "stores": [first.address, second.address],
            "totals": {name: _changed_total(before[name], after[name]) for name in comparable},
            "settings": {key: {"before": a, "after": b} for key, (a, b) in changed_settings(old, new).items()},
            "inputs": changed_inputs(old, new),
            "versions": [old["versions"]["geodask"], new["versions"]["geodask"]],
            "wells": {name: found for name, found in wells.items() if any(found.values())},
            "maps": {name: found for name, found in maps.items() if found},
        }
        | ({"province": changed_province(roots, provinces)} if all(provinces) else {})
    )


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


def _changed_wells(*groups: Any) -> dict[str, list]:
    """By their positions in plan."""
    old, new = ({}, {})  # type: tuple[dict, dict]
    for wells, group in zip((old, new), groups, strict=True):
        for x, y, *sample in zip(
            *(group[key][:].tolist() for key in ("x", "y", "z", "value") if key in group), strict=True
        ):
            wells.setdefault((x, y), set()).add(tuple(sample))
    return {
        "added": [place for place in new if place not in old],
        "removed": [place for place in old if place not in new],
        "changed": [place for place in new if place in old and old[place] != new[place]],
    }


def central_map(group: Any) -> str | None:
    return next((name for name in ("mean", "estimate") if name in group), None)


def _changed_map(old: Any, new: Any) -> dict[str, Any] | None:
    """Of the mean, a strip at a time. None if the grids differ."""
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
            largest, where = (
                peak,
                [float(new[a][int(i)]) for a, i in zip(dims, (start + first, *others), strict=True)][::-1],
            )
    return {
        "rms": math.sqrt(squares / max(count, 1)),
        "largest": largest,
        "at": where,
        "unit": new[name].attrs["units"],
    }
