"""Reading each variable's samples, and the grids that its keys name."""

from collections.abc import Callable
from typing import Any

import numpy as np

from geodask.engine.context import Context
from geodask.errors import InputError, concerning, note, warn
from geodask.model.domain import Domain
from geodask.model.samples import Samples
from geodask.model.tiling import Tiling
from geodask.numerics.arrays import Array
from geodask.stages.samples.keys import DeclusteringSection, VariableKeys
from geodask.stages.samples.turning import turned
from geodask.stages.samples.variable import Variable, prepare_variable
from geodask.stages.samples.zoned import WATER_LEG, is_zoned, read_zoned
from geodask.study.inputs import Inputs
from geodask.study.keys import DataSection, GridFileSection
from geodask.study.names import check_names

# From a table's coordinates to the grid's. A sample that lies outside the reservoir gets a z of NaN.
Flatten = Callable[[Array], Array]


def prepare(context: Context) -> dict[str, Variable]:
    check_names(list(context.study.variables), "variables")
    variables: dict[str, Variable] = {}
    logs = [name for name, section in context.study.variables.items() if is_zoned(section, context)]
    for name, section in context.study.variables.items():
        if section.method == "saturation_height":
            continue  # it has a stage of its own
        if is_zoned(section, context):
            variables |= read_zoned(name, context, _read_grids)
        elif context["zones"] and (section.data.z or section.zones):
            raise InputError(f"variables.{name}: in a field, a table of its own makes a surface. Give logs in [wells].")
        elif context["zones"] and any(other in logs for other in section.partners):
            raise InputError(f"variables.{name}: correlate_with: a surface cannot follow a log. Remove it.")
        else:
            variables[name] = read_variable(name, context, context["structure"])
    return variables


def read_variable(name: str, context: Context, flatten: Flatten | None = None) -> Variable:
    section, key = turned(context.study.variables[name], context.inputs.frame), f"variables.{name}"
    tiling: Tiling | None = context["grid"]
    section = _with_names_from_the_log(name, section, context)
    samples = _read_samples(name, section, context, flatten)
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


def _with_names_from_the_log(name: str, section: Any, context: Context) -> Any:
    """A column of words that the study does not number gets the codes 0, 1, … in the order of the alphabet."""
    data, key = (section.data, f"variables.{name}.data") if section.data else (context.study.data, "data")
    if not (section.is_categorical and data) or section.names:
        return section
    with concerning(f"{key}.path"):
        table = context.inputs.table(data)
    with concerning(f"variables.{name}: column"):
        words = table.words(section.column or name)
    if words and (section.categories or section.training_image):
        raise InputError(
            f'variables.{name}: the column holds names, so say which code each has: names = {{ 0 = "{words[0]}" }}.'
        )
    return section.model_copy(update={"names": {str(code): word for code, word in enumerate(words)}})


def _read_samples(name: str, section: VariableKeys, context: Context, flatten: Flatten | None) -> Samples | None:
    data, key = (section.data, f"variables.{name}.data") if section.data else (context.study.data, "data")
    if data is None:
        return None
    if tiling := context["grid"]:
        _check_dimensions(data, key, tiling.domain.grid.ndim, may_be_surface=section.data is not None)
    coords = context.inputs.coordinates(data, key)
    placed = flatten(coords) if flatten and data.z else coords
    is_outside = np.isnan(placed[:, -1]) & ~np.isnan(coords[:, -1])
    with concerning(f"variables.{name}"):
        samples = _read_columns(context.inputs, data, placed, name, section)
        if data.z and (contacts := context["contacts"]) and name in contacts.readings:
            cells = tiling.domain.grid.locate(np.nan_to_num(placed))
            is_outside |= _in_the_water_leg(contacts.is_below(cells, contacts.down * coords[:, 2]), samples)
        return samples.take(~is_outside)


def _in_the_water_leg(is_below: Array, samples: Samples) -> Array:
    """Flag the readings to leave out: those below the contact, unless fewer than two would remain."""
    if np.count_nonzero(np.isfinite(samples.values) & ~is_below) < 2:
        warn('its readings lie below the contact, so they say little of the oil. Use method = "saturation_height".')
        return np.zeros_like(is_below)
    if is_below.any():
        note(WATER_LEG)
    return is_below


def _check_dimensions(data: DataSection, key: str, ndim: int, *, may_be_surface: bool) -> None:
    if ndim == 2 and data.z is not None:
        raise InputError(f"{key}.z: the grid is 2-D. Remove it, or give the grid a third axis.")
    if ndim == 3 and data.z is None and not may_be_surface:
        raise InputError(f"{key}.z: the grid is 3-D. Name the column of elevations.")


def _read_columns(inputs: Inputs, data: DataSection, coords: Array, name: str, section: VariableKeys) -> Samples:
    table = inputs.table(data)
    with concerning("column"):
        column = section.column or name
        values = table.codes(column, section.names) if section.names else table.numbers(column)
    weights = np.ones(len(values))
    if isinstance(section.declustering, DeclusteringSection) and section.declustering.column:
        with concerning("declustering.column"):
            weights = table.numbers(section.declustering.column)
    return Samples(coords, section.trimmed(values), weights, table.lines, table.row_word)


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
