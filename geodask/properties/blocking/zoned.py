"""A field's variable becomes one variable for each zone, with its own samples and keys."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from geodask.errors import InputError, concerning, suggest
from geodask.framework.framework import Framework
from geodask.framework.zones import name_in
from geodask.geometry.blocking import BlockedLog, Pieces, block
from geodask.inputs.validation import validate
from geodask.model.grid import Grid
from geodask.model.samples import Samples
from geodask.properties.blocking.grids import Grids
from geodask.properties.blocking.samples import block_samples, warn_of_thin_beds
from geodask.properties.blocking.turning import turned
from geodask.properties.keys.variable import VariableSection
from geodask.properties.readings.logs import Logs
from geodask.properties.readings.readings import Readings
from geodask.properties.steps import Blocked, InZone

_OF_THE_WHOLE = ("zones", "data", "unit", "names", "thresholds")


def block_zones(name: str, readings: Readings, framework: Framework, seed: int) -> dict[str, Blocked]:
    zonation, inputs, key, variables = framework.zonation, framework.inputs, f"variables.{name}", {}
    whole, logs = readings.sections[name], readings.logs.get(name)
    assert zonation is not None
    for number, (zone, domain) in enumerate(zonation.domains.items()):
        if (name, number) in readings.idle:
            continue
        is_written = zone in readings.written.get(name, whole).zones
        with concerning(own_key := f"{key}.zones.{zone}" if is_written else f"{key} in {zone}"):
            section = turned(_section_in(zone, whole, readings.sections), inputs.frame)
            if (log := _blocked(name, number, logs, is_categorical=section.is_categorical)) is None:
                _check_unsampled(name, zone, section)
            samples = None if log is None else _samples(log, domain.grid, section)
            section = _with_the_zone_s_categories(section, samples, whole.zones.get(zone, {}))
            grids = Grids.read(section, inputs, framework.domain).in_layers(zonation.layers[zone])
            where = InZone(name, zone, log)
            variable = block_samples(
                name_in(name, zone), section, samples, domain, seed, key=own_key, in_zone=where, grids=grids
            )
        variables[variable.name] = variable
    return variables


def _section_in(zone: str, whole: VariableSection, sections: Mapping[str, VariableSection]) -> VariableSection:
    """Give the variable's keys in one zone. The other variables that they name become those of the same zone."""
    own = whole.zones.get(zone, {})
    if shared := [key for key in _OF_THE_WHOLE if key in own]:
        raise InputError(f"{shared[0]} is the same in every zone. Give it to the variable itself.")
    section = validate(type(whole), whole.model_dump(exclude_unset=True, exclude={"zones"}) | own, lambda _: "")
    if section.method in ("kriging", "saturation_height") or section.is_categorical != whole.is_categorical:
        raise InputError("a field's logs are simulated, as categories in every zone or in none. Choose another method.")
    if section.weight_column:
        raise InputError("declustering: blocked logs have no column of weights. Remove it; the posterior needs none.")

    def local(entry: Any) -> Any:
        known = sections.get(entry) if isinstance(entry, str) else None
        if isinstance(entry, str) and known is None:
            raise InputError(f"there is no variable {entry!r}. {suggest(entry, sections)}")
        if known and known.method == "saturation_height":
            raise InputError(f"{entry} follows from the others, so it cannot explain one. Remove it here.")
        return name_in(entry, zone) if known and known.data is None else entry

    partners = [local(entry) for entry in section.partners] or None
    return section.model_copy(update={"within": local(section.within or None), "correlate_with": partners})


def _blocked(name: str, zone: int, logs: Logs | None, *, is_categorical: bool) -> BlockedLog | None:
    """Give None if no well has the log in this zone."""
    if logs is None or not len(rows := np.flatnonzero(logs.counts(name) & (logs.zones == zone))):
        return None
    assert logs.pieces is not None and logs.track is not None
    pieces, wells, values = (
        Pieces(*(array[rows] for array in logs.pieces)),
        logs.track.wells[rows],
        logs.values[name][rows],
    )
    weights = logs.weights[name][rows] if name in logs.weights else np.ones(len(rows))
    blocked = block(pieces, wells, values, weights, is_categorical=is_categorical)
    first = blocked.pieces
    return BlockedLog(blocked, logs.track.names[wells[first]], logs.lines[rows][first], pieces.heights[first], values)


def _check_unsampled(name: str, zone: str, section: VariableSection) -> None:
    is_single = section.is_categorical and len(section.categories or ()) == 1
    if not is_single and (section.is_inferred or section.variogram == "auto"):
        raise InputError(
            f"no well has {section.column or name} in this zone (for Sw, above the contact). Remove the zone; or give "
            f'[variables.{name}.zones.{zone}] a variogram and histogram_uncertainty = "none", with transform = "none" '
            'and a mean, or with categories and proportions. Sw needs neither with method = "saturation_height".'
        )


def _samples(log: BlockedLog, grid: Grid, section: VariableSection) -> Samples:
    """Give a blocked log as samples at the centres of its cells."""
    blocked = log.blocked
    samples = Samples(grid.origin + blocked.cells * grid.steps, blocked.values, blocked.shares, log.lines, "line")
    if section.is_categorical:
        warn_of_thin_beds(replace(samples, values=log.readings, weights=blocked.masses), samples, section.names)
    return samples


def _with_the_zone_s_categories(
    section: VariableSection, samples: Samples | None, own: dict[str, Any]
) -> VariableSection:
    """A zone has the facies that its wells show, unless the study says more of them."""
    is_stated = (
        "categories" in own or section.proportions or section.rule or section.probability_maps or section.training_image
    )
    if not section.is_categorical or samples is None or is_stated or section.variograms:
        return section
    codes = np.unique(samples.values)
    if np.any(codes != np.round(codes)) or (section.categories and not set(codes) <= set(section.categories)):
        return section  # which is refused, with the reason
    return section.model_copy(update={"categories": codes.astype(int).tolist()})
