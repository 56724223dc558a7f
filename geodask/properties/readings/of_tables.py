"""The rows of a study's tables, as logs."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from geodask.engine.comparison import place_text
from geodask.errors import InputError, concerning, note
from geodask.framework.framework import Framework
from geodask.inputs.files import Inputs
from geodask.inputs.keys import DataSection
from geodask.io.maps.measures import factor_to
from geodask.io.maps.samples import length_unit_of
from geodask.io.names import length_unit_in
from geodask.io.tables.table import Table
from geodask.model.samples import without_huge
from geodask.model.units import FRACTIONS, plain_unit
from geodask.numerics.arrays import Array
from geodask.properties.keys.variable import VariableSection
from geodask.properties.readings.logs import Logs, Track, groups_of
from geodask.properties.readings.readings import Readings, Roles

# From a table's coordinates to the grid's. A sample that lies outside the reservoir gets a z of NaN.
Flatten = Callable[[Array], Array]


def read_tables(
    names: Sequence[str],
    readings: Readings,
    roles: Roles,
    inputs: Inputs,
    framework: Framework | None,
    flatten: Flatten | None = None,
) -> Readings:
    """Variables that have the same table share their `Logs`."""
    by_table: dict[str, Logs] = {}
    for name in names:
        if name in roles.facies and "method" not in readings.sections[name].model_fields_set:
            readings = readings.changing(name, method="plurigaussian")
        section, data = readings.sections[name], readings.data_of(name)
        if data is None or ((section.curve or section.curves) and not section.column):
            continue
        key, known_as = f"variables.{name}.data" if section.data else "data", data.model_dump_json()
        if framework:
            _check_dimensions(data, key, framework.grid.ndim, may_be_surface=section.data is not None)
        logs = by_table.get(known_as) or _places(data, key, roles.down, inputs, framework, flatten)
        with concerning(f"variables.{name}"):
            section = _with_names(name, section, table := inputs.table(data))
            section = _with_unit(name, section, table, inputs.atlas.unit)
            by_table[known_as] = logs = _with_column(logs, name, section, table)
            if logs.track and name in roles.saturations:
                _check_saturation(logs.values[name], section, table)
        readings = readings.having(name, section).with_logs(logs)
    return readings


def _check_dimensions(data: DataSection, key: str, ndim: int, *, may_be_surface: bool) -> None:
    if ndim == 2 and data.z is not None:
        raise InputError(f"{key}.z: the grid is 2-D. Remove it, or give the grid a third axis.")
    if ndim == 3 and data.z is None and not may_be_surface:
        raise InputError(f"{key}.z: the grid is 3-D. Name the column of elevations.")


def _places(
    data: DataSection, key: str, down: int | None, inputs: Inputs, framework: Framework | None, flatten: Flatten | None
) -> Logs:
    coords, table = inputs.coordinates(data, key), inputs.table(data)
    placed = flatten(coords) if flatten and data.z else coords
    is_inside, cells = ~np.isnan(placed[:, -1]) | np.isnan(coords[:, -1]), np.zeros((len(coords), 3), dtype=np.int64)
    if framework:
        grid = framework.tiling.in_dimensions(coords.shape[1]).domain.grid
        cells = grid.locate(np.nan_to_num(without_huge(placed), nan=-1e15))
    zones = np.zeros(len(coords), dtype=np.int64)
    logs = Logs(placed, table.lines, table.row_word, {}, is_inside, cells, groups_of(cells), zones)
    if not (framework and data.z and down):
        return logs
    depths = np.where(np.isfinite(without_huge(placed)).all(axis=1), coords[:, 2], np.nan)
    return replace(logs, track=_track(logs, down * depths, framework))


def _track(logs: Logs, depths: Array, framework: Framework) -> Track:
    """Each column of cells counts as a well, and a reading reaches halfway to the next, or a cell's height in all."""
    wells = groups_of(logs.cells[:, :2])
    order = np.lexsort((depths, wells))
    gaps = np.where(np.diff(wells[order]) == 0, np.diff(depths[order]), np.nan)
    longest = framework.grid.spacing[2]
    if framework.is_stratigraphic:
        longest = float(np.quantile(gaps[gaps > 0], 0.9)) if np.any(gaps > 0) else 1.0
    above, below = np.r_[np.nan, gaps], np.r_[gaps, np.nan]
    halves = np.empty((2, len(depths)))
    for half, (own, other) in zip(halves, ((above, below), (below, above)), strict=True):
        half[order] = np.fmin(np.where(own <= 1.001 * longest, own, other), longest).clip(1e-3) / 2
    places = framework.inputs.frame.to_map(logs.coords[np.unique(wells, return_index=True)[1], :2])
    tops, bases, lengths = depths - halves[0], depths + halves[1], halves.sum(axis=0)
    names = np.array([f"the well at {place_text(place)}" for place in places])
    return Track(wells, names, order, tops, bases, lengths, 0 * lengths)


def _with_column(logs: Logs, name: str, section: VariableSection, table: Table) -> Logs:
    column = section.column or name
    with concerning("column"):
        values = table.codes(column, section.names) if section.names else table.numbers(column)
    if section.weight_column:
        with concerning("declustering.column"):
            logs = replace(logs, declustering={**logs.declustering, name: table.numbers(section.weight_column)})
    return logs.having(**{name: section.trimmed(without_huge(values))})


def _with_names(name: str, section: VariableSection, table: Table) -> VariableSection:
    """A column of words gets the codes 0, 1, … in the order of the alphabet."""
    with concerning("column"):
        words = table.words(section.column or name) if section.is_categorical and not section.names else []
    if words and (section.categories or section.training_image):
        raise InputError(f'the column holds names, so say which code each has: names = {{ 0 = "{words[0]}" }}.')
    return (
        section.model_copy(update={"names": {str(code): word for code, word in enumerate(words)}}) if words else section
    )


def _with_unit(name: str, section: VariableSection, table: Table, wanted: str) -> VariableSection:
    """A length that its table gives in another unit than the grid's has that unit."""
    if section.unit or not wanted or not table.has(section.column or name):
        return section
    with concerning("column"):
        own = length_unit_of(table, column := table.find(section.column or name))
    if factor_to(wanted, own, table.path) == 1:
        return section
    note(f"{column} is in {own}, by {table.path.name}.")
    return section.model_copy(update={"unit": length_unit_in(own) or own})


def _check_saturation(values: Array, section: VariableSection, table: Table) -> None:
    water = values * FRACTIONS.get(plain_unit(section.unit), 1.0)
    if np.any(wrong := (water > 1.5) | (water < -0.1)):
        raise InputError(
            f'{table.path}, line {table.lines[wrong][0]}: {values[wrong][0]:g} is no fraction. Set unit = "%", or list '
            "it in data.missing if it is a code."
        )
