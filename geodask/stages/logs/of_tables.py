"""The rows of a study's tables, as logs."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from geodask.engine.comparison import place_text
from geodask.engine.context import Context
from geodask.errors import InputError, concerning
from geodask.io.tables.table import Table
from geodask.model.grid import Grid
from geodask.model.samples import without_huge
from geodask.model.units import FRACTIONS, plain_unit
from geodask.numerics.arrays import Array
from geodask.stages.logs.logs import Logbook, Logs, Track, groups_of, with_logs
from geodask.stages.samples.keys import DeclusteringSection
from geodask.study.keys import DataSection

# From a table's coordinates to the grid's. A sample that lies outside the reservoir gets a z of NaN.
Flatten = Callable[[Array], Array]


@dataclass(frozen=True, eq=False)
class _ByPlace:
    """The names of wells that have none."""

    places: Array

    def __getitem__(self, number: int) -> str:
        return f"the well at {place_text(self.places[number])}"


def read_tables(names: Sequence[str], context: Context, flatten: Flatten | None = None) -> Logbook:
    """Variables that have the same table share their `Logs`."""
    study, logbook, by_table = context.study, Logbook(), dict[str, Logs]()
    for name in names:
        if name in _named_as_facies(study) and "method" not in study.variables[name].model_fields_set:
            context.amend_variable(name, method="plurigaussian")
        section = context.study.variables[name]
        data, key = (section.data, f"variables.{name}.data") if section.data else (study.data, "data")
        if data is None or ((section.curve or section.curves) and not section.column):
            continue
        if tiling := context["grid"]:
            _check_dimensions(data, key, tiling.domain.grid.ndim, may_be_surface=section.data is not None)
        known_as = data.model_dump_json()
        logs = by_table.get(known_as) or _places(data, key, context, flatten)
        with concerning(f"variables.{name}"):
            by_table[known_as] = _with_column(logs, name, context.inputs.table(data), context)
        logbook = with_logs(logbook, by_table[known_as])
    return logbook


def _named_as_facies(study: Any) -> list[str]:
    sections = (study.reserves, *study.reserves.compartments.values()) if study.reserves else ()
    return [section.net_to_gross.facies for section in sections if hasattr(section.net_to_gross, "facies")]


def _check_dimensions(data: DataSection, key: str, ndim: int, *, may_be_surface: bool) -> None:
    if ndim == 2 and data.z is not None:
        raise InputError(f"{key}.z: the grid is 2-D. Remove it, or give the grid a third axis.")
    if ndim == 3 and data.z is None and not may_be_surface:
        raise InputError(f"{key}.z: the grid is 3-D. Name the column of elevations.")


def _places(data: DataSection, key: str, context: Context, flatten: Flatten | None) -> Logs:
    coords, table = context.inputs.coordinates(data, key), context.inputs.table(data)
    placed = flatten(coords) if flatten and data.z else coords
    is_inside, cells = ~np.isnan(placed[:, -1]) | np.isnan(coords[:, -1]), np.zeros((len(coords), 3), dtype=np.int64)
    if tiling := context["grid"]:
        grid = tiling.in_dimensions(coords.shape[1]).domain.grid
        cells = grid.locate(np.nan_to_num(without_huge(placed), nan=-1e15))
    zones = np.zeros(len(coords), dtype=np.int64)
    logs = Logs(placed, table.lines, table.row_word, {}, is_inside, cells, groups_of(cells), zones)
    if not (tiling and data.z and context.study.reserves):
        return logs
    depths = np.where(np.isfinite(without_huge(placed)).all(axis=1), coords[:, 2], np.nan)
    depths *= 1 if context.study.reserves.levels == "depth" else -1
    return replace(logs, track=_track(logs, depths, grid, context))


def _track(logs: Logs, depths: Array, grid: Grid, context: Context) -> Track:
    """Each column of cells counts as a well, and a reading reaches halfway to the next, or a cell's height in all."""
    wells = groups_of(logs.cells[:, :2])
    order = np.lexsort((depths, wells))
    gaps = np.where(np.diff(wells[order]) == 0, np.diff(depths[order]), np.nan)
    longest = grid.spacing[2]
    if context.study.grid.stratigraphic:
        longest = float(np.quantile(gaps[gaps > 0], 0.9)) if np.any(gaps > 0) else 1.0
    above, below = np.r_[np.nan, gaps], np.r_[gaps, np.nan]
    halves = np.empty((2, len(depths)))
    for half, (own, other) in zip(halves, ((above, below), (below, above)), strict=True):
        half[order] = np.fmin(np.where(own <= 1.001 * longest, own, other), longest).clip(1e-3) / 2
    places = context.inputs.frame.to_map(logs.coords[np.unique(wells, return_index=True)[1], :2])
    tops, bases, lengths = depths - halves[0], depths + halves[1], halves.sum(axis=0)
    return Track(wells, _ByPlace(places), order, tops, bases, lengths, 0 * lengths)


def _with_column(logs: Logs, name: str, table: Table, context: Context) -> Logs:
    section = context.study.variables[name]
    column = section.column or name
    with concerning("column"):
        words = table.words(column) if section.is_categorical and not section.names else []
    if words and (section.categories or section.training_image):
        raise InputError(f'the column holds names, so say which code each has: names = {{ 0 = "{words[0]}" }}.')
    if words:  # they get the codes 0, 1, … in the order of the alphabet
        context.amend_variable(name, names={str(code): word for code, word in enumerate(words)})
    with concerning("column"):
        names = context.study.variables[name].names
        values = section.trimmed(without_huge(table.codes(column, names) if names else table.numbers(column)))
    if isinstance(section.declustering, DeclusteringSection) and section.declustering.column:
        with concerning("declustering.column"):
            logs = replace(logs, declustering={**logs.declustering, name: table.numbers(section.declustering.column)})
    if logs.track and name in context.study.reserves.variables_for("water_saturation"):
        _check_saturation(values, section, table)
    return logs.having(**{name: values})


def _check_saturation(values: Array, section: Any, table: Table) -> None:
    water = values * FRACTIONS.get(plain_unit(section.unit), 1.0)
    if np.any(wrong := (water > 1.5) | (water < -0.1)):
        raise InputError(
            f'{table.path}, line {table.lines[wrong][0]}: {values[wrong][0]:g} is no fraction. Set unit = "%", or list '
            "it in data.missing if it is a code."
        )
