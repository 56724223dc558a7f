"""An ensemble as a Dask array, with no store behind it."""

import uuid
from typing import Any, Protocol

import dask.array
import numpy as np
from dask.task_spec import DataNode, List, Task, TaskRef

from geodask.engine.tiles.plans import PlanCache
from geodask.model.field import Field, Workspace
from geodask.model.grid import Box
from geodask.model.tiling import Tiling
from geodask.numerics.arrays import Array
from geodask.numerics.lanes import LANES
from geodask.numerics.threads import one_blas_thread

Shared = tuple[Field, PlanCache]


class OnPoints(Protocol):
    def draw(self, batch: int) -> Array:
        """Give the values as float32 (LANES, point)."""


def lazy_ensemble(field: Field, tiling: Tiling, realizations: int) -> Any:
    """The array has one chunk for each tile and batch."""
    grid, token = field.grid, uuid.uuid4().hex
    name, shared = f"simulate-{token}", f"field-{token}"
    graph: dict[Any, Any] = {shared: DataNode(shared, (field, PlanCache()))}
    for batch, first in enumerate(range(0, realizations, LANES)):
        coupling = None
        if field.probes:
            probes = {(f"probe-{token}", batch, number): number for number in range(field.probes)}
            graph |= {key: Task(key, _probe, TaskRef(shared), number, batch) for key, number in probes.items()}
            coupling = TaskRef((f"couple-{token}", batch))
            graph[coupling.key] = Task(coupling.key, _couple, TaskRef(shared), batch, List(*map(TaskRef, probes)))
        for tile in tiling.tiles:
            key = (name, batch, *(np.array(tile.start) // tiling.tile)[: grid.ndim][::-1].tolist())
            graph[key] = Task(key, _draw, TaskRef(shared), tile, batch, min(LANES, realizations - first), coupling)
    chunks, shape = (LANES, *tiling.tile[: grid.ndim][::-1]), (realizations, *grid.shape[::-1])
    return dask.array.Array(graph, name, chunks=chunks, shape=shape, dtype=np.float32)


@one_blas_thread()
def _probe(shared: Shared, number: int, batch: int) -> Any:
    return shared[0].probe(number, batch)


@one_blas_thread()
def _couple(shared: Shared, batch: int, probed: list[Any]) -> Array:
    return shared[0].couple(batch, probed)


@one_blas_thread()
def _draw(shared: Shared, tile: Box, batch: int, count: int, coupling: Array | None) -> Array:
    field, plans = shared
    with plans.working_on(tile) as remember:
        couplings = {} if coupling is None else {field.name: coupling}
        values = field.draw(Workspace(tile, batch, remember, couplings=couplings))[:count]
    return values.reshape(count, *tile.array_shape[-field.grid.ndim :])


def lazy_point_ensemble(field: OnPoints, points: int, realizations: int) -> Any:
    """The array has one chunk for each batch."""
    token = uuid.uuid4().hex
    name, shared = f"simulate-{token}", f"field-{token}"
    graph: dict[Any, Any] = {shared: DataNode(shared, field)}
    for batch, first in enumerate(range(0, realizations, LANES)):
        graph[name, batch, 0] = Task((name, batch, 0), _draw_points, TaskRef(shared), batch, realizations - first)
    return dask.array.Array(graph, name, chunks=(LANES, points), shape=(realizations, points), dtype=np.float32)


@one_blas_thread()
def _draw_points(field: OnPoints, batch: int, most: int) -> Array:
    return field.draw(batch)[:most]
