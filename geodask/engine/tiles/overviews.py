"""Thinned copies of the maps of a wide grid, so that a whole layer can be shown without reading it."""

from collections.abc import Iterator

import numpy as np

from geodask.engine.runner import Runner
from geodask.engine.scheduling import Task
from geodask.engine.tiles.job import Job, Output
from geodask.engine.tiles.layout import leading_axes, map_group, unit_of
from geodask.model.grid import Grid
from geodask.store.metadata import read_attributes
from geodask.store.reading import open_root
from geodask.store.writing import create_array, open_array, write_group

_MOST_ACROSS, _WIDE = 512, 640


def _step(job: Job) -> int:
    return -(-max(job.tiling.domain.grid.shape[:2]) // _MOST_ACROSS)


def _thinned(grid: Grid, step: int) -> Grid:
    steps = np.array([step, step, 1][: grid.ndim])
    return Grid(-(-np.array(grid.shape) // steps), grid.origin, steps * grid.spacing)


def write_overviews(job: Job, runner: Runner) -> dict[str, list[str]]:
    """Give the names of the arrays in each group."""
    if max(job.tiling.domain.grid.shape[:2]) <= _WIDE:
        return {}
    contents = {f"overviews/{name}": _lay_out(job, output) for name, output in job.outputs.items()}
    runner.run("Making overviews", job, lambda: _tasks(job))
    return contents


def _lay_out(job: Job, output: Output) -> list[str]:
    grid, path = _thinned(output.grid, _step(job)), f"overviews/{output.name}"
    write_group(job.store, path, group := map_group(job, output, grid, None))
    for name in output.statistics:
        axes = [leading_axes(job, output)[name][:2]] if name in leading_axes(job, output) else []
        dims, shape = zip(*axes, *zip(grid.dims, grid.shape[::-1], strict=True), strict=True)
        chunks = (*[1] * (len(shape) - 2), *shape[-2:])
        create_array(job.store / path / name, dims, shape, chunks, np.float32, {"units": unit_of(output, name)})
    return [*group.arrays, *output.statistics]


def _tasks(job: Job) -> Iterator[Task]:
    step = job.tiling.chunk[2]
    for output in job.outputs.values():
        layers = [(slice(first, first + step),) for first in range(0, output.grid.box.counts[2], step)]
        for name in output.statistics:
            yield from (Task(_thin, (f"{output.name}/{name}", own[: output.grid.ndim - 2])) for own in layers)


def _thin(job: Job, path: str, layers: tuple[slice, ...]) -> None:
    job.claim.confirm()
    root = job.plans.remember("root", lambda: open_root(job.store, read_attributes(job.store)))
    every = slice(None, None, _step(job))
    thinned = root[f"maps/{path}"][(..., *layers, every, every)]
    open_array(job.store / "overviews" / path)[(..., *layers, slice(None), slice(None))] = thinned
