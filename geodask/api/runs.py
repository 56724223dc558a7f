"""Running a study and opening its result."""

from dataclasses import replace
from os import PathLike

import xarray as xr

from geodask.engine.cache import Cache
from geodask.engine.remote import active_scheduler
from geodask.engine.run import run_study
from geodask.engine.runner import Runner
from geodask.errors import warn
from geodask.pipeline import prepare_study
from geodask.store.location import Location
from geodask.store.tree import open_tree


def run(study: str | PathLike[str], out: str | PathLike[str] | None = None, *, overwrite: bool = False) -> xr.DataTree:
    """Run or resume a study file, on the active Dask client if there is one, and open the result.

    `out` is a folder or a URL; left out, it is the study's name with `.zarr`, in the working folder.
    """
    scheduler, cache = active_scheduler(), Cache.of_the_user()
    prepared = prepare_study(study, Runner(scheduler, cache=cache))
    store = Location.of(out or prepared.source.default_store)
    run_study(
        replace(prepared.plan, beside=store.neighbours()), store, Runner(scheduler, cache=cache), overwrite=overwrite
    )
    result = open_tree(store)
    for message in result.attrs["warnings"]:
        warn(message)
    return result


def open(store: str | PathLike[str]) -> xr.DataTree:
    """A complete store. Realizations and maps are lazy Dask arrays; a lost chunk raises `InputError`."""
    return open_tree(Location.of(store))
