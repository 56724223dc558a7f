"""Which wells changed between two runs. They are matched by their positions in plan."""

from collections.abc import Sequence
from typing import Any

from geodask.engine.comparison import place_text, shared_groups
from geodask.errors import abbreviate


def compare_samples(roots: Sequence[Any], attributes: Sequence[dict[str, Any]]) -> dict[str, Any]:
    if "wells" in attributes[1]["contents"]:  # a field's wells have names, by which they are compared
        return {"wells": {}}
    changes = {name: _changed_wells(*groups) for name, groups in shared_groups("data", roots, attributes).items()}
    return {"wells": {name: found for name, found in changes.items() if any(found.values())}}


def _changed_wells(old_group: Any, new_group: Any) -> dict[str, list]:
    old, new = _samples_by_well(old_group), _samples_by_well(new_group)
    return {
        "added": [place for place in new if place not in old],
        "removed": [place for place in old if place not in new],
        "changed": [place for place in new if place in old and old[place] != new[place]],
    }


def _samples_by_well(group: Any) -> dict[tuple[float, float], set]:
    columns = [group[key][:].tolist() for key in ("x", "y", "z", "value") if key in group]
    wells: dict[tuple[float, float], set] = {}
    for x, y, *sample in zip(*columns, strict=True):
        wells.setdefault((x, y), set()).add(tuple(sample))
    return wells


def describe_samples(comparison: dict[str, Any]) -> list[str]:
    return [
        f"{name}: wells {how} at {abbreviate(map(place_text, places))}"
        for name, wells in comparison["wells"].items()
        for how, places in wells.items()
        if places
    ]
