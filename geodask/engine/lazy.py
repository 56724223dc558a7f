"""An ensemble as a Dask array, with no store behind it."""

import uuid
from typing import Any

import dask.array
import numpy as np
from dask.task_spec import DataNode, Task, TaskRef

from geodask.engine.plans import PlanCache
from geodask.model.grid import Box
from geodask.model.tiling import Tiling
from geodask.numerics.arrays import Array
from geodask.numerics.lanes import LANES
from geodask.numerics.threads import one_blas_thread
from geodask.simulation.field import GaussianField, Workspace


def lazy_ensemble(field: GaussianField, tiling: Tiling, realizations: int) -> Any:
    """One chunk for each tile and batch."""
    grid, token = field.grid, uuid.uuid4().hex
    name, shared = f"simulate-{token}", f"field-{token}"
    graph: dict[Any, Any] = {shared: DataNode(shared, (field, PlanCache()))}
    for tile in tiling.tiles:
        place = (np.array(tile.start) // tiling.tile)[: grid.ndim][::-1].tolist()
        for batch, first in enumerate(range(0, realizations, LANES)):
            key = (name, batch, *place)
            graph[key] = Task(key, _draw, TaskRef(shared), tile, batch, min(LANES, realizations - first))
    chunks, shape = (LANES, *tiling.tile[: grid.ndim][::-1]), (realizations, *grid.shape[::-1])
    return dask.array.Array(graph, name, chunks=chunks, shape=shape, dtype=np.float32)


def _draw(shared: tuple[GaussianField, PlanCache], tile: Box, batch: int, count: int) -> Array:
    field, plans = shared
    with one_blas_thread(), plans.working_on(tile) as remember:
        values = field.draw(Workspace(tile, batch, remember))[:count]
    return values.reshape(count, *tile.array_shape[-field.grid.ndim :])
