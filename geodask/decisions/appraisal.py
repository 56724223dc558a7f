"""Where a vertical well would narrow the range the most."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr

from geodask.errors import InputError, warn
from geodask.model.lattice import MOST_SKETCHED, column_means, lattice
from geodask.model.units import figure, total_title
from geodask.numerics.arrays import Array
from geodask.store.location import Location
from geodask.store.run import StoredRun
from geodask.store.scenarios import scenario_store
from geodask.store.tree import ENSEMBLE_GROUPS
from geodask.uncertainty.information import best_places, gains, standardized

# Each of these counts realizations. The regression has a slope for each reading of each well, and needs several
# realizations for every slope.
FEWEST, _ENOUGH, _FOR_EACH_READING, _READ_AT_ONCE = 96, 300, 5, 16


@dataclass(frozen=True, eq=False)
class Appraisal:
    total: str
    values: Array  # of each realization
    names: list[str]  # of what a well reads
    readings: Array  # (place, realization, name)
    is_active: Array  # (y, x), on the lattice
    axes: tuple[Array, Array]  # its x and y, in the grid's frame
    places: Array  # (place, 2), on the map

    @cached_property
    def map(self) -> Array:
        """The share of the total's variance that one well would remove, at each place (y, x)."""
        shares = np.full(self.is_active.shape, np.nan)
        shares[self.is_active] = gains(self.readings, self.values, []).clip(0, 1)
        return shares

    def wells(self, wanted: int) -> list[dict[str, Any]]:
        supported = max(len(self.values) // (_FOR_EACH_READING * len(self.names)), 1)
        count = min(wanted, len(self.places), supported)
        if count < min(wanted, len(self.places)):
            warn(f"{len(self.values)} realizations can place only {count} of {wanted} wells. Raise realizations.")
        return [
            {
                **dict(zip("xy", self.places[place].tolist(), strict=True)),
                "variance_reduction": share,
                "standard_error": error,
            }
            for place, share, error in best_places(self.readings, self.values, count)
        ]

    @staticmethod
    def table(wells: list[dict[str, Any]]) -> tuple[list[str], list[list[str]]]:
        left = 1 - np.cumsum([well["variance_reduction"] for well in wells]).clip(0, 1)
        rows = [
            [
                str(number + 1),
                *(figure(well[axis], 7 if abs(well[axis]) >= 1e6 else 6) for axis in "xy"),
                f"{100 * well['variance_reduction']:.0f} ± {100 * well['standard_error']:.0f} %",
                f"{100 * np.sqrt(left[number]):.0f} %",
            ]
            for number, well in enumerate(wells)
        ]
        return ["well", "x", "y", "variance removed", "range left"], rows


def usable_realizations(run: StoredRun) -> int:
    """Give how many the store has maps of: sketches, or else those that it kept."""
    keep, count = run.study["keep"], min(run.attributes["realizations"], MOST_SKETCHED) * run.has_volumes
    return count if "sketches" in run or run.scenarios or keep in (None, "all") else min(keep, count)


def appraisal_of(location: Location) -> Appraisal:
    run = StoredRun(location)
    _check(run, count := usable_realizations(run))
    total = run.volumetric(run.findings["main_total"])  # which the maps go with
    values = run["totals"][total].values[:count]
    if values.std() <= 1e-9 * abs(values.mean()):
        raise InputError(
            f"{location}: {total_title(total).lower()} is the same in every realization, so there is no range for a "
            "well to narrow."
        )
    x, y, maps = _maps(run, count)
    if not maps:
        raise InputError(f"{location} has no map of what a well would see. Give its study a variable, and run it.")
    readings = np.stack(list(maps.values()), axis=-1)
    is_active = np.isfinite(readings[0]).any(axis=-1)
    if not is_active.any():
        raise InputError(f"{location}: the active cells are too few to try wells in. Fit the grid to the field.")
    axes = run.framework.grid.axis(0)[x], run.framework.grid.axis(1)[y]
    places = run.framework.true_frame.to_map(np.stack(np.meshgrid(*axes), axis=-1))
    readings = standardized(readings[:, is_active].transpose(1, 0, 2))
    return Appraisal(total, values, list(maps), readings, is_active, axes, places[is_active])


def _check(run: StoredRun, count: int) -> None:
    if not run.has_volumes:
        raise InputError(f"{run.location} has no volumes. Add [reserves] to its study.")
    if count < FEWEST:
        mend = f"Raise realizations to {_ENOUGH}" if count == run.attributes["realizations"] else "Run it again"
        raise InputError(
            f"{run.location} has maps of {count} realizations, which is too few: it takes {FEWEST}. {mend}."
        )
    if count < _ENOUGH:
        warn(f"with {count} realizations the choice of a place is noisy. Raise realizations to {_ENOUGH} or more.")


def _maps(run: StoredRun, count: int) -> tuple[Array, Array, dict[str, Array]]:
    """Give the lattice's indices along x and y, and on it each map as (realization, y, x)."""
    if run.scenarios:
        return _maps_of_scenarios(run, count)
    if "sketches" in run:
        group = run["sketches"]
        names = [name for name in run.contents["sketches"] if name in group.data_vars]
        return group["x"].values, group["y"].values, {name: group[name].values[:count] for name in names}
    x, y = lattice(run.framework.grid.shape)
    maps = {
        name: _sketch(run[path][name].isel(x=x, y=y)[:count])
        for path in ENSEMBLE_GROUPS
        for name in run.contents.get(path, ())
        if f"maps/{name}/mean" in run
    }
    return x, y, maps


def _maps_of_scenarios(run: StoredRun, count: int) -> tuple[Array, Array, dict[str, Array]]:
    """A well reads what all of them have."""
    numbers = {name: own for name in run.scenarios if len(own := (every := run.numbers_of(name))[every < count])}
    found = [_maps(StoredRun(scenario_store(run.location, name)), len(own)) for name, own in numbers.items()]
    (x, y, first), order = found[0], np.argsort(np.concatenate([*numbers.values()]))
    names = [name for name in first if all(name in maps for _, _, maps in found)]
    return x, y, {name: np.concatenate([maps[name] for _, _, maps in found])[order] for name in names}


def _sketch(kept: xr.DataArray) -> Array:
    batches = (kept[first : first + _READ_AT_ONCE].values for first in range(0, len(kept), _READ_AT_ONCE))
    return np.concatenate([column_means(each.reshape(len(each), -1, *each.shape[-2:])) for each in batches])
