"""Preparing a study's kriged variables."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from geodask.engine.runner import Call, Runner
from geodask.engine.tiles.job import Output
from geodask.errors import InputError, concerning, suggest
from geodask.inputs.files import Inputs
from geodask.inputs.keys import DataSection
from geodask.io.tables.table import label
from geodask.kriging.fields import KrigedField, values_at
from geodask.model.domain import Domain
from geodask.model.grid import Grid
from geodask.model.tiling import Tiling
from geodask.numerics.arrays import Array
from geodask.properties.estimates.builder import EstimatorBuilder, KrigingData, secondary_moments
from geodask.properties.estimates.wells import wells_by_name
from geodask.properties.keys.kriging import KrigingSection
from geodask.properties.steps import Inferred


@dataclass(frozen=True, eq=False)
class Kriged:
    builder: EstimatorBuilder
    field: KrigedField | None  # without a grid, there is only the cross-validation

    def output(self, grid: Grid) -> Output:
        variable = self.builder.variable
        thresholds = tuple(sorted(set(variable.section.thresholds))) if variable.section.has_classes else ()
        maps = ("estimate", "variance", *["exceedance"] * variable.section.has_classes)
        return Output(variable.name, None, grid, variable.section.unit, thresholds, maps)


def set_up_kriging(
    variables: Mapping[str, Inferred], data: DataSection | None, inputs: Inputs, tiling: Tiling | None, runner: Runner
) -> dict[str, Kriged]:
    tables = {name: own for name, variable in variables.items() if (own := variable.section.data or data)}
    builders, domains, grids = {}, {}, {}
    for name, variable in variables.items():
        if variable.section.method == "kriging":
            domains[name] = tiling.in_dimensions(variable.ndim).domain if tiling else None
            with concerning(variable.key):
                builders[name], grids[name] = _read(variable, variables, inputs, tables, domains[name])
    # Cokriging and principal components fit models of their own.
    calls = [Call(builder.variable.key, builder.build) for builder in builders.values()]
    estimators = dict(zip(builders, runner.call("Setting up kriging", calls), strict=True))
    return {
        name: Kriged(builder, KrigedField(domain, estimators[name], grids[name]) if (domain := domains[name]) else None)
        for name, builder in builders.items()
    }


def _read(
    variable: Inferred,
    variables: Mapping[str, Inferred],
    inputs: Inputs,
    tables: Mapping[str, DataSection],
    domain: Domain | None,
) -> tuple[EstimatorBuilder, list[Array]]:
    """Read the columns and grids that the kriging keys name."""
    keys, samples = variable.section.kriging or KrigingSection(), variable.samples

    def column(key: str, name: str) -> Array:
        with concerning(f"kriging.{key}"):
            return inputs.column_at(tables[variable.name], name, samples, as_labels=key == "well")

    grids = [inputs.grid_values(keys.secondary, domain)] if keys.secondary and domain else []
    secondary = np.empty((len(samples), 0))
    if keys.secondary_column:
        secondary = column("secondary_column", keys.secondary_column)[:, None]
    elif grids and domain:
        secondary = values_at(grids[0], domain.grid.locate(samples.coords))[:, None]
    if domain and secondary.shape[1] != len(grids):
        raise InputError("kriging.secondary_column needs kriging.secondary, the same variable on the grid. Add it.")
    if unknown := [name for name in keys.others if name not in variables or name == variable.name]:
        raise InputError(f"kriging.others: there is no other variable {unknown[0]!r}. {suggest(unknown[0], variables)}")
    others = [variables[name] for name in keys.others]
    _check_others(variable, others)
    # `grids` has the file's gaps filled with its mean, which would shrink the spread.
    known_secondary = inputs.cell_values(keys.secondary, domain.grid) if keys.secondary and domain else secondary
    errors, wells = keys.error_variance, column("well", keys.well) if keys.well else None
    data = KrigingData(
        secondary=secondary,
        wells=wells,
        error_variances=column("error_variance", errors) if isinstance(errors, str) else errors,
        others=[other.samples for other in others],
        secondary_moments=secondary_moments(known_secondary),
        block_averages=_block_averages(keys, inputs, domain.grid) if domain else None,
        named_wells={}
        if wells is None or not keys.well
        else _named_wells(keys.well, variable, others, wells, inputs, tables),
    )
    origin = np.array(domain.grid.origin) if domain else samples.coords.min(axis=0)
    return EstimatorBuilder(variable, data, origin, domain.grid if domain else None), grids


def _check_others(variable: Inferred, others: list[Inferred]) -> None:
    for number, other in enumerate(others):
        if not len(other.samples):
            raise InputError(f"kriging.others: {other.name!r} has no samples. Give it data, or remove it.")
        if other.ndim != variable.ndim:
            raise InputError(
                f"kriging.others: the samples of {other.name!r} are {other.ndim}-D, and these are {variable.ndim}-D. "
                "Give data.z for both or for neither."
            )
        if other in others[:number]:
            raise InputError(f"kriging.others: {other.name!r} is listed twice. Remove one.")


def _named_wells(
    column: str,
    variable: Inferred,
    others: list[Inferred],
    wells: Array,
    inputs: Inputs,
    tables: Mapping[str, DataSection],
) -> dict[int, Array]:
    """Match the wells of those other variables whose tables have the column `kriging.well` too."""

    def names_of(owner: Inferred) -> Array:
        table = inputs.table(tables[owner.name])
        names = table.frame[table.find(column)].map(label).to_numpy()
        return names[np.searchsorted(table.lines, owner.samples.rows)]

    own_names, found = names_of(variable), {}
    for number, other in enumerate(others):
        with suppress(InputError):  # a table without the column, such as one of seismic, is matched by position
            found[number] = wells_by_name(own_names, wells, names_of(other))
    return found


def _block_averages(keys: KrigingSection, inputs: Inputs, grid: Grid) -> Array | None:
    if not keys.block_averages:
        return None
    if len(keys.block_cells) != grid.ndim or np.mod(grid.shape, keys.block_cells).any():
        raise InputError(
            f"kriging.block_cells: give the cells in a block along each axis. They must divide {list(grid.shape)}."
        )
    size = np.multiply(keys.block_cells, grid.spacing)
    blocks = Grid(np.floor_divide(grid.shape, keys.block_cells), grid.corners[0] + size / 2, size)
    return inputs.grid_values(keys.block_averages, Domain(blocks))
