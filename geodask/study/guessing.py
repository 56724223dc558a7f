"""A first study for a table of samples: its columns, units and grid, guessed from names and values."""

import math
import re
from collections.abc import Collection
from typing import Any, NamedTuple

import numpy as np

from geodask.errors import InputError, abbreviate
from geodask.inputs.toml_text import comment_line, settings_lines, toml_key
from geodask.io.names import axis_columns, axis_of, length_unit_in, words_of
from geodask.io.tables.table import Table
from geodask.numerics.arrays import Array
from geodask.study.column_roles import (
    are_down_wells,
    columns_of_categories,
    counts_rows,
    is_a_log,
    missing_codes,
    names_facies,
)

_NO_PROPERTY = re.compile(r"\b(id|identification|(hole|well|dh|bh) ?(id|no)?|collar|uwi|api|index|from|to|md|weight)\b")
_POROSITY, _THICKNESS = re.compile(r"\b(por|poro|porosity|phi[et]?)\b"), re.compile(r"\b(thk|thick|thickness)\b")
_MOST_VARIABLES, _FEWEST_SAMPLES, _FEWEST_VALUES, _MOST_FOR_SPECTRAL = 4, 15, 10, 5000


class Guess(NamedTuple):
    text: str  # the study file
    remarks: list[str]


def guess_study(table: Table, file_keys: dict[str, str]) -> Guess:
    """Write a first study of a table. `file_keys` are the keys of [data] that name its file and sheet."""
    numeric = {name: table.numbers(name) for name in table.frame.columns if _is_numeric(table, name)}
    counters = [name for name, values in numeric.items() if not _kind(words_of(name)) and counts_rows(name, values)]
    numeric = {name: values for name, values in numeric.items() if name not in counters}
    axes, remarks = _guess_axes(table, numeric)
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
    lines = ["# Made by `geodask init`. Check what it guessed:", *(comment_line(f"  {remark}") for remark in remarks)]
    lines += [
        "seed = 1",
        "realizations = 200",
        "",
        "[data]",
        *settings_lines(file_keys | axes | ({"missing": list(missing)} if missing else {})),
    ]
    lines += ["", "[grid]  # origin is the centre of the first cell", *settings_lines(grid | {"unit": unit})]
    for name, keys in variables.items():
        lines += ["", f"[variables.{toml_key(name)}]", *settings_lines(keys)]
        lines.append('variogram = "auto"  # drawn with the histogram. With few wells, add a prior from an analogue')
    terms: dict[str, Any] = {"thickness": "thickness" if "thickness" in variables else 10} if len(axes) == 2 else {}
    terms |= {"porosity": "porosity" if "porosity" in variables else 0.2, "water_saturation": 0.25}
    terms |= {"formation_volume_factor": 1.2, "recovery_factor": {"distribution": "uniform", "min": 0.2, "max": 0.4}}
    lines += ["", "# For oil volumes, put in your own figures and remove the # signs.", "# [reserves]"]
    return Guess("\n".join([*lines, *(f"# {line}" for line in settings_lines(terms))]) + "\n", remarks)


def variable_name(column: str, taken: Collection[str]) -> str:
    """Name a column's variable: short, safe as a folder's name, and none of those `taken`."""
    words = words_of(column)
    stem = _kind(words) or "_".join(words.split()[: 1 if len(words) > 16 else 3])[:25]
    stem = stem if stem not in ("", "x", "y", "z", "realization") else f"{stem}_value".lstrip("_")
    return stem if stem not in taken else f"{stem}_{len(taken) + 1}"


def is_property(table: Table, column: str) -> bool:
    return column not in table.text_rows and not axis_of(column) and not _NO_PROPERTY.search(words_of(column))


def _kind(words: str) -> str | None:
    return "porosity" if _POROSITY.match(words) else "thickness" if _THICKNESS.match(words) else None


def _is_numeric(table: Table, name: str) -> bool:
    """A little text among numbers is a fault for `numbers` to report, unless the column is a label."""
    text = len(table.text_rows.get(name, ()))
    return not text or (2 * text <= table.frame[name].count() and not _NO_PROPERTY.search(words_of(name)))


def _guess_axes(table: Table, numeric: dict[str, Array]) -> tuple[dict[str, str], list[str]]:
    named = axis_columns(numeric)
    if not {"x", "y"} <= set(named):
        # A vertical section has, say, a northing and an elevation; else the first columns must do.
        spare = list(named.values()) if len(named) > 1 else [n for n in numeric if not _NO_PROPERTY.search(words_of(n))]
        if len(named) < 2 and is_a_log(table):
            raise InputError(
                f"{table.path} is a log, with depths and no x and y. geodask needs the wells' positions too: put the "
                "logs and a table of well, x, y and kb in a folder, and give that to init."
            )
        if len(spare) < 2:
            raise InputError(
                f"{table.path}: found no x and y among {abbreviate(table.frame.columns)}. Name them x and y."
            )
        remark = f"No columns are named x and y, so {spare[0]} and {spare[1]} stand for them."
        return {"x": spare[0], "y": spare[1]}, [remark]
    remarks = []
    if "z" in named:
        places = np.column_stack([numeric[named["x"]], numeric[named["y"]]])
        levels = numeric[named["z"]]
        is_called_z = words_of(named["z"])[0] == "z"
        is_axis = are_down_wells(table, places, levels) or (is_called_z and len(numeric) > 3)
        if not (is_axis and np.nanstd(levels) > 0):
            remarks.append(f"{named.pop('z')} is not taken as an axis, since the wells have one sample each.")
    return named, [f"{', '.join(named)} are the columns {', '.join(named.values())}.", *remarks]


def _guess_variables(columns: dict[str, Array], table: Table, remarks: list[str]) -> dict[str, dict[str, Any]]:
    variables: dict[str, dict[str, Any]] = {}
    wanted_first = sorted(
        columns, key=lambda name: not (_POROSITY.search(words_of(name)) or _THICKNESS.search(words_of(name)))
    )
    for column in wanted_first:
        values, words = columns[column][np.isfinite(columns[column])], words_of(column)
        is_varied = _is_varied(values, len(columns[column]))
        if _NO_PROPERTY.search(words) or not is_varied or len(variables) == _MOST_VARIABLES:
            continue
        kind, name = _kind(words), variable_name(column, variables)
        variables[name] = {"column": column, "declustering": "cell"}
        if kind == "porosity":
            variables[name]["unit"] = "%" if values.max() > 1.5 else "fraction"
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
        if name not in taken and not _NO_PROPERTY.search(words_of(name))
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


def _guess_grid(coords: Array) -> dict[str, list]:
    """Cover the samples with about 100 cells across, or 60 and 40 layers in 3-D, and a 3 % margin in plan."""
    low, extent = coords.min(axis=0), np.ptp(coords, axis=0)
    across = _round_step((extent[:2].max() or 1.0) / (100 if len(low) == 2 else 60))
    steps = np.array([across, across, *(_round_step(height / 40) for height in extent[2:])])
    margins = np.array([0.03, 0.03, 0])[: len(low)] * extent[:2].max()
    first = np.floor((low - margins) / steps)
    counts = np.floor((low + extent + margins) / steps) - first + 1
    return {"shape": counts.astype(int).tolist(), "origin": ((first + 0.5) * steps).tolist(), "spacing": steps.tolist()}


def _round_step(length: float) -> float:
    power = 10.0 ** math.floor(math.log10(length))
    return min((factor * power for factor in (1, 2, 2.5, 5, 10)), key=lambda step: abs(math.log(step / length)))
