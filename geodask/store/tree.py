"""A complete store as an xarray tree."""

from contextlib import suppress
from typing import Any, NamedTuple

import xarray as xr

from geodask.errors import InputError
from geodask.store.location import Location
from geodask.store.metadata import read_complete_attributes
from geodask.store.reading import DamagedStoreError, GridLayout, StrictStore
from geodask.store.small_arrays import read_small

ENSEMBLE_GROUPS = ("realizations", "derived", "horizons")


def open_group(location: Location, attributes: dict[str, Any], path: str, *, with_dask: bool = False) -> xr.Dataset:
    """Open one group of a store. Arrays on the grid are read when they are used."""
    layout = GridLayout(attributes)
    on_grid = path.startswith("overviews/") or any(array.rpartition("/")[0] == path for array in layout.arrays)
    small = _small_group(location / path, attributes["contents"][path]) if location.is_local and not on_grid else None
    if small is not None:
        return small
    try:
        dataset = xr.open_zarr(
            StrictStore(location, layout),
            group=path,
            consolidated=False,
            zarr_format=3,
            chunks={} if on_grid and with_dask else None,  # type: ignore[arg-type]
            decode_times=False,
            decode_timedelta=False,
        )
    except DamagedStoreError:
        raise
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise DamagedStoreError(location, f"the group {path} cannot be read ({error})") from None
    if lost := set(attributes["contents"][path]) - set(dataset.variables):
        raise DamagedStoreError(location, f"the array {path}/{min(lost)} is missing")
    return dataset if on_grid else dataset.load()


def _small_group(group: Location, names: list[str]) -> xr.Dataset | None:
    """Read a group of one-chunk arrays directly. Give None where Zarr is needed, if only to say what is damaged."""
    arrays = {name: read_small(group / name) for name in names}
    with suppress(OSError, ValueError, KeyError, TypeError):
        attributes = (group / "zarr.json").read_json()["attributes"]
        if all(arrays.values()) and "coordinates" not in attributes:
            return xr.Dataset(arrays, attrs=attributes)
    return None


class Ensemble(NamedTuple):
    """The stored realizations of one output: the first so many, and the cases that lie beyond those."""

    kept: xr.DataArray
    cases: xr.DataArray | None

    @property
    def numbers(self) -> list[int]:
        return [*range(len(self.kept)), *([] if self.cases is None else self.cases["realization"].values.tolist())]

    def realization(self, number: int) -> xr.DataArray:
        if number < len(self.kept):
            return self.kept.isel(realization=number)
        if self.cases is None or number not in self.cases["realization"]:
            raise InputError(f"realization {number} is not stored. Choose from {self.describe()}, or raise keep.")
        return self.cases.sel(realization=number)

    def describe(self) -> str:
        kept = [f"0 to {len(self.kept) - 1}"] if len(self.kept) else []
        cases = [str(number) for number in self.numbers[len(self.kept) :]]
        return ", ".join(kept + cases)


def open_tree(location: Location) -> xr.DataTree:
    attributes = read_complete_attributes(location)
    groups = {path: open_group(location, attributes, path, with_dask=True) for path in attributes["contents"]}
    return xr.DataTree.from_dict({"/": xr.Dataset(attrs=attributes), **groups})
