"""How a province changed between two runs."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from geodask.errors import abbreviate
from geodask.exploration.summary import PARAMETERS
from geodask.model.units import figure, in_million_barrels


def compare_provinces(roots: Sequence[Any], attributes: Sequence[dict[str, Any]]) -> dict[str, Any]:
    findings = [found.get("findings", {}).get("province") for found in attributes]
    return {"province": _changed_province(roots, findings)} if all(findings) else {}


def _changed_province(roots: Sequence[Any], findings: list[dict[str, Any]]) -> dict[str, Any]:
    before, after = (found["parameters"] | {"discovered": found["discovered"]} for found in findings)
    return {
        "parameters": {k: {"before": before[k], "after": after[k]} for k in after if before[k] != after[k]},
        "discoveries": _changed_places(roots, "discoveries", ("area", "reserves", "threshold")),
        "wells": _changed_places(roots, "wells", ("success",)),
        "chance": _changed_chance(*(root["province/map"] for root in roots)),
    }


def _changed_places(roots: Sequence[Any], kind: str, columns: tuple[str, ...]) -> dict[str, list[str]]:
    """Places are matched by their positions in the files, since the projection can differ between runs."""
    old, new, names = {}, {}, {}  # type: tuple[dict, dict, dict]
    for rows, root in zip((old, new), roots, strict=True):
        if kind in root["province"]:
            group = root["province"][kind]
            places = list(zip(group["given_x"][:].tolist(), group["given_y"][:].tolist(), strict=True))
            for place, *values in zip(places, *(group[name][:].tolist() for name in columns), strict=True):
                rows.setdefault(place, []).append(values)
            names |= dict(zip(places, group["name"][:].tolist(), strict=True)) if "name" in group else {}
    changes = {
        "added": [place for place in new if place not in old],
        "removed": [place for place in old if place not in new],
        "changed": [place for place in new if place in old and sorted(old[place]) != sorted(new[place])],
    }
    return {how: [names.get(p, "({:.10g}, {:.10g})".format(*p)) for p in places] for how, places in changes.items()}


def _changed_chance(old: Any, new: Any) -> dict[str, Any] | None:
    """Compare each later cell with the earlier one that holds its centre. Give None if they share no ground."""
    if old.attrs.get("crs") != new.attrs.get("crs") or min(old["chance"].shape) < 2:
        return None
    axes = {axis: (old[axis][:], new[axis][:]) for axis in "yx"}
    rows, columns = (
        np.rint((later - first[0]) / (first[1] - first[0])).clip(-1, len(first)).astype(int) + 1
        for first, later in axes.values()
    )
    change = new["chance"][:] - np.pad(old["chance"][:], 1, constant_values=np.nan)[np.ix_(rows, columns)]
    if np.isnan(change).all():
        return None
    row, column = np.unravel_index(np.nanargmax(np.abs(change)), change.shape)
    return {
        "rms": float(np.sqrt(np.nanmean(change**2))),
        "largest": float(change[row, column]),
        "at": [float(axes["x"][1][column]), float(axes["y"][1][row])],
    }


def describe_provinces(comparison: dict[str, Any]) -> list[str]:
    if not (changes := comparison.get("province")):
        return []
    lines = [
        f"{kind} {how}: {abbreviate(names)}"
        for kind in ("discoveries", "wells")
        for how, names in changes[kind].items()
        if names
    ]
    titles = PARAMETERS | {"discovered": ("discovered oil", "MMSTB", in_million_barrels(1.0))}
    for name, change in changes["parameters"].items():
        title, unit, scale = titles[name]
        before, after = (figure(value and value * scale) for value in change.values())
        if before != after:  # a change may be too small to show
            lines.append(f"{title}: {before} → {after} {unit}".strip())
    if (chance := changes["chance"]) and chance["largest"]:
        lines.append(
            f"the chance of discovery changed by {100 * chance['rms']:.2g} points (RMS), and most by "
            f"{100 * chance['largest']:+.2g} at ({chance['at'][0]:.0f}, {chance['at'][1]:.0f}) km"
        )
    return lines
