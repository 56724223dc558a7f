"""The logs of a field's wells, in the pieces that lie in its cells."""

import numpy as np

from geodask.errors import InputError, concerning, suggest
from geodask.framework.wells.picking import names_in
from geodask.framework.wells.well import Well
from geodask.framework.zonation import Zonation
from geodask.geometry.blocking import Pieces
from geodask.model.frame import Frame
from geodask.numerics.arrays import Array
from geodask.properties.keys.variable import VariableSection
from geodask.properties.readings.in_one_unit import check_fractions, is_discrete, read_log, reading_keys
from geodask.properties.readings.logs import Logs, Track, groups_of
from geodask.properties.readings.readings import Readings, Roles


def read_along_wells(names: list[str], readings: Readings, roles: Roles, zonation: Zonation, frame: Frame) -> Readings:
    wells = [well for well in zonation.pieces if well.logs]
    values = {}
    for name in names:
        with concerning(f"variables.{name}"):
            if unknown := [zone for zone in readings.sections[name].zones if zone not in zonation.layers]:
                raise InputError(f"zones: there is no zone {unknown[0]!r}. {suggest(unknown[0], zonation.layers)}")
            if wells and _is_logged(name, readings.sections[name], wells):
                readings = readings.having(name, section := _as_the_logs_are(name, readings.sections[name], wells))
                values[name] = _values(section, wells, zonation, is_fraction=name in roles.fractions)
    if not values:
        return readings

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
    cells, coords = zonation.cells_of(pieces), frame.from_map(pieces.positions)
    is_placed = np.ones(len(cells), dtype=bool)
    return readings.with_logs(
        Logs(
            coords,
            np.concatenate(lines),
            "line",
            values,
            is_placed,
            cells,
            groups_of(cells),
            pieces.zones,
            track,
            pieces,
        )
    )


def _steepness(pieces: Pieces, wells: Array) -> Array:
    """Give the depth that the well gains for each unit of its length."""
    gains = np.abs(np.diff(pieces.positions[:, 2]))
    slopes = gains / np.maximum(np.linalg.norm(np.diff(pieces.positions, axis=0), axis=1), 1e-9)
    slopes[np.diff(wells) != 0] = 1
    return np.minimum(np.r_[1, slopes], np.r_[slopes, 1])[: len(wells)]


def _is_logged(name: str, section: VariableSection, wells: list[Well]) -> bool:
    """A variable that needs samples is taken to have a log, so that a wrong name is refused as such."""
    needs_samples = section.variogram == "auto" and not (
        section.method == "saturation_height" or section.curve or section.curves
    )
    return bool(section.column or needs_samples or any(well.column(name) for well in wells))


def _as_the_logs_are(name: str, section: VariableSection, wells: list[Well]) -> VariableSection:
    """Fill in a variable's column, its method and the names of its codes."""
    section = section.model_copy(update={"column": (log := section.column or name)})
    is_open = "method" not in section.model_fields_set and not section.thresholds and section.transform is None
    if is_open and (section.categories or section.names or is_discrete(wells, log, section)):
        section = section.model_copy(update={"method": "plurigaussian"})
    if section.is_categorical and not section.names:
        section = section.model_copy(update={"names": _distinct(names_in(wells, log))})
    return section


def _distinct(names: dict[str, str]) -> dict[str, str]:
    folded = ["".join(name.split()).casefold() for name in names.values()]
    return {
        code: name if folded.count(key) == 1 else f"{name} {code}"
        for (code, name), key in zip(names.items(), folded, strict=True)
    }


def _values(section: VariableSection, wells: list[Well], zonation: Zonation, *, is_fraction: bool) -> Array:
    """Read each zone as its own keys say."""
    found, read = {well: np.full(len(zonation.pieces[well].lengths), np.nan) for well in wells}, {}
    for number, zone in enumerate(zonation.layers):
        own = reading_keys(section, zone)
        assert own.column is not None
        if (keys := (own.column, repr(own.trim))) not in read:
            read[keys] = read_log(wells, own, own.column)
        for well, values in read[keys].items():
            pieces = zonation.pieces[well]
            if is_fraction and not section.is_categorical:
                check_fractions(well, own.column, values, pieces, section.unit, number)
            found[well][pieces.zones == number] = values[pieces.readings[pieces.zones == number]]
    return np.concatenate(list(found.values()))
