"""A field's blocked logs as a whole, and which layers are whose."""

import numpy as np

from geodask.engine.results import Run
from geodask.model.samples import rows_in
from geodask.stages.samples.results import data_group
from geodask.stages.samples.variable import Variable
from geodask.store.writing import Group


def add_results(run: Run) -> None:
    for name, whole in run.context["stacks"].items():
        if not whole.zone_parts:
            run.results.groups[f"data/{name}"] = data_group(whole)
            continue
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
            run.results.groups[f"logs/{name}"] = _logs(name, [part for part in parts if len(part.samples)], run)


def _logs(name: str, parts: list[Variable], run: Run) -> Group:
    """Give the readings in the zones, each beside the value of its cell."""
    zonation, logs = run.context["zones"], run.context["logs"].get(name) or run.context["net"].logbook[name]
    blocked, pieces, wells = np.full(len(logs.lines), np.nan), logs.pieces, logs.track.wells
    for zone in [part.in_zone for part in parts]:
        if zone and zone.log:
            own = pieces.zones == list(zonation.zones).index(zone.zone)
            blocked[own] = np.r_[zone.log.blocked.values, np.nan][rows_in(zone.log.blocked.cells, pieces.cells[own])]
    is_last = np.r_[(np.diff(pieces.readings) != 0) | (np.diff(wells) != 0), True]
    depths = [well.placed.depths[own.readings] for well, own in zonation.pieces.items() if well.logs]
    columns = {
        "well": logs.track.names[wells],
        "measured_depth": np.concatenate(depths),
        "value": logs.values[name],
        "blocked": blocked,
    }
    group = Group()
    for key, values in columns.items():
        group.add(key, "reading", values[is_last])
    return group


def _columns(part: Variable, run: Run) -> dict[str, np.ndarray]:
    assert part.in_zone is not None and part.in_zone.log is not None
    log, zone = part.in_zone.log, part.in_zone.zone
    easting, northing, depth = log.blocked.positions.T
    x, y, _ = part.samples.coords.T
    layers = 1.0 + run.context["zones"].layers[zone].start + log.blocked.cells[:, 2]
    return {
        "x": x,
        "y": y,
        "z": layers,
        "easting": easting,
        "northing": northing,
        "depth": depth,
        "height": log.heights,
        "well": log.wells,
        "zone": np.full(len(x), zone),
        "value": log.blocked.values,
        "weight": part.samples.weights,
    }
