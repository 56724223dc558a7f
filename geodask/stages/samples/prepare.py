"""Each variable's samples, and the grids that its keys name."""

from typing import Any

import numpy as np

from geodask.engine.context import Context
from geodask.errors import InputError, concerning
from geodask.model.domain import Domain
from geodask.model.samples import Samples
from geodask.model.tiling import Tiling
from geodask.stages.logs.logs import Logs
from geodask.stages.logs.of_wells import is_zoned
from geodask.stages.samples.turning import turned
from geodask.stages.samples.variable import Variable, prepare_variable
from geodask.stages.samples.zoned import in_zones
from geodask.study.inputs import Inputs
from geodask.study.keys import GridFileSection


def prepare(context: Context) -> dict[str, Variable]:
    variables: dict[str, Variable] = {}
    for name, section in context.study.variables.items():
        if section.method == "saturation_height" or name in context["defaults"].hung:
            continue  # it follows from others, in a later stage
        if is_zoned(section, context):
            variables |= in_zones(name, context, _read_grids)
        else:
            variables[name] = variable_of(name, context["net"].logbook.get(name), context)
    return variables


def variable_of(name: str, logs: Logs | None, context: Context) -> Variable:
    section, key = turned(context.study.variables[name], context.inputs.frame), f"variables.{name}"
    tiling: Tiling | None = context["grid"]
    samples = _samples(name, logs) if logs else None
    with concerning(key):
        if samples is None and (section.column or not tiling):
            raise InputError(
                "there is no [data] section. Add one; or, to simulate without data, a [grid] and no column."
            )
        if tiling and samples:
            tiling = tiling.in_dimensions(samples.coords.shape[1])
        domain = tiling.domain if tiling else None
        grids = _read_grids(section, context.inputs, domain)
        return prepare_variable(name, section, samples, domain, context.study.seed, key=key, **grids)


def _samples(name: str, logs: Logs) -> Samples:
    """Where the readings of a cell count unequally, each is given the cell's mean, which blocking then keeps."""
    values = logs.values[name]
    if np.ptp(logs.weights.get(name, 1.0)) and len(values) > logs.groups.max() + 1:
        values = np.where(np.isnan(values), np.nan, logs.blocked(name)[logs.groups])
    samples = Samples(logs.coords, values, logs.declustering.get(name, np.ones(len(values))), logs.lines, logs.row_word)
    return samples.take(logs.is_placed & ~logs.left_out.get(name, np.False_))


def _read_grids(section: Any, inputs: Inputs, domain: Domain | None) -> dict[str, Any]:
    grids: dict[str, Any] = {}
    files = [partner for partner in section.partners if isinstance(partner, GridFileSection)]
    if domain:
        grids["secondaries"] = [inputs.grid_values(file, domain) for file in files]
    if domain and isinstance(section.mean, GridFileSection):
        grids["mean"] = inputs.grid_values(section.mean, domain)
    elif isinstance(section.mean, GridFileSection) and section.method != "kriging":
        raise InputError("mean: a file needs a grid. Add a [grid] section, or give a number.")
    if domain and section.probability_maps:
        maps = section.probability_maps.items()
        grids["probability_maps"] = {category: inputs.grid_values(file, domain) for category, file in maps}
    if section.training_image:
        grids["training_image"] = inputs.training_image(section.training_image)
    return grids
