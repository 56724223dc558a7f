"""The variables that are put together from others: a field's from its zones, and a surface from a thickness."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from geodask.engine.results import Results
from geodask.framework.framework import Framework
from geodask.framework.zonation import Zonation
from geodask.model.field import Field
from geodask.model.samples import rows_in
from geodask.properties.blocking.results import data_group
from geodask.properties.keys.variable import BY_HEIGHT
from geodask.properties.readings.logs import Logs
from geodask.properties.readings.readings import Readings
from geodask.properties.steps import Blocked, Inferred
from geodask.simulation.stacked import Hanging, Stacked
from geodask.store.writing import Group


def wholes_of(blocked: Mapping[str, Blocked], inferred: Mapping[str, Inferred]) -> dict[str, Inferred]:
    """Give each variable of a whole field: a copy of its best sampled zone, with the categories of all the zones."""
    parts: dict[str, list[Inferred]] = {}
    for variable in blocked.values():
        if variable.in_zone:
            parts.setdefault(variable.in_zone.variable, []).append(inferred[variable.name])
    wholes = {}
    for name, own in parts.items():
        codes = None if own[0].codes is None else np.unique(np.concatenate([np.asarray(part.codes) for part in own]))
        largest, names = max(own, key=lambda part: len(part.samples)), tuple(part.name for part in own)
        wholes[name] = replace(largest, name=name, codes=codes, in_zone=None, zone_parts=names)
    return wholes


def stacked_field(whole: Inferred, readings: Readings, blocked: Mapping[str, Blocked], framework: Framework) -> Field:
    if hung := readings.hung.get(whole.name):
        return Hanging(whole.name, framework.grid.areal(), hung.parent, hung.thickness, hung.sign)
    parts = [blocked[part] for part in whole.zone_parts]
    classes = (
        () if whole.codes is None else tuple(np.searchsorted(whole.codes, np.asarray(part.codes)) for part in parts)
    )
    layers = tuple(framework.layers[part.in_zone.zone] for part in parts if part.in_zone)
    return Stacked(whole.name, framework.grid, whole.zone_parts, layers, classes)


def record_whole(
    whole: Inferred, readings: Readings, blocked: Mapping[str, Blocked], zonation: Zonation | None, results: Results
) -> None:
    name = whole.name
    if not (zonation and whole.zone_parts):
        results.groups[f"data/{name}"] = data_group(whole)
        return
    results.findings.setdefault("variable_of", {}).update(dict.fromkeys(whole.zone_parts, name))
    if parts := [blocked[part] for part in whole.zone_parts if len(blocked[part].samples)]:
        columns = [_columns(part, zonation) for part in parts]
        arrays = {key: np.concatenate([each[key] for each in columns]) for key in columns[0]}
        means = {
            "mean": arrays["value"].mean(),
            "declustered_mean": np.average(arrays["value"], weights=arrays["weight"]),
        }
        results.groups[f"data/{name}"] = group = Group(attributes={"count": len(arrays["value"])} | means)
        for key, values in arrays.items():
            group.add(key, "sample", values, **{"units": whole.section.unit} if key == "value" else {})
        results.groups[f"logs/{name}"] = _logs(name, parts, readings.raw.get(name) or readings.logs[name], zonation)


def record_other_logs(readings: Readings, zonation: Zonation, results: Results) -> None:
    """A log that is fitted and not simulated, as Sw by height is, has no samples to be recorded with."""
    for name, logs in readings.logs.items():
        if readings.sections[name].method == BY_HEIGHT and logs.pieces and logs.track:
            raw = readings.raw.get(name) or logs
            results.groups[f"logs/{name}"] = _log_group(name, raw, logs.blocked(name)[logs.groups], zonation)


def _logs(name: str, parts: list[Blocked], logs: Logs, zonation: Zonation) -> Group:
    """Give the readings in the zones, each beside the value of its cell."""
    assert logs.pieces is not None and logs.track is not None
    blocked, pieces = np.full(len(logs.lines), np.nan), logs.pieces
    for zone in [part.in_zone for part in parts]:
        if zone and zone.log:
            own = pieces.zones == list(zonation.layers).index(zone.zone)
            blocked[own] = np.r_[zone.log.blocked.values, np.nan][rows_in(zone.log.blocked.cells, pieces.cells[own])]
    return _log_group(name, logs, blocked, zonation)


def _log_group(name: str, logs: Logs, blocked: np.ndarray, zonation: Zonation) -> Group:
    assert logs.pieces is not None and logs.track is not None
    pieces, wells = logs.pieces, logs.track.wells
    is_last = np.r_[(np.diff(pieces.readings) != 0) | (np.diff(wells) != 0), True]
    depths = [well.placed.depths[own.readings] for well, own in zonation.pieces.items() if well.placed]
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


def _columns(part: Blocked, zonation: Zonation) -> dict[str, np.ndarray]:
    assert part.in_zone is not None and part.in_zone.log is not None
    log, zone = part.in_zone.log, part.in_zone.zone
    easting, northing, depth = log.blocked.positions.T
    x, y, _ = part.samples.coords.T
    layers = 1.0 + zonation.layers[zone].start + log.blocked.cells[:, 2]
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
