"""A first study for a table of samples: its columns, units and grid, guessed from names and values."""

import numpy as np

from geodask.drafting.customs import KINDS, MOST_FRACTION, NO_PROPERTY, STAND_INS, kind_of, round_step, variable_name
from geodask.drafting.draft import Commented, Draft, Example, Keys
from geodask.drafting.table.column_roles import (
    are_down_wells,
    columns_of_categories,
    counts_rows,
    is_a_log,
    missing_codes,
    names_facies,
)
from geodask.errors import InputError, abbreviate
from geodask.io.names import axis_columns, length_unit_in, words_of
from geodask.io.tables.reading import load_table
from geodask.io.tables.table import Table
from geodask.numerics.arrays import Array

_MOST_VARIABLES, _FEWEST_SAMPLES, _FEWEST_VALUES, _MOST_FOR_SPECTRAL = 4, 15, 10, 5000


def guess_table(draft: Draft, sheet: str | None) -> None:
    table, remarks = load_table(draft.source, sheet=sheet), draft.guessed
    numeric = {name: table.numbers(name) for name in table.frame.columns if _is_numeric(table, name)}
    counters = [name for name, values in numeric.items() if not kind_of(name) and counts_rows(name, values)]
    numeric = {name: values for name, values in numeric.items() if name not in counters}
    axes = _guess_axes(table, numeric, remarks)
    if counters:
        remarks.append(f"Left out, as numbers of rows or holes: {abbreviate(counters)}.")
    coords = np.column_stack([numeric[name] for name in axes.values()])
    placed = np.isfinite(coords).all(axis=1)
    columns = {name: values[placed] for name, values in numeric.items() if name not in axes.values()}
    missing = missing_codes(columns, coords)
    remarks += [
        f"{code:g} in {name} looks like a code for no value, so it is in missing." for code, name in missing.items()
    ]
    columns = {name: np.where(np.isin(values, list(missing)), np.nan, values) for name, values in columns.items()}
    variables = _guess_variables(columns, table, remarks)
    if not variables:
        raise InputError(
            f"{table.path}: no column beside the coordinates has varied numbers to simulate. Check the "
            "table, or write the study by hand."
        )
    grid, unit = _guess_grid(coords[placed]), length_unit_in(axes["x"]) or "m"
    remarks.append(
        f"The grid has {' × '.join(map(str, grid['shape']))} cells around the samples; its unit is taken as {unit}."
    )
    for keys in variables.values():
        keys["variogram"] = Commented("auto", "drawn with the histogram. With few wells, add a prior from an analogue")
    terms = ({"thickness": 10} if len(axes) == 2 else {}) | STAND_INS
    terms = {term: term if term in KINDS and term in variables else stand_in for term, stand_in in terms.items()}
    draft.study = {
        "seed": 1,
        "realizations": 200,
        "data": {"path": draft.path(table.path), "sheet": sheet, **axes, "missing": list(missing) or None},
        "grid": grid | {"unit": unit},
        "variables": variables,
        "reserves": Example(terms, "For oil volumes, put in your own figures and remove the # signs."),
    }


def _is_numeric(table: Table, name: str) -> bool:
    """A little text among numbers is a fault for `numbers` to report, unless the column is a label."""
    text = len(table.text_rows.get(name, ()))
    return not text or (2 * text <= table.frame[name].count() and not NO_PROPERTY.search(words_of(name)))


def _guess_axes(table: Table, numeric: dict[str, Array], remarks: list[str]) -> dict[str, str]:
    named = axis_columns(numeric)
    if not {"x", "y"} <= set(named):
        # A vertical section has, say, a northing and an elevation; else the first columns must do.
        spare = list(named.values()) if len(named) > 1 else [n for n in numeric if not NO_PROPERTY.search(words_of(n))]
        if len(named) < 2 and is_a_log(table):
            raise InputError(
                f"{table.path} is a log, with depths and no x and y. geodask needs the wells' positions too: put the "
                "logs and a table of well, x, y and kb in a folder, and give that to init."
            )
        if len(spare) < 2:
            raise InputError(
                f"{table.path}: found no x and y among {abbreviate(table.frame.columns)}. Name them x and y."
            )
        remarks.append(f"No columns are named x and y, so {spare[0]} and {spare[1]} stand for them.")
        return {"x": spare[0], "y": spare[1]}
    if "z" in named:
        places = np.column_stack([numeric[named["x"]], numeric[named["y"]]])
        levels = numeric[named["z"]]
        is_called_z = words_of(named["z"])[0] == "z"
        is_axis = are_down_wells(table, places, levels) or (is_called_z and len(numeric) > 3)
        if not (is_axis and np.nanstd(levels) > 0):
            remarks.append(f"{named.pop('z')} is not taken as an axis, since the wells have one sample each.")
    remarks.insert(0, f"{', '.join(named)} are the columns {', '.join(named.values())}.")
    return named


def _guess_variables(columns: dict[str, Array], table: Table, remarks: list[str]) -> dict[str, Keys]:
    variables: dict[str, Keys] = {}
    wanted_first = sorted(columns, key=lambda name: not any(kind.search(words_of(name)) for kind in KINDS.values()))
    for column in wanted_first:
        values, words = columns[column][np.isfinite(columns[column])], words_of(column)
        is_varied = _is_varied(values, len(columns[column]))
        if NO_PROPERTY.search(words) or not is_varied or len(variables) == _MOST_VARIABLES:
            continue
        kind, name = kind_of(column), variable_name(column, variables)
        variables[name] = {"column": column, "declustering": "cell"}
        if kind == "porosity":
            variables[name]["unit"] = "%" if values.max() > MOST_FRACTION else "fraction"
        elif kind and (unit := length_unit_in(column)):
            variables[name]["unit"] = unit
        if len(values) > _MOST_FOR_SPECTRAL:
            variables[name]["method"] = "sgs"
        in_unit = f", in {variables[name]['unit']}" if "unit" in variables[name] else ""
        remarks.append(f"{name} is the column {column}{in_unit}.")
    taken = [keys["column"] for keys in variables.values()]
    choices = [
        name
        for name in columns_of_categories(columns, table)
        if name not in taken and not NO_PROPERTY.search(words_of(name))
    ]
    if variables or any(map(names_facies, choices)):  # other categories are taken only for want of anything else
        choices = [name for name in choices if names_facies(name)]
    if choices:
        column = choices[0]
        name = variable_name(column, variables)
        variables[name] = {"column": column, "method": "plurigaussian"}
        remarks.append(f"{name} is the column {column}, as categories.")
    if others := [column for column in columns if all(keys["column"] != column for keys in variables.values())]:
        remarks.append(f"Left out: {abbreviate(others)}.")
    return variables


def _is_varied(values: Array, rows: int) -> bool:
    """A column of few values is one of codes, unless the table itself is short."""
    distinct = len(np.unique(values))
    if rows >= _FEWEST_SAMPLES:
        return len(values) >= _FEWEST_SAMPLES and distinct >= _FEWEST_VALUES
    return distinct >= max(2, 2 * rows // 3)


def _guess_grid(coords: Array) -> Keys:
    """Cover the samples with about 100 cells across, or 60 and 40 layers in 3-D, and a 3 % margin in plan."""
    low, extent = coords.min(axis=0), np.ptp(coords, axis=0)
    across = round_step((extent[:2].max() or 1.0) / (100 if len(low) == 2 else 60))
    steps = np.array([across, across, *(round_step(height / 40) for height in extent[2:])])
    margins = np.array([0.03, 0.03, 0])[: len(low)] * extent[:2].max()
    first = np.floor((low - margins) / steps)
    counts = np.floor((low + extent + margins) / steps) - first + 1
    origin = Commented(((first + 0.5) * steps).tolist(), "the centre of the first cell")
    return {"shape": counts.astype(int).tolist(), "origin": origin, "spacing": steps.tolist()}
