"""Simulation from arrays, as a lazy ensemble."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from geodask.api.arguments import (
    as_grid_values,
    as_points,
    as_samples,
    as_section,
    as_whole,
    in_grid_order,
    point_coordinates,
)
from geodask.engine.runner import Runner
from geodask.engine.scheduling import InPlace
from geodask.engine.tiles.lazy import lazy_ensemble, lazy_point_ensemble
from geodask.errors import InputError, concerning
from geodask.inputs.keys import MOST_REALIZATIONS
from geodask.model.domain import Domain, domain_around
from geodask.model.grid import Grid
from geodask.model.tiling import choose_tiling
from geodask.model.variogram import Variogram
from geodask.numerics.arrays import Array
from geodask.numerics.threads import one_blas_thread
from geodask.properties.blocking.grids import Grids
from geodask.properties.blocking.samples import block_samples
from geodask.properties.explaining.explaining import explain
from geodask.properties.gaussian.points import PLUG_INS, build_point_field
from geodask.properties.inferring.posterior import infer
from geodask.properties.properties import Fields


def simulate(
    grid: Grid | ArrayLike,
    model: Variogram | str = "auto",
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

    With the model `"auto"`, each realization draws its histogram and its variogram from their posterior. With a model
    of your own, both are taken as known, unless `histogram_uncertainty="posterior"`.

    With points `(n, 2)` or `(n, 3)` in place of a grid, the result is `(realization, point)`, by `lu` or, with
    `method="sgs"`, sequentially: that takes `faults`, `path`, `local_distribution` and `sampler`.

    `keys` are a variable's keys in a study, such as `method`, `transform` and `neighbours`. `mean`,
    `correlate_with` and `training_image` may be arrays, `correlate_with` a list of them and `probability_maps` a dict.
    Each but the image has the grid's shape. In 3-D, repeat a map for every layer: a list of maps is one cube.
    `weights` are declustering weights, which the posterior has no use for. With a study's `seed` and its variable's
    `name`, the values are that study's. Indexing computes only the batch of sixteen that holds a realization.
    """
    count, seed = as_whole(realizations, "realizations", 1, MOST_REALIZATIONS), as_whole(seed, "seed", 0)
    targets = grid if isinstance(grid, Grid) else as_points(grid)
    domain = Domain(targets) if isinstance(targets, Grid) else domain_around(targets)
    grids = Grids(**_take_arrays(keys, targets))
    plug_ins = {key: keys.pop(key) for key in PLUG_INS if key in keys}
    if plug_ins and isinstance(targets, Grid):
        raise InputError(
            f"{next(iter(plug_ins))} goes with simulation on points. Pass the cell centres in place of the Grid."
        )
    samples = as_samples(coords, values, domain.grid.ndim, weights)
    keys = keys if isinstance(targets, Grid) else {"method": "lu"} | keys
    section = as_section(model, keys, may_draw=samples is not None and isinstance(model, str))
    if section.weight_column:
        raise InputError("there is no table to take a column from. Pass the weights as weights=.")
    if weights is not None and section.is_inferred:
        raise InputError(
            "weights: the posterior allows for clustered samples itself. Remove them, or set "
            'histogram_uncertainty="spatial_bootstrap".'
        )
    if section.data or section.within or len(section.partners) > len(grids.secondaries) or section.method == "kriging":
        raise InputError("data, within and correlate_with by name belong in a study file; for kriging, use krige.")
    with one_blas_thread():
        runner, on_points = Runner(InPlace()), not isinstance(targets, Grid)
        blocked = {name: block_samples(name, section, samples, domain, seed, on_points=on_points, grids=grids)}
        inferred = infer(explain(blocked, seed), runner, seed)
        if isinstance(targets, Grid):
            with concerning("tile"):
                tiling = choose_tiling(domain, None if tile is None else np.atleast_1d(tile).tolist())
            ensemble = lazy_ensemble(Fields.of(blocked, inferred, tiling, seed, runner).in_order[name], tiling, count)
        else:
            ensemble = lazy_point_ensemble(
                build_point_field(inferred[name], targets, seed, **plug_ins), len(targets), count
            )
    places: dict[str, Any] = targets.coordinates() if isinstance(targets, Grid) else point_coordinates(targets)
    return xr.DataArray(
        ensemble,
        dims=("realization", *(targets.dims if isinstance(targets, Grid) else ["point"])),
        coords={"realization": np.arange(count), **places},
        name=name,
        attrs={"units": section.unit} if section.unit else {},
    )


def _take_arrays(keys: dict[str, Any], targets: Grid | Array) -> dict[str, Any]:
    """Take out the arrays that stand where a study names a file. Each key keeps a stand-in, for the study's rules."""
    arrays: dict[str, Any] = {}
    if (maps := keys.get("probability_maps")) and isinstance(targets, Grid):
        if not isinstance(maps, dict):
            raise InputError("probability_maps: pass a dict, with an array for each of some categories.")
        arrays["probability_maps"] = {str(c): as_grid_values(a, targets, "probability_maps") for c, a in maps.items()}
        keys["probability_maps"] = {str(category): {"path": "probability_maps"} for category in maps}
    for key in ("mean", "correlate_with", "training_image"):
        given = keys.get(key)
        if isinstance(given, dict):
            raise InputError(f"{key}: pass the values as an array. Files belong in a study.")
        if given is None or np.isscalar(given) or getattr(given, "shape", None) == ():
            continue
        if not isinstance(targets, Grid):
            raise InputError(f"{key} as an array needs a Grid.")
        values, keys[key] = in_grid_order(given, key, None if key == "training_image" else targets), {"path": key}
        if key == "training_image":
            arrays[key] = np.array(values, ndmin=3)
        elif key == "mean":
            arrays[key] = as_grid_values(values, targets, key)
        elif values.ndim > targets.ndim:
            arrays["secondaries"] = [as_grid_values(each, targets, key) for each in values]
            keys[key] = [{"path": f"{key}[{number}]"} for number in range(len(values))]
        else:
            arrays["secondaries"] = [as_grid_values(values, targets, key)]
    return arrays
