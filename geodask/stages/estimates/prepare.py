"""Preparing a study's kriged variables."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from geodask.engine.context import Context
from geodask.engine.runner import Call
from geodask.errors import InputError, concerning, suggest
from geodask.kriging.fields import KrigedField, values_at
from geodask.model.domain import Domain
from geodask.model.grid import Grid
from geodask.numerics.arrays import Array
from geodask.stages.estimates.builder import EstimatorBuilder, KrigingData, secondary_moments
from geodask.stages.estimates.keys import KrigingSection
from geodask.stages.samples.variable import Variable
from geodask.study.inputs import Inputs
from geodask.study.keys import DataSection


@dataclass(frozen=True, eq=False)
class Kriged:
    builder: EstimatorBuilder
    field: KrigedField | None  # without a grid, there is only the cross-validation


def prepare(context: Context) -> dict[str, Kriged]:
    variables, tiling = context["variograms"], context["grid"]
    builders, domains, grids = {}, {}, {}
    for name, variable in variables.items():
        if variable.section.method == "kriging":
            domains[name] = tiling.in_dimensions(variable.ndim).domain if tiling else None
            table = variable.section.data or context.study.data
            with concerning(variable.key):
                builders[name], grids[name] = _read(variable, variables, context.inputs, table, domains[name])
    # Cokriging and principal components fit models of their own.
    calls = [Call(builder.variable.key, builder.build) for builder in builders.values()]
    estimators = dict(zip(builders, context.runner.call("Setting up kriging", calls), strict=True))
    return {
        name: Kriged(builder, KrigedField(domain, estimators[name], grids[name]) if (domain := domains[name]) else None)
        for name, builder in builders.items()
    }


def _read(
    variable: Variable, variables: Mapping[str, Variable], inputs: Inputs, table: DataSection, domain: Domain | None
) -> tuple[EstimatorBuilder, list[Array]]:
    """Read the columns and grids that the kriging keys name."""
    keys, samples = variable.section.kriging or KrigingSection(), variable.samples

    def column(key: str, name: str) -> Array:
        with concerning(f"kriging.{key}"):
            return inputs.column_at(table, name, samples, as_labels=key == "well")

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
    errors = keys.error_variance
    data = KrigingData(
        secondary=secondary,
        wells=column("well", keys.well) if keys.well else None,
        error_variances=column("error_variance", errors) if isinstance(errors, str) else errors,
        others=[variables[name].samples for name in keys.others],
        secondary_moments=secondary_moments(grids[0] if grids else secondary),
        block_averages=_block_averages(keys, inputs, domain.grid) if domain else None,
    )
    origin = np.array(domain.grid.origin) if domain else samples.coords.min(axis=0)
    return EstimatorBuilder(variable, data, origin, domain.grid if domain else None), grids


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
