"""The wells' water saturation, cell by cell, with its depths."""

from typing import Any, NamedTuple

import numpy as np

from geodask.engine.comparison import place_text
from geodask.engine.context import Context
from geodask.errors import InputError, concerning
from geodask.model.units import FRACTIONS, plain_unit
from geodask.numerics.arrays import Array
from geodask.stages.zones.logs import check_fractions, read_log_by_zone

ANY_OIL = 0.9  # the Sw below which a reading is not wet


class Readings(NamedTuple):
    wells: Array  # their names, or their places
    cells: Array  # (n, 3), in the whole grid
    tops: Array  # depths
    bases: Array
    shares: Array  # of the cell's height
    water: Array
    porosity: Array  # NaN where there is no log
    last_oil: Array = np.empty(0)  # the depth of a cell's deepest reading that is not wet, or −∞


def logged_porosity(study: Any) -> str:
    """Give the variable by which Sw is weighted, or ""."""
    return next((name for name in study.reserves.variables_for("porosity") if name in study.variables), "")


def read_saturation(name: str, down: int, context: Context) -> Readings | None:
    """Give None unless the variable has readings at known depths."""
    study = context.study
    porosity = logged_porosity(study)
    with concerning(f"variables.{name}"):
        found = _of_a_field(name, porosity, context) if context["zones"] else _of_a_table(name, porosity, down, context)
    if found is None or not np.any(is_logged := np.isfinite(found.water + found.tops)):
        return None
    logged = Readings(*(array[is_logged] for array in found[:-1]))  # `last_oil` is still empty
    return _by_cell(logged)


def _scale(section: Any) -> float:
    return FRACTIONS.get(plain_unit(section.unit), 1.0)


def _of_a_field(name: str, porosity: str, context: Context) -> Readings | None:
    zonation, sections = context["zones"], context.study.variables
    wells = [well for well in context["wells"] or () if well.logs]

    def logs_of(variable: str) -> dict[Any, Array]:
        section = sections.get(variable)
        if not wells or not section or section.data:
            return {}
        if not (section.column or any(well.column(variable) for well in wells)):
            return {}
        logs = read_log_by_zone(zonation, wells, section, section.column or variable)
        if variable == name:
            for well, values in logs.items():
                check_fractions(well, section.column or name, values, zonation.pieces[well], section.unit)
        return {well: values * _scale(section) for well, values in logs.items()}

    water, parts = logs_of(name), []
    pores = logs_of(porosity) if water else {}
    for well, values in water.items():
        pieces = zonation.pieces[well]
        depths, rows = pieces.positions[:, 2], pieces.readings
        own = pores[well][rows] if well in pores else np.full(len(rows), np.nan)
        names, shares = np.full(len(rows), well.name), pieces.lengths / pieces.heights
        parts.append((names, zonation.cells_of(pieces), depths, depths, shares, values[rows], own))
    return Readings(*map(np.concatenate, zip(*parts, strict=True))) if parts else None


def _of_a_table(name: str, porosity: str, down: int, context: Context) -> Readings | None:
    study, grid = context.study, context["grid"].domain.grid
    section, other = study.variables[name], study.variables.get(porosity)
    data, key = (section.data, f"variables.{name}.data") if section.data else (study.data, "data")
    if data is None or data.z is None or grid.ndim == 2:
        return None
    if section.method == "saturation_height" and not section.column and (section.curve or section.curves):
        return None
    coords, table = context.inputs.coordinates(data, key), context.inputs.table(data)
    with concerning("column"):
        water = section.trimmed(table.numbers(section.column or name)) * _scale(section)
    if section.method == "saturation_height" and np.any(wrong := (water > 1.5) | (water < -0.1)):
        raise InputError(
            f'{table.path}, line {table.lines[wrong][0]}: {water[wrong][0]:g} is no fraction. Set unit = "%", or list '
            "it in data.missing if it is a code."
        )
    pores = np.full(len(water), np.nan)
    if other and (other.data or study.data) == data:
        with concerning(f"and variables.{porosity}: column"):
            pores = other.trimmed(table.numbers(other.column or porosity)) * _scale(other)
    placed = context["structure"](coords) if context["structure"] else coords
    depths = np.where(np.isfinite(placed).all(axis=1), down * coords[:, 2], np.nan)
    cells = grid.locate(np.nan_to_num(placed))
    _, first, columns = np.unique(cells[:, :2], axis=0, return_index=True, return_inverse=True)
    places = np.array([f"the well at {place_text(place)}" for place in context.inputs.frame.to_map(coords[first, :2])])
    return Readings(places[columns], cells, depths, depths, np.ones(len(water)), water, pores)


def _by_cell(readings: Readings) -> Readings:
    """Saturation is a share of the pores, so its mean is weighted by porosity."""
    cells, first, groups = np.unique(readings.cells, axis=0, return_index=True, return_inverse=True)
    lengths, is_known = np.bincount(groups, readings.shares), np.isfinite(readings.porosity)
    usual = readings.porosity[is_known].mean() if is_known.any() else 1.0
    pores = readings.shares * np.maximum(np.where(is_known, readings.porosity, usual), 1e-9)
    tops, bases = np.full(len(cells), np.inf), np.full(len(cells), -np.inf)
    np.minimum.at(tops, groups, readings.tops)
    np.maximum.at(bases, groups, readings.bases)
    water = np.bincount(groups, pores * readings.water) / np.bincount(groups, pores)
    porosity = np.where(np.bincount(groups, is_known) > 0, np.bincount(groups, pores) / lengths, np.nan)
    last_oil, has_oil = np.full(len(cells), -np.inf), readings.water < ANY_OIL
    np.maximum.at(last_oil, groups[has_oil], readings.bases[has_oil])
    shares = np.minimum(lengths, 1)
    return Readings(readings.wells[first], cells, tops, bases, shares, water.clip(0, 1), porosity, last_oil)
