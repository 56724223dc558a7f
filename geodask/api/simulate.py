"""Simulation from arrays, as a lazy ensemble."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from geodask.api.arguments import as_points, as_samples, as_section, as_whole, point_coordinates
from geodask.engine.lazy import lazy_ensemble, lazy_point_ensemble
from geodask.errors import InputError, concerning
from geodask.model.domain import Domain, domain_around
from geodask.model.grid import Grid
from geodask.model.tiling import choose_tiling
from geodask.model.variogram import Variogram
from geodask.numerics.threads import one_blas_thread
from geodask.study.families import Link
from geodask.study.fields import build_fields
from geodask.study.points import build_point_field
from geodask.study.resampling import Uncertainties
from geodask.study.schema import MOST_REALIZATIONS
from geodask.study.variables import prepare_variable


def simulate(
    grid: Grid | ArrayLike,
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

    With points `(n, 2)` or `(n, 3)` in place of a grid, the result is `(realization, point)`, by `lu` by default.

    `keys` are a variable's keys in a study, such as `method`, `transform` and `neighbours`. `weights` are
    declustering weights. With a study's `seed` and its variable's `name`, the values are that study's.
    Indexing computes only the batch of sixteen that holds a realization.
    """
    count, seed = as_whole(realizations, "realizations", 1, MOST_REALIZATIONS), as_whole(seed, "seed", 0)
    targets = grid if isinstance(grid, Grid) else as_points(grid)
    domain = Domain(targets) if isinstance(targets, Grid) else domain_around(targets)
    section = as_section(model, keys if isinstance(targets, Grid) else {"method": "lu"} | keys)
    if getattr(section.declustering, "column", None):
        raise InputError("there is no table to take a column from. Pass the weights as weights=.")
    if section.data or section.correlate_with or section.correlation is not None:
        raise InputError("data, correlate_with and correlation belong in a study file. Use geodask.run.")
    with one_blas_thread():
        variable = prepare_variable(name, section, as_samples(coords, values, domain.grid.ndim, weights), domain, seed)
        if isinstance(targets, Grid):
            with concerning("tile"):
                tiling = choose_tiling(domain, None if tile is None else np.atleast_1d(tile).tolist())
            links, uncertainties = {name: Link(variable, variable.model)}, Uncertainties()
            uncertainties.add_family(links, seed)
            field = build_fields(links, uncertainties.histograms, tiling, seed, in_study=False)[name]
            ensemble = lazy_ensemble(field, tiling, count)
        else:
            ensemble = lazy_point_ensemble(build_point_field(variable, targets, seed), len(targets), count)
    places: dict[str, Any] = targets.coordinates() if isinstance(targets, Grid) else point_coordinates(targets)
    return xr.DataArray(
        ensemble,
        dims=("realization", *(targets.dims if isinstance(targets, Grid) else ["point"])),
        coords={"realization": np.arange(count), **places},
        name=name,
        attrs={"units": section.unit} if section.unit else {},
    )
