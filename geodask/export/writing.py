"""Writing an export, as whole files or none."""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import accumulate, groupby
from pathlib import Path
from typing import cast

from geodask.errors import InputError, warn
from geodask.export.eclipse import plan_eclipse
from geodask.export.fmu import plan_fmu
from geodask.export.geojson import write_geojson
from geodask.export.geotiff import write_geotiff
from geodask.export.grdecl import write_grdecl
from geodask.export.netcdf import write_netcdf, write_netcdf_table
from geodask.export.profiles import plan_profiles
from geodask.export.reading_back import library_failures, read_back
from geodask.export.roff import write_roff
from geodask.export.selection import select_maps, select_realizations
from geodask.export.source import Source
from geodask.export.surfaces import plan_surfaces
from geodask.export.text import write_csv, write_gslib, write_table
from geodask.export.totals import totals_table
from geodask.export.vtk import write_vtk
from geodask.io.files import check_vacant, new_file
from geodask.numerics.threads import one_blas_thread

_MOST_THREADS = 3  # each holds a model, and only one at a time can spell numbers
_WRITERS = {
    "gslib": write_gslib,
    "csv": write_csv,
    "netcdf": write_netcdf,
    "vtk": write_vtk,
    "grdecl": write_grdecl,
    "roff": write_roff,
    "geotiff": write_geotiff,
}
Files = dict[Path, Callable[[Path], None]]


def plan_totals(source: Source, kind: str, output: Path) -> Files:
    if kind not in ("csv", "gslib", "netcdf"):
        raise InputError(f"--totals are a table, which {kind} cannot hold. Choose csv, gslib or netcdf.")
    columns = totals_table(source, has_text=kind == "csv")
    _repeat_the_caveats(source)
    if kind == "netcdf":
        return {output: partial(write_netcdf_table, source, columns)}
    return {output: partial(write_table, source.title, columns, as_csv=kind == "csv")}


def _repeat_the_caveats(source: Source) -> None:
    for caveat in source.caveats:
        warn(caveat)


def plan_grids(
    source: Source, kind: str, output: Path, variables: list[str], maps: list[str], realizations: list[str]
) -> Files:
    if maps and realizations:
        raise InputError("--map and --realization choose different things. Export them one after the other.")
    if kind == "geojson":
        if maps or realizations:
            raise InputError("geojson holds the contours of surfaces. Remove --map and --realization.")
        return {output: partial(write_geojson, source, variables)}
    if kind in ("eclipse", "fmu", "profiles") and (variables or maps):
        raise InputError(f"{kind} has fixed contents. Remove --variable and --map.")
    if kind in ("eclipse", "fmu", "profiles"):
        _repeat_the_caveats(source)
    if kind == "profiles":
        return plan_profiles(source, realizations, output)
    if kind == "fmu":
        return plan_fmu(source, realizations, output)
    if kind == "eclipse":
        if not realizations:
            raise InputError("a deck holds one realization. Give --realization P50, or another.")
        return plan_eclipse(source, cast(list[int], select_realizations(source, [], realizations).realizations), output)
    selection = (
        select_realizations(source, variables, realizations) if realizations else select_maps(source, variables, maps)
    )
    if kind in ("irap", "zmap", "geotiff") and source.framework.is_bent:
        warn(
            f"{kind} needs even cells, so the columns of the corner-point grid are placed roughly. csv and roff are "
            f"exact."
        )
    if kind in ("irap", "zmap"):
        return plan_surfaces(selection, kind, output)
    if kind in ("gslib", "vtk") and source.framework.frame.is_turned:
        warn(f"{kind} has no rotation, so x and y run along the grid from its first cell. Other formats keep it.")
    if not realizations or "{}" not in str(output):
        return {output: partial(_WRITERS[kind], selection)}
    return {
        Path(str(output).replace("{}", str(part.realizations[0]))): partial(_WRITERS[kind], part)
        for part in selection.one_by_one()
    }


def write_files(source: Source, files: Files, kind: str, progress: Callable[[int], None], *, overwrite: bool) -> None:
    for path in files:
        check_vacant(path, overwrite=overwrite)
        if source.location.is_local and path.resolve().is_relative_to(Path(source.location.address).resolve()):
            raise InputError(f"{path} lies inside the store. Choose another -o.")

    def write_one(path: Path) -> None:
        with new_file(path, overwrite=overwrite) as file, library_failures():
            files[path](file)
            read_back(file, kind)

    if kind == "eclipse":
        _write_by_folder(list(files), write_one, progress)
        return
    for done, path in enumerate(files):  # not every format's library may be used from several threads
        progress(done)
        write_one(path)


def _write_by_folder(paths: list[Path], write: Callable[[Path], None], progress: Callable[[int], None]) -> None:
    def write_all(own: list[Path]) -> int:
        for path in own:
            write(path)
        return len(own)

    folders = [list(own) for _, own in groupby(paths, lambda path: path.parent)]
    progress(0)
    with one_blas_thread(), ThreadPoolExecutor(min(os.cpu_count() or 1, _MOST_THREADS)) as pool:
        for done in accumulate(pool.map(write_all, folders)):
            progress(done)
