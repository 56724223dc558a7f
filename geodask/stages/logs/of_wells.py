"""The logs of a field's wells, in the pieces that lie in its cells."""

from typing import Any

import numpy as np

from geodask.engine.context import Context
from geodask.errors import InputError, concerning, suggest
from geodask.geometry.blocking import Pieces
from geodask.numerics.arrays import Array
from geodask.stages.logs.logs import Logs, Track, groups_of
from geodask.stages.logs.reading import check_fractions, is_discrete, read_log, reading_keys
from geodask.stages.wells.picking import names_in
from geodask.stages.wells.well import Well
from geodask.stages.zones.prepare import Zonation

_FRACTIONS = ("porosity", "water_saturation", "net_to_gross")


def is_zoned(section: Any, context: Context) -> bool:
    """A variable with a table of its own is a surface."""
    return bool(context["zones"]) and section.data is None


def read_wells(names: list[str], context: Context) -> Logs | None:
    zonation: Zonation = context["zones"]
    wells = [well for well in zonation.pieces if well.logs]
    values = {}
    for name in names:
        with concerning(f"variables.{name}"):
            if unknown := [zone for zone in context.study.variables[name].zones if zone not in zonation.zones]:
                raise InputError(f"zones: there is no zone {unknown[0]!r}. {suggest(unknown[0], zonation.zones)}")
            if wells and _is_logged(name, wells, context):
                _amend_by_the_logs(name, wells, context)
                values[name] = _values(name, wells, context)
    if not values:
        return None

    pieces = Pieces(*map(np.concatenate, zip(*(zonation.pieces[well] for well in wells), strict=True)))
    numbers = np.repeat(np.arange(len(wells)), [len(zonation.pieces[well].lengths) for well in wells])
    lines = [
        well.placed.rows.table.lines[well.placed.rows.rows][zonation.pieces[well].readings]
        for well in wells
        if well.placed
    ]
    depths, halves = pieces.positions[:, 2], _steepness(pieces, numbers) * pieces.lengths / 2
    called, order = np.array([well.name for well in wells]), np.arange(len(depths))
    track = Track(numbers, called, order, depths - halves, depths + halves, pieces.lengths, pieces.heights)
    cells, coords = zonation.cells_of(pieces), context.inputs.frame.from_map(pieces.positions)
    is_placed = np.ones(len(cells), dtype=bool)
    return Logs(
        coords, np.concatenate(lines), "line", values, is_placed, cells, groups_of(cells), pieces.zones, track, pieces
    )


def _steepness(pieces: Pieces, wells: Array) -> Array:
    """Give the depth that the well gains for each unit of its length."""
    gains = np.abs(np.diff(pieces.positions[:, 2]))
    slopes = gains / np.maximum(np.linalg.norm(np.diff(pieces.positions, axis=0), axis=1), 1e-9)
    slopes[np.diff(wells) != 0] = 1
    return np.minimum(np.r_[1, slopes], np.r_[slopes, 1])[: len(wells)]


def _is_logged(name: str, wells: list[Well], context: Context) -> bool:
    """A variable that needs samples is taken to have a log, so that a wrong name is refused as such."""
    section = context.study.variables[name]
    needs_samples = section.variogram == "auto" and not (
        section.method == "saturation_height" or section.curve or section.curves
    )
    return bool(section.column or needs_samples or any(well.column(name) for well in wells))


def _amend_by_the_logs(name: str, wells: list[Well], context: Context) -> None:
    """Fill in a variable's column, its method and the names of its codes."""
    section = context.study.variables[name]
    context.amend_variable(name, column=(log := section.column or name))
    is_open = "method" not in section.model_fields_set and not section.thresholds and section.transform is None
    if is_open and (section.categories or section.names or is_discrete(wells, log, section)):
        context.amend_variable(name, method="plurigaussian")
    if context.study.variables[name].is_categorical and not section.names:
        context.amend_variable(name, names=_distinct(names_in(wells, log)))


def _distinct(names: dict[str, str]) -> dict[str, str]:
    folded = ["".join(name.split()).casefold() for name in names.values()]
    return {
        code: name if folded.count(key) == 1 else f"{name} {code}"
        for (code, name), key in zip(names.items(), folded, strict=True)
    }


def _values(name: str, wells: list[Well], context: Context) -> Array:
    """Read each zone as its own keys say."""
    zonation, section, reserves = context["zones"], context.study.variables[name], context.study.reserves
    is_fraction = reserves and any(name in reserves.variables_for(term) for term in _FRACTIONS)
    found, read = {well: np.full(len(zonation.pieces[well].lengths), np.nan) for well in wells}, {}
    for number, zone in enumerate(zonation.zones):
        own = reading_keys(section, zone)
        if (keys := (own.column, repr(own.trim))) not in read:
            read[keys] = read_log(wells, own, own.column)
        for well, values in read[keys].items():
            pieces = zonation.pieces[well]
            if is_fraction and not section.is_categorical:
                check_fractions(well, own.column, values, pieces, section.unit, number)
            found[well][pieces.zones == number] = values[pieces.readings[pieces.zones == number]]
    return np.concatenate(list(found.values()))
