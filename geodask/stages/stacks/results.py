"""A field's blocked logs as a whole, and which layers are whose."""

import numpy as np

from geodask.engine.results import Run
from geodask.errors import collected_warnings
from geodask.model.samples import rows_in
from geodask.stages.samples.variable import Variable
from geodask.stages.zones.logs import read_log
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
            run.results.groups[f"logs/{name}"] = _logs([part for part in parts if len(part.samples)], run)


def _logs(parts: list[Variable], run: Run) -> Group:
    """Give the readings in the zones, each beside the value of its cell."""
    zonation, section, rows = run.context["zones"], parts[0].section, []
    with collected_warnings():  # they were given when the logs were blocked
        readings = read_log([well for well in zonation.pieces if well.logs], section, section.column)
    for well, values in readings.items():
        assert well.placed is not None
        pieces, blocked = zonation.pieces[well], np.full(len(values), np.nan)
        for zone in [part.in_zone for part in parts]:
            if zone and zone.log:
                own = pieces.zones == list(zonation.zones).index(zone.zone)
                found = rows_in(zone.log.blocked.cells, pieces.cells[own])
                blocked[pieces.readings[own]] = np.r_[zone.log.blocked.values, np.nan][found]
        inside = np.unique(pieces.readings)
        rows.append((np.full(len(inside), well.name), well.placed.depths[inside], values[inside], blocked[inside]))
    group = Group()
    for key, arrays in zip(("well", "measured_depth", "value", "blocked"), zip(*rows, strict=True), strict=True):
        group.add(key, "reading", np.concatenate(arrays))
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
