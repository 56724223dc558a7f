"""A field's blocked logs as a whole, and which layers are whose."""

import numpy as np

from geodask.engine.results import Run
from geodask.stages.samples.variable import Variable
from geodask.store.writing import Group


def add_results(run: Run) -> None:
    for name, whole in run.context["stacks"].items():
        parts = [run.context["samples"][part] for part in whole.zone_parts]
        run.results.findings.setdefault("variable_of", {}).update(dict.fromkeys(whole.zone_parts, name))
        if columns := [_columns(part, run) for part in parts if len(part.samples)]:
            arrays = {key: np.concatenate([each[key] for each in columns]) for key in columns[0]}
            means = {
                "mean": arrays["value"].mean(),
                "declustered_mean": np.average(arrays["value"], weights=arrays["weight"]),
            }
            run.results.groups[f"data/{name}"] = group = Group(attributes={"count": len(arrays["value"])} | means)
            for key, values in arrays.items():
                group.add(key, "sample", values, **{"units": whole.section.unit} if key == "value" else {})


def _columns(part: Variable, run: Run) -> dict[str, np.ndarray]:
    assert part.in_zone is not None and part.in_zone.log is not None
    log, zone = part.in_zone.log, part.in_zone.zone
    easting, northing, depth = log.blocked.positions.T
    x, y, _ = part.samples.coords.T
    layers = 1.0 + run.context["zones"].layers[zone].start + log.blocked.cells[:, 2]
    where = {
        "x": x,
        "y": y,
        "z": layers,
        "easting": easting,
        "northing": northing,
        "depth": depth,
        "height": log.heights,
    }
    return where | {
        "well": log.wells,
        "zone": np.full(len(x), zone),
        "value": log.blocked.values,
        "weight": part.samples.weights,
    }
