"""Kriging and cross-validation from arrays."""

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
    in_grid_order,
    point_coordinates,
    without_missing_codes,
)
from geodask.engine.remote import active_scheduler
from geodask.engine.runner import Runner
from geodask.engine.scheduling import InPlace, Task
from geodask.errors import InputError, concerning, counted, warn
from geodask.kriging.estimators import Estimator, Targets
from geodask.kriging.fields import ACCURACY_LEVELS, KrigedField, relative_to, values_at
from geodask.model.coregionalization import Coregionalization
from geodask.model.domain import Domain
from geodask.model.grid import Grid
from geodask.model.samples import Samples, clean
from geodask.model.variogram import Structure, Variogram
from geodask.numerics.arrays import Array, as_floats
from geodask.properties.blocking.drift import without_drift
from geodask.properties.blocking.samples import block_samples
from geodask.properties.estimates.builder import EstimatorBuilder, KrigingData, secondary_moments
from geodask.properties.estimates.cross_validation import validation_of
from geodask.properties.estimates.wells import wells_by_name
from geodask.properties.inferring.variograms import with_models
from geodask.properties.keys.kriging import KrigingSection
from geodask.properties.steps import Explained
from geodask.variography.coregionalization import fit_sills

_TARGETS_IN_A_TASK = 2**16
_ARRAYS = ("secondary", "secondary_at_samples", "wells", "error_variance", "others", "block_averages", "weights")


def krige(
    grid: Grid | ArrayLike, model: Variogram | Coregionalization, coords: ArrayLike, values: ArrayLike, **keys: Any
) -> xr.Dataset:
    """`estimate` and `variance` on a grid, or at points `(n, 2)` or `(n, 3)`. Ordinary kriging by default.

    `keys` are `neighbours`, `transform`, `thresholds` and the keys of a study's `kriging` table. Where a study names
    a file or a column, pass arrays: `secondary` (at the targets) and `secondary_at_samples`, `wells`,
    `error_variance`, `block_averages`, `weights`, and `others` as a list of `(coords, values)`.
    """
    where = grid if isinstance(grid, Grid) else as_points(grid)
    ndim = where.ndim if isinstance(where, Grid) else where.shape[1]
    at_targets = []
    if (secondary := keys.get("secondary")) is not None:
        at_targets = [as_grid_values(secondary, where if isinstance(where, Grid) else len(where), "secondary")]
    builder = _builder(where if isinstance(where, Grid) else None, ndim, model, coords, values, at_targets, keys)
    shared: Any
    parts: list[Any]
    if isinstance(where, Grid):
        nx, ny, _ = where.box.counts
        rows = max(1, _TARGETS_IN_A_TASK // nx)
        shared = KrigedField(Domain(where), builder.build(), at_targets)
        # Whole rows or whole layers, so that the parts join in array order.
        parts = where.box.split((nx, min(rows, ny), max(1, rows // ny)))
        dims, shape, places = where.dims, where.shape[::-1], dict[str, Any](where.coordinates())
    else:
        targets = Targets(relative_to(builder.origin, where), np.reshape(at_targets, (-1, len(where))).T)
        shared = builder.build()
        starts = range(0, len(where), _TARGETS_IN_A_TASK)
        parts = [targets.take(slice(first, first + _TARGETS_IN_A_TASK)) for first in starts]
        dims, shape, places = ("point",), (len(where),), dict(point_coordinates(where))
    found = Runner(active_scheduler()).gather("Kriging", shared, [Task(_estimate, (part,)) for part in parts])
    arrays = {name: np.concatenate([part[name] for part in found], axis=-1) for name in found[0]}
    if unreached := int(np.isnan(arrays["estimate"]).sum()):
        warn(f"{counted(unreached, 'target')} had too few samples in reach, and got NaN.")
    if "exceedance" in arrays:
        places["threshold"] = np.unique(builder.variable.section.thresholds)
    variables = {}
    for name, array in arrays.items():
        leading_dims = ("threshold",) * (array.ndim - 1)
        variables[name] = leading_dims + dims, array.reshape(*array.shape[:-1], *shape)
    return xr.Dataset(variables, places)


def _estimate(shared: KrigedField | Estimator, part: Any) -> dict[str, Array]:
    return shared.estimate(part)


def cross_validate(
    model: Variogram | Coregionalization, coords: ArrayLike, values: ArrayLike, **keys: Any
) -> xr.Dataset:
    """Each sample's `estimate` and `variance` from the others, and the `accuracy` of each probability `interval`.

    `keys` are those of `krige`; `leave_out="well"` leaves out whole wells, with their samples of `others`. Those
    are matched by position in plan, or by name if given as `(coords, values, wells)`. At most 2,000 samples are
    estimated.
    """
    builder = _builder(None, None, model, coords, values, [], {"leave_out": "sample"} | keys)
    if (validation := validation_of(builder, whole_wells=builder.keys.leave_out == "well")) is None:
        raise InputError("cross-validation needs three samples or more, and a kriging of points.")
    arrays = {name: ("interval" if name == "accuracy" else "sample", array) for name, array in validation.run().items()}
    return xr.Dataset(arrays, {"interval": ACCURACY_LEVELS})


def fit_coregionalization(coords: ArrayLike, values: ArrayLike, structures: Sequence[Structure]) -> Coregionalization:
    """The sills of a nugget and these structures, for `values` with a column for each variable.

    NaN marks where a variable is not sampled. The variables need not share any place.
    """
    points, table = as_points(coords, "coords"), without_missing_codes(as_floats(values, "values"))
    if table.ndim != 2 or len(table) != len(points):
        raise InputError(
            f"values must have a row for each of the {len(points)} coords, and a column for each variable."
        )
    return fit_sills(points, table, structures)


def block_average(fields: xr.DataArray, cells: Sequence[int]) -> xr.DataArray:
    """The means over blocks of so many cells along x, y(, z). Masked cells are left out."""
    return fields.coarsen(dict(zip("xyz", cells, strict=False)), boundary="pad").mean()  # type: ignore[attr-defined,no-any-return]


def _as_others(given: Sequence[Any], ndim: int) -> tuple[list[Samples], dict[int, Array]]:
    """Give the other variables' samples, and the names of the wells of those that have them."""
    others: list[Samples] = []
    names = {}
    for number, entry in enumerate(given):
        with concerning(f"others[{number}]", warnings_too=False):
            if len(entry) not in (2, 3):
                raise InputError(
                    "give (coords, values) or (coords, values, wells), in a list with one for each variable."
                )
            if (samples := as_samples(entry[0], entry[1], ndim)) is None:
                continue
            kept = clean(samples)
            if len(entry) == 3:
                if np.shape(entry[2]) != (len(samples),):
                    raise InputError(f"wells must hold a name for each of the {len(samples)} samples.")
                names[len(others)] = np.asarray(entry[2])[kept.rows]
            others.append(kept)
    return others, names


def _builder(
    grid: Grid | None,
    ndim: int | None,
    model: Any,
    coords: ArrayLike,
    values: ArrayLike,
    secondary: list[Array],
    keys: dict[str, Any],
) -> EstimatorBuilder:
    """Check the arguments as a study's keys are checked, and gather the arrays that stand in for its files."""
    keys = dict(keys.pop("kriging", None) or {}) | keys
    given = {name: keys.pop(name, None) for name in _ARRAYS}
    joint = model if isinstance(model, Coregionalization) else None
    if joint:
        model = Variogram(structures=[s for shape in joint.shapes for s in shape.structures], nugget=1.0)
    own = {name: keys.pop(name) for name in list(keys) if name in KrigingSection.model_fields}
    section = as_section(model, {"method": "kriging", "kriging": own, **keys})
    if (samples := as_samples(coords, values, ndim, given["weights"])) is None or samples.coords.shape[1] < 2:
        raise InputError("kriging needs samples, with coords of the shape (n, 2) or (n, 3).")
    variable = block_samples("value", section, samples, Domain(grid) if grid else None, 0)

    def column(name: str, array: Array) -> Array:
        if (
            array.shape not in ((), (len(samples),))
            or not np.isfinite(kept := np.broadcast_to(array, len(samples))[variable.samples.rows]).all()
        ):
            raise InputError(f"{name} must hold a finite number for each of the {len(samples)} samples.")
        return kept

    at_samples = np.empty((len(variable.samples), 0))
    if given["secondary_at_samples"] is not None:
        readings = as_floats(given["secondary_at_samples"], "secondary_at_samples")
        at_samples = column("secondary_at_samples", readings)[:, None]
    elif secondary and grid:
        at_samples = values_at(secondary[0], grid.locate(variable.samples.coords))[:, None]
    if ndim and at_samples.shape[1] != len(secondary):
        raise InputError("give secondary at the targets and, unless they are a Grid, secondary_at_samples.")
    variable = with_models({"value": Explained.of(without_drift(variable, at_samples))}, Runner(InPlace()), 0)["value"]
    wells = None if given["wells"] is None else column("wells", np.unique(given["wells"], return_inverse=True)[1])
    others, other_names = _as_others(given["others"] or (), variable.ndim)
    named_wells = {}
    if other_names:
        if wells is None:
            raise InputError("others: wells are named for them, but not for the samples. Give wells too.")
        own_names = np.ravel(given["wells"])[variable.samples.rows]
        named_wells = {number: wells_by_name(own_names, wells, names) for number, names in other_names.items()}
    secondary_values = secondary[0] if secondary else at_samples if at_samples.size else np.zeros(1)
    errors = as_floats(0 if given["error_variance"] is None else given["error_variance"], "error_variance")
    averages = given["block_averages"]
    data = KrigingData(
        secondary=at_samples,
        wells=wells,
        error_variances=column("error_variance", errors),
        others=others,
        secondary_moments=secondary_moments(secondary_values),
        block_averages=None if averages is None else np.array(in_grid_order(averages, "block_averages"), ndmin=3),
        coregionalization=joint,
        named_wells=named_wells,
    )
    origin = np.array(grid.origin) if grid else variable.samples.coords.min(axis=0)
    return EstimatorBuilder(variable, data, origin, grid)
