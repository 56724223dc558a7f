"""Running a study and opening its result."""

from os import PathLike

import xarray as xr

from geodask.engine.progress import Stages
from geodask.engine.run import run_study
from geodask.engine.scheduling import active_scheduler
from geodask.errors import warn
from geodask.store.location import Location
from geodask.store.tree import open_tree
from geodask.study.prepare import prepare_study


def run(study: str | PathLike[str], out: str | PathLike[str] | None = None, *, overwrite: bool = False) -> xr.DataTree:
    """Run or resume a study file, on the active Dask client if there is one, and open the result.

    `out` is a folder or a URL; left out, it is the study's name with `.zarr`, in the working folder.
    """
    prepared = prepare_study(study)
    store = Location.of(out or prepared.source.default_store)
    run_study(prepared, store, Stages(active_scheduler()), overwrite=overwrite)
    result = open_tree(store)
    for message in result.attrs["warnings"]:
        warn(message)
    return result


def open(store: str | PathLike[str]) -> xr.DataTree:
    """A complete store. Realizations and maps are lazy Dask arrays; a lost chunk raises `InputError`."""
    return open_tree(Location.of(store))
