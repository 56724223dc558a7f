"""Preparing a study's kriged variables."""

from collections.abc import Mapping

import numpy as np

from geodask.errors import InputError, concerning, suggest
from geodask.kriging.fields import KrigedField, Validation, values_at
from geodask.model.domain import Domain
from geodask.model.grid import Grid
from geodask.numerics.arrays import Array
from geodask.study.cross_validation import validation_of
from geodask.study.inputs import Inputs
from geodask.study.keys import DataSection
from geodask.study.kriging import EstimatorBuilder, KrigingData
from geodask.study.schema import KrigingSection
from geodask.study.variables import Variable


def prepare_kriging(
    variable: Variable, variables: Mapping[str, Variable], inputs: Inputs, table: DataSection, domain: Domain | None
) -> tuple[KrigedField | None, Validation | None]:
    """Without a grid, there is only the cross-validation."""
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
    data = KrigingData(
        secondary,
        column("well", keys.well) if keys.well else None,
        column("error_variance", keys.error_variance) if isinstance(keys.error_variance, str) else keys.error_variance,
        [variables[name].samples for name in keys.others],
        (float(grids[0].mean()), float(grids[0].std()) or 1.0)
        if grids
        else (secondary.mean(), secondary.std() or 1.0)
        if secondary.size
        else (0, 1),
        _block_averages(keys, inputs, domain.grid) if domain else None,
    )
    origin = np.array(domain.grid.origin) if domain else samples.coords.min(axis=0)
    builder = EstimatorBuilder(variable, data, origin, domain.grid if domain else None)
    kriged = KrigedField(domain, builder.build(), grids) if domain else None
    return kriged, validation_of(builder, whole_wells=keys.leave_out == "well")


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
