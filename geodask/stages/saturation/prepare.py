"""From a variable's keys and logs to its saturation-height function."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from geodask.engine.context import Context
from geodask.errors import InputError, abbreviate, concerning, note, suggest, warn
from geodask.model.samples import rows_in
from geodask.model.units import FRACTIONS, plain_unit
from geodask.numerics.arrays import Array, evenly_chosen
from geodask.numerics.noise import stream_key
from geodask.reserves.curve_fitting import CurveFit, Logged
from geodask.reserves.curves import log_quality
from geodask.reserves.saturation import ByHeight, Facies, InWells
from geodask.reserves.terms import Constant, Drawn, Simulated
from geodask.reserves.volumes import zone_of_layer
from geodask.stages.compartments.prepare import sections_of
from geodask.stages.contacts.readings import Readings
from geodask.stages.samples.variable import Variable
from geodask.stages.saturation.keys import CurveSection
from geodask.stages.volumes.terms import FRACTION, TermMaker
from geodask.study.validation import validate

METHOD = "saturation_height"
_KEYS = {"method", "column", "data", "unit", "trim", "thresholds", "within", "curve", "curves", "permeability", "zones"}
_LIMITS = {
    "irreducible": FRACTION,
    "entry_height": (1e-9, 1e4),
    "exponent": (0.01, 20.0),
    "porosity_exponent": (-20.0, 20.0),
}
_MOST_CELLS, _MOST_WELLS, _FEWEST_CELLS = 1500, 40, 3


def prepare(context: Context) -> ByHeight | None:
    study = context.study
    names = [name for name, section in study.variables.items() if section.method == METHOD]
    if not names:
        return None
    name, section, variables = names[0], study.variables[names[0]], context["posterior"] | context["stacks"]
    with concerning(f"variables.{names[-1]}"):
        _check(names, section, context)
        facies = facies_of(section.within, variables) if section.within else None
        permeability = _permeability(section.permeability, variables)
    layers = context["zones"].layers if context["zones"] else {}
    zones = zone_of_layer(layers, context["grid"].domain.grid)
    given = _given_curves(name, section, list(layers) or [""], variables, context)
    scale = 1 / FRACTIONS.get(plain_unit(section.unit), 1.0)
    function = ByHeight(name, list(layers) or [""], zones, facies, permeability, given, scale=scale)
    fitted = [kind for kind in _kinds_that_occur(function, variables) if kind not in given]
    with concerning(f"variables.{name}"):
        in_wells = _fit(function, np.array(fitted), variables, context) if fitted else None
    return replace(function, in_wells=in_wells)


def _check(names: list[str], section: Any, context: Context) -> None:
    reserves = context.study.reserves
    if len(names) > 1:
        raise InputError(f"{names[0]} goes by height too. Keep one, with curves for its facies or zones.")
    if not (context["contacts"] and names[0] in reserves.variables_for("water_saturation")):
        raise InputError(f'"{METHOD}" needs a grid and a contact. Set water_saturation = "{names[0]}" in [reserves].')
    given = set(section.model_dump(exclude_defaults=True))
    if strays := given - _KEYS - ({"histogram_uncertainty"} if section.histogram_uncertainty == "posterior" else set()):
        raise InputError(f'{min(strays)} does not go with method = "{METHOD}". Remove it.')
    if plain_unit(section.unit) not in ("", *FRACTIONS):
        raise InputError(f"unit is {section.unit!r}, which is no fraction. {suggest(section.unit, FRACTIONS)}")


def facies_of(name: str, variables: Mapping[str, Variable]) -> Facies:
    choices = [other for other, variable in variables.items() if variable.codes is not None and not variable.in_zone]
    if name not in choices:
        raise InputError(f"within: {name!r} is no variable of categories. {suggest(name, choices)}")
    codes = np.asarray(variables[name].codes)
    return Facies(name, codes, [variables[name].name_of(code) for code in codes])


def _permeability(name: str | None, variables: Mapping[str, Variable]) -> Simulated | None:
    choices = [
        other for other, each in variables.items() if each.section.is_gaussian and not (each.in_zone or each.whole)
    ]
    if name and name not in choices:
        raise InputError(f"permeability: {name!r} is no simulated variable. {suggest(name, choices)}")
    return Simulated(name, 1.0, 0.0, math.inf) if name else None


def _given_curves(
    name: str, whole: Any, zones: list[str], variables: Mapping[str, Variable], context: Context
) -> dict[int, list[Constant | Drawn]]:
    """A zone's own keys come before the variable's, and a facies' curve before that of all."""
    maker, given = TermMaker.of(context, {}, prefix=""), dict[int, list[Constant | Drawn]]()
    codes = np.asarray(variables[whole.within].codes).tolist() if whole.within else [0]
    sources = [(f"variables.{name}", whole, zones)]
    for zone, keys in whole.zones.items():
        with concerning(key := f"variables.{name}.zones.{zone}"):
            if zone not in zones or set(keys) - {"curve", "curves"}:
                raise InputError(
                    f"only a zone's curve and curves can be given here. The zones are {abbreviate(zones)}."
                )
            sources.append((key, validate(type(whole), keys, lambda _: ""), [zone]))
    for key, section, own_zones in sources:
        curves = [("curve", section.curve, range(len(codes)))] if section.curve else []
        for label, curve in section.curves.items():
            with concerning(f"{key}.curves"):
                if not whole.within:
                    raise InputError("they are for facies. Name those in within, or give one curve.")
                number = codes.index(variables[whole.within].code_of(label))
                curves.append((f"curves.{label}", curve, range(number, number + 1)))
        for label, curve, facies in curves:
            terms = _curve(f"{key}.{label}", curve, maker, has_permeability=bool(whole.permeability))
            given |= {zones.index(zone) * len(codes) + number: terms for zone in own_zones for number in facies}
    return given


def _curve(key: str, section: CurveSection, maker: TermMaker, *, has_permeability: bool) -> list[Constant | Drawn]:
    if has_permeability and section.porosity_exponent is not None:
        raise InputError(f"{key}.porosity_exponent: Leverett's J says how porosity counts. Remove it, or permeability.")
    values = {name: float(has_permeability) if value is None else value for name, value in section}
    return [maker.number(f"{key}.{name}", value, _LIMITS[name]) for name, value in values.items()]


def _kinds_that_occur(function: ByHeight, variables: Mapping[str, Variable]) -> list[int]:
    zones, count, _ = function.shape
    if not (function.facies and (parts := variables[function.facies.variable].zone_parts)):
        return list(range(zones * count))
    numbers = [np.searchsorted(function.facies.codes, np.asarray(variables[part].codes)) for part in parts]
    return [zone * count + number for zone, own in enumerate(numbers) for number in own.tolist()]


def _blocked_at(name: Any, cells: Array, variables: Mapping[str, Variable], context: Context) -> Array:
    """Give a variable's samples in some cells of the whole grid, or NaN."""
    found = np.full(len(cells), np.nan)
    for part in (variables[name].zone_parts or [name]) if isinstance(name, str) and name in variables else ():
        variable = context["samples"][part]
        places, wanted = variable.places, cells * [1, 1, variable.ndim == 3]
        if variable.in_zone:
            places = places + [0, 0, context["zones"].layers[variable.in_zone.zone].start]
        found = np.where((rows := rows_in(places, wanted)) >= 0, np.r_[variable.samples.values, np.nan][rows], found)
    return found


def _porosity_at(given: Any, cells: Array, variables: Mapping[str, Variable], context: Context) -> Array:
    porosity = _blocked_at(given, cells, variables, context)
    if not np.isnan(porosity).all():
        return porosity * FRACTIONS.get(plain_unit(variables[given].section.unit), 1.0)
    maker = TermMaker.of(context, {key: each for key, each in variables.items() if not each.in_zone})
    return maker.usual_at(maker.build("porosity", given, FRACTION), cells)


def _where_it_is_used(name: str, cells: Array, context: Context) -> Array:
    """Leave out the compartments that have another Sw, unless only they have logs."""
    sections = sections_of(context.study.reserves, context["contacts"].compartments)
    shared = context.study.reserves.water_saturation
    given = [shared if own.water_saturation is None else own.water_saturation for own in sections]
    is_used = np.isin(context["contacts"].compartments_at(cells), [n for n, each in enumerate(given) if each == name])
    return is_used if is_used.any() else ~is_used


def _described(
    function: ByHeight, readings: Readings, variables: Mapping[str, Variable], context: Context
) -> tuple[Array, Array, Array]:
    """Give each logged cell's kind of rock, its porosity and its quality. What is not logged there is NaN."""
    cells = readings.cells
    kinds = function.zone_of_layer[cells[:, 2].clip(0, len(function.zone_of_layer) - 1)] * float(function.shape[1])
    if function.facies:
        codes = _blocked_at(function.facies.variable, cells, variables, context)
        kinds += np.where(np.isnan(codes), np.nan, np.searchsorted(function.facies.codes, codes))
    reserves, numbers = context.study.reserves, context["contacts"].compartments_at(cells)
    porosity = _porosity_at(reserves.porosity, cells, variables, context)
    for number, own in enumerate(sections_of(reserves, context["contacts"].compartments)):
        if own is not reserves and own.porosity is not None:
            porosity = np.where(numbers == number, _porosity_at(own.porosity, cells, variables, context), porosity)
    permeability = _blocked_at(getattr(function.permeability, "variable", None), cells, variables, context)
    return kinds, porosity, log_quality(porosity, permeability if function.permeability else None)


def _fit(function: ByHeight, fitted: Array, variables: Mapping[str, Variable], context: Context) -> InWells:
    contacts = context["contacts"]
    if (readings := contacts.readings.get(function.name)) is None:
        raise InputError(
            "there is no contact, or no log of Sw with depths, to fit a curve to. Give both; or give the curve, as in "
            "curve = { irreducible = 0.15, entry_height = 1, exponent = 0.7 }."
        )
    kinds, porosity, quality = _described(function, readings, variables, context)
    levels = contacts.depths(readings.cells, 0.5)
    is_used = _where_it_is_used(function.name, readings.cells, context)
    rows = np.flatnonzero(is_used & np.isin(kinds, fitted) & np.isfinite(quality + levels))
    deepest = np.maximum(contacts.depths(readings.cells[rows], 0.999), levels[rows] + _margin(readings, levels))
    rows = rows[readings.tops[rows] < deepest]
    rows = evenly_chosen(rows, _MOST_CELLS)
    if np.count_nonzero(is_above := readings.tops[rows] < levels[rows]) < _FEWEST_CELLS:
        raise InputError(
            "too few cells above the contact have Sw, with porosity and any facies, to fit a curve. Check the contact, "
            "or give a curve."
        )
    own = np.searchsorted(fitted, kinds[rows])
    wells = np.unique(readings.wells[rows], return_inverse=True)[1] % _MOST_WELLS
    weights = readings.shares[rows] * np.maximum(porosity[rows], 0.01)
    logged = Logged(readings.water[rows], readings.tops[rows], readings.bases[rows], quality[rows], weights, own, wells)
    _tell_of_unseen(function, fitted, own[is_above])
    slope = 1.0 if function.permeability else None if np.ptp(logged.quality) > 1e-6 else 0.0
    fit = CurveFit.of(logged, levels[rows], fitted % function.shape[1], slope)
    cells, stream = readings.cells[rows], stream_key(context.study.seed, function.name, "curves")
    columns = cells[:, :2].clip(0, np.array(context["grid"].domain.grid.shape[:2]) - 1)
    return InWells(fit, fitted, columns, contacts.compartments_at(cells), levels[rows], stream)


def _margin(readings: Readings, levels: Array) -> float:
    """A contact that the run finds may lie deeper than expected, so some of the water leg is kept for the fit."""
    return float(np.max(np.nan_to_num(levels - readings.tops, posinf=0, neginf=0), initial=0)) / 4


def _tell_of_unseen(function: ByHeight, fitted: Array, seen: Array) -> None:
    zones, facies = np.divmod(fitted, function.shape[1])
    if function.facies and len(unseen := np.setdiff1d(facies, facies[seen])):
        names = abbreviate(function.facies.names[number] for number in unseen)
        warn(
            f"no well has {names} above the contact, so it takes the others' curve at its own porosity. Give it one in "
            f"curves."
        )
    if len(unseen := np.setdiff1d(zones, zones[seen])):
        note(
            f"no well has {abbreviate(function.zones[n] for n in unseen)} above the contact, so it takes the other "
            f"zones' curves."
        )
