"""Simulation from arrays, as a lazy ensemble."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from geodask.api.arguments import as_samples, as_section, as_whole
from geodask.engine.lazy import lazy_ensemble
from geodask.errors import InputError, concerning
from geodask.model.domain import Domain
from geodask.model.grid import Grid
from geodask.model.tiling import choose_tiling
from geodask.model.variogram import Variogram
from geodask.numerics.threads import one_blas_thread
from geodask.study.schema import MOST_REALIZATIONS
from geodask.study.variables import build_field, prepare_variable


def simulate(
    grid: Grid,
    model: Variogram,
    coords: ArrayLike | None = None,
    values: ArrayLike | None = None,
    *,
    realizations: int = 1,
    seed: int = 0,
    name: str = "value",
    weights: ArrayLike | None = None,
    tile: Sequence[int] | None = None,
    **keys: Any,
) -> xr.DataArray:
    """Realizations `(realization, (z,) y, x)` as a lazy array; without samples they are unconditional.

    `keys` are a variable's keys in a study, such as `method`, `transform` and `neighbours`. `weights` are
    declustering weights. With a study's `seed` and its variable's `name`, the values are that study's.
    Indexing computes only the batch of sixteen that holds a realization.
    """
    if not isinstance(grid, Grid):
        raise InputError("grid must be a Grid(shape=..., origin=..., spacing=...).")
    count, seed = as_whole(realizations, "realizations", 1, MOST_REALIZATIONS), as_whole(seed, "seed", 0)
    section, samples = as_section(model, keys), as_samples(coords, values, grid.ndim, weights)
    if getattr(section.declustering, "column", None):
        raise InputError("there is no table to take a column from. Pass the weights as weights=.")
    with concerning("tile"):
        tiling = choose_tiling(Domain(grid), None if tile is None else np.atleast_1d(tile).tolist())
    with one_blas_thread():
        variable = prepare_variable(name, section, samples, tiling.domain, seed)
        field = build_field(variable, grid, seed, is_tiled=tiling.is_tiled)
    return xr.DataArray(
        lazy_ensemble(field, tiling, count),
        dims=("realization", *grid.dims),
        coords={"realization": np.arange(count), **grid.coordinates()},
        name=name,
        attrs={"units": section.unit} if section.unit else {},
    )
