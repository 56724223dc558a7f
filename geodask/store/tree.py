"""A complete store as an xarray tree."""

from typing import Any

import xarray as xr

from geodask.store.location import Location
from geodask.store.metadata import read_complete_attributes
from geodask.store.reading import DamagedStoreError, GridLayout, StrictStore


def open_group(location: Location, attributes: dict[str, Any], path: str, *, with_dask: bool = False) -> xr.Dataset:
    """One group. Arrays on the grid are read when they are used."""
    layout = GridLayout(attributes)
    on_grid = any(array.rpartition("/")[0] == path for array in layout.arrays)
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


def open_tree(location: Location) -> xr.DataTree:
    attributes = read_complete_attributes(location)
    groups = {path: open_group(location, attributes, path, with_dask=True) for path in attributes["contents"]}
    return xr.DataTree.from_dict({"/": xr.Dataset(attrs=attributes), **groups})
