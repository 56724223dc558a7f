"""A field's variable becomes one variable for each zone, with its own samples and keys."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from geodask.engine.context import Context
from geodask.errors import InputError, concerning, note, suggest
from geodask.geometry.blocking import BlockedLog
from geodask.model.samples import Samples
from geodask.numerics.arrays import Array
from geodask.stages.contacts.readings import logged_porosity
from geodask.stages.samples.turning import turned
from geodask.stages.samples.variable import InZone, Variable, prepare_variable, warn_of_thin_beds
from geodask.stages.wells.picking import names_in
from geodask.stages.wells.well import Well
from geodask.stages.zones.layout import name_in
from geodask.stages.zones.logs import block_zone, check_fractions, is_discrete, read_log, read_log_by_zone
from geodask.study.validation import validate

_OF_THE_WHOLE = ("zones", "data", "unit", "names", "thresholds")
WATER_LEG = "readings below the shallowest contact are left out."
_FRACTIONS = ("porosity", "water_saturation", "net_to_gross")


def is_zoned(section: Any, context: Context) -> bool:
    """A variable with a table of its own is a surface."""
    return bool(context["zones"]) and section.data is None


def read_zoned(name: str, context: Context, read_grids: Callable[..., dict[str, Any]]) -> dict[str, Variable]:
    zonation, key, variables = context["zones"], f"variables.{name}", {}
    with concerning(key):
        whole = _with_what_the_logs_tell(name, context)
        if unknown := [zone for zone in whole.zones if zone not in zonation.zones]:
            raise InputError(f"zones: there is no zone {unknown[0]!r}. {suggest(unknown[0], zonation.zones)}")
    for zone, domain in zonation.domains.items():
        own_key = f"{key}.zones.{zone}" if zone in whole.zones else f"{key} in {zone}"
        with concerning(own_key):
            section = _section_in(zone, whole, context)
            log = _blocked(name, zone, section, context)
            samples = None if log is None else _samples(log, domain.grid, section)
            section = _with_the_zone_s_categories(section, samples, whole.zones.get(zone, {}))
            grids = _in_layers(read_grids(section, context.inputs, context["grid"].domain), zonation.layers[zone])
            where = InZone(name, zone, log)
            variable = prepare_variable(
                name_in(name, zone), section, samples, domain, context.study.seed, key=own_key, in_zone=where, **grids
            )
        variables[variable.name] = variable
    return variables


def _with_what_the_logs_tell(name: str, context: Context) -> Any:
    """Give the variable's keys, with its column, its method and the names of its codes filled in from the logs."""
    section, wells = context.study.variables[name], [well for well in context["wells"] or () if well.logs]
    if not wells or not (section.column or any(well.column(name) for well in wells) or section.variogram == "auto"):
        return section
    log = section.column or name
    is_open = "method" not in section.model_fields_set and not section.thresholds and section.transform is None
    if is_open and (section.categories or section.names or is_discrete(wells, log, section)):
        section = section.model_copy(update={"method": "plurigaussian"})
    if section.is_categorical and not section.names:
        section = section.model_copy(update={"names": _distinct(names_in(wells, log))})
    return section.model_copy(update={"column": log})


def _distinct(names: dict[str, str]) -> dict[str, str]:
    folded = ["".join(name.split()).casefold() for name in names.values()]
    return {
        code: name if folded.count(key) == 1 else f"{name} {code}"
        for (code, name), key in zip(names.items(), folded, strict=True)
    }


def _section_in(zone: str, whole: Any, context: Context) -> Any:
    """Give the variable's keys in one zone. The other variables that they name become those of the same zone."""
    own = whole.zones.get(zone, {})
    if shared := [key for key in _OF_THE_WHOLE if key in own]:
        raise InputError(f"{shared[0]} is the same in every zone. Give it to the variable itself.")
    section = validate(type(whole), whole.model_dump(exclude_unset=True, exclude={"zones"}) | own, lambda _: "")
    if section.method in ("kriging", "saturation_height") or section.is_categorical != whole.is_categorical:
        raise InputError("a field's logs are simulated, as categories in every zone or in none. Choose another method.")
    if getattr(section.declustering, "column", None):
        raise InputError("declustering: blocked logs have no column of weights. Remove it; the posterior needs none.")

    def local(entry: Any) -> Any:
        known = context.study.variables.get(entry) if isinstance(entry, str) else None
        if isinstance(entry, str) and known is None:
            raise InputError(f"there is no variable {entry!r}. {suggest(entry, context.study.variables)}")
        if known and known.method == "saturation_height":
            raise InputError(f"{entry} follows from the others, so it cannot explain one. Remove it here.")
        return name_in(entry, zone) if known and is_zoned(known, context) else entry

    partners = [local(entry) for entry in section.partners] or None
    return turned(section, context.inputs.frame).model_copy(
        update={"within": local(section.within), "correlate_with": partners}
    )


def _blocked(name: str, zone: str, section: Any, context: Context) -> BlockedLog | None:
    wells = [well for well in context["wells"] or () if well.logs]
    log, reserves = section.column or name, context.study.reserves
    found = None
    if wells and (section.column or any(well.column(log) for well in wells)):
        readings = read_log(wells, section, log)
        if reserves and any(name in reserves.variables_for(term) for term in _FRACTIONS) and not section.is_categorical:
            number = list(context["zones"].zones).index(zone)
            for well, values in readings.items():
                check_fractions(well, log, values, context["zones"].pieces[well], section.unit, number)
        if (contacts := context["contacts"]) and name in contacts.readings:
            _leave_out_the_water_leg(readings, context)
        weights = _weights(name, wells, context)
        found = block_zone(context["zones"], zone, readings, weights, is_categorical=section.is_categorical)
    is_single = section.is_categorical and len(section.categories or ()) == 1
    if found is None and not is_single and (section.is_inferred or section.variogram == "auto"):
        raise InputError(
            f'no well has {log} in this zone, or for Sw above the contact. Use "saturation_height" for Sw; '
            "take the zone out; or give "
            f"[variables.{name}.zones.{zone}] a variogram "
            'and histogram_uncertainty = "none", with transform = "none" and a mean, or with categories and '
            "proportions."
        )
    return found


def _leave_out_the_water_leg(readings: dict[Well, Array], context: Context) -> None:
    """Layers cross the contact, so the water would spread up into the oil."""
    zonation = context["zones"]
    for well, values in readings.items():
        pieces = zonation.pieces[well]
        assert well.placed is not None
        depths = well.placed.path.at(well.placed.depths)[pieces.readings, 2]
        is_below = context["contacts"].is_below(zonation.cells_of(pieces), depths)
        if is_below.any():
            values[pieces.readings[is_below]] = np.nan
            note(WATER_LEG)


def _weights(name: str, wells: list[Well], context: Context) -> dict[Well, Array]:
    """Saturation is a share of the pores, so its mean in a cell is weighted by porosity."""
    reserves, variables = context.study.reserves, context.study.variables
    if not (reserves and name in reserves.variables_for("water_saturation") and logged_porosity(context.study)):
        return {}
    porosity = logged_porosity(context.study)
    log = variables[porosity].column or porosity
    is_logged = any(well.column(log) for well in wells)
    return read_log_by_zone(context["zones"], wells, variables[porosity], log) if is_logged else {}


def _samples(log: BlockedLog, grid: Any, section: Any) -> Samples:
    """Give a blocked log as samples at the centres of its cells."""
    blocked = log.blocked
    samples = Samples(grid.origin + blocked.cells * grid.steps, blocked.values, blocked.shares, log.lines, "line")
    if section.is_categorical:
        warn_of_thin_beds(replace(samples, values=log.readings, weights=blocked.masses), samples, section.names)
    return samples


def _with_the_zone_s_categories(section: Any, samples: Samples | None, own: dict[str, Any]) -> Any:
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


def _in_layers(grids: dict[str, Any], layers: slice) -> dict[str, Any]:
    """Cut the field's 3-D grids down to a zone's layers. A map serves every zone as it is."""

    def cut(values: Any) -> Any:
        if isinstance(values, list):
            return [cut(each) for each in values]
        if isinstance(values, dict):
            return {key: cut(each) for key, each in values.items()}
        return values if len(values) == 1 else values[layers]

    return {key: values if key == "training_image" else cut(values) for key, values in grids.items()}
