"""Laying out a job's arrays in its store, before any task writes to them."""

from dataclasses import asdict
from typing import Any

import numpy as np

from geodask.engine.tiles.job import CASES, RUNGS, Job, Output
from geodask.model.frame import Frame
from geodask.model.grid import Grid
from geodask.numerics.lanes import LANES
from geodask.store.metadata import write_attributes
from geodask.store.writing import Group, create_array, write_group


def grid_group(grid: Grid, unit: str, frame: Frame | None = None) -> Group:
    """With a frame, it has each column's map coordinates too."""
    group = Group()
    if frame:
        group.attributes["coordinates"] = "easting northing"
        for name, values in zip(("easting", "northing"), np.moveaxis(frame.centres(grid), 2, 0), strict=True):
            group.add(name, ("y", "x"), values, units=unit)
    for name, centres in grid.coordinates().items():
        group.add(name, name, centres, units=unit)
    return group


def lay_out(job: Job) -> dict[str, list[str]]:
    """Create the arrays on the grid. Give the names of the arrays in each group."""
    write_attributes(job.scratch.location, {})
    contents: dict[str, list[str]] = {}
    for name in dict.fromkeys(output.group for output in job.outputs.values() if output.group):
        members = [output for output in job.outputs.values() if output.group == name]
        group = grid_group(max((output.grid for output in members), key=lambda grid: grid.ndim), job.unit, job.frame)
        write_group(job.store, name, group.add("realization", "realization", np.arange(job.kept)))
        for output in members:
            _create(job, output, output.path, ("realization", job.kept, LANES), output.unit)
        contents[name] = [*group.arrays, *(output.name for output in members)]
    for output in job.outputs.values():
        contents[f"maps/{output.name}"] = _lay_out_maps(job, output)
        if rungs := job.rungs(output.name):  # and then their error
            write_attributes(job.store / RUNGS, {})
            _create(
                job, output, f"{RUNGS}/{output.name}", (f"rung of {output.name}", rungs + 1, rungs + 1), output.unit
            )
    return contents


def lay_out_cases(job: Job, numbers: list[int]) -> list[str]:
    members = job.ensembles.values()
    group = grid_group(max((output.grid for output in members), key=lambda grid: grid.ndim), job.unit, job.frame)
    write_group(job.store, CASES, group.add("realization", "realization", numbers))
    for output in members:
        _create(job, output, f"{CASES}/{output.name}", ("realization", len(numbers), 1), output.unit)
    return [*group.arrays, *job.ensembles]


def _lay_out_maps(job: Job, output: Output) -> list[str]:
    path, leading = f"maps/{output.name}", leading_axes(job, output)
    write_group(job.store, path, group := map_group(job, output, output.grid, job.frame))
    for name in output.statistics:
        _create(job, output, f"{path}/{name}", leading.get(name), unit_of(output, name))
    return [*group.arrays, *output.statistics]


def map_group(job: Job, output: Output, grid: Grid, frame: Frame | None) -> Group:
    group = grid_group(grid, job.unit, frame)
    if "quantile" in output.statistics:
        group.add("q", "q", job.quantiles)
    if output.categories:
        group.add("category", "category", np.array(output.categories, dtype=int))
        group.attributes |= {"category_names": output.names} if output.names else {}
    elif output.thresholds:
        group.add("threshold", "threshold", output.thresholds, units=output.unit)
    return group


def leading_axes(job: Job, output: Output) -> dict[str, tuple[str, int, int]]:
    leading = dict.fromkeys(("quantile", "quantile_error"), ("q", len(job.quantiles), 1))
    leading["exceedance"] = ("threshold", len(output.thresholds), 1)
    leading["probability"] = ("category", len(output.categories), 1)
    return leading


def unit_of(output: Output, statistic: str) -> str:
    units = {"exceedance": "", "probability": "", "variance": output.unit and f"{output.unit}²"}
    return units.get(statistic, output.unit)


def _create(job: Job, output: Output, path: str, leading: tuple[str, int, int] | None, unit: str) -> None:
    """`leading` is the name, length and chunk of an axis before the grid's."""
    grid = output.grid
    axes = list(zip(grid.dims, grid.shape[::-1], job.tiling.chunk[: grid.ndim][::-1], strict=True))
    dims, shape, chunks = zip(*([leading, *axes] if leading else axes), strict=True)
    create_array(job.store / path, dims, shape, chunks, np.float32, {"units": unit})


def describe_grid(job: Job) -> dict[str, Any]:
    """Give the grid that was laid out, which a study may have left to its files."""
    return asdict(job.tiling.domain.grid) | (job.frame or Frame()).describe()


def describe_layout(job: Job, *, has_cases: bool = False, has_scratch: bool = True) -> dict[str, Any]:
    """Give what a reader needs to tell a chunk that was never written from one that was lost."""
    tiling, active = job.tiling, set(job.tiling.tiles)
    places = {box: tuple(np.array(box.start) // tiling.tile) for box in tiling.domain.grid.box.split(tiling.tile)}
    skipped = [place for box, place in places.items() if box not in active]
    columns = {place[:2] for place in skipped} - {places[box][:2] for box in active}
    arrays: dict[str, int] = {}
    for output in job.outputs.values():
        paths = [output.path] * bool(output.group) + [f"maps/{output.name}/{name}" for name in output.statistics]
        paths += [f"{CASES}/{output.name}"] * (has_cases and bool(output.group))
        paths += [f"{RUNGS}/{output.name}"] * bool(has_scratch and job.rungs(output.name))
        arrays |= dict.fromkeys(paths, output.grid.ndim)
    return {
        "tile": tiling.tile,
        "chunk": tiling.chunk,
        "active_cells": tiling.active_cells,
        "skipped_tiles": skipped,
        "skipped_columns": sorted(columns),
        "arrays": arrays,
    }
