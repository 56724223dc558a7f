"""The command that writes results for other programs."""

import os
from pathlib import Path
from typing import Annotated

import typer

from geodask.cli.console import progress_display, tell
from geodask.cli.options import OutputFile, ReplaceFile, Store, UnitChoice, UnitSystem
from geodask.errors import InputError, counted, suggest

_ENDINGS = {
    "gslib": (".gslib", ".dat", ".out"),
    "csv": (".csv",),
    "netcdf": (".nc",),
    "vtk": (".vtk", ".vti"),
    "grdecl": (".grdecl",),
    "eclipse": (),
    "roff": (".roff",),
    "fmu": (".parquet",),
    "profiles": (),
    "xlsx": (".xlsx",),
    "geotiff": (".tif", ".tiff"),
    "irap": (".gri", ".irap"),
    "zmap": (".zmap",),
    "geojson": (".geojson",),
}


def export(
    store: Store,
    output: OutputFile,
    kind: Annotated[
        str | None, typer.Option("--format", metavar="F", help=f"{', '.join(_ENDINGS)}. Default: by the file's ending.")
    ] = None,
    variable: Annotated[list[str] | None, typer.Option(metavar="NAME", help="Only these. Repeat it for more.")] = None,
    maps: Annotated[
        list[str] | None, typer.Option("--map", metavar="NAME", help="Only these maps, such as mean or q10.")
    ] = None,
    realization: Annotated[
        list[str] | None,
        typer.Option(metavar="N", help="In place of maps: 7, 0-9, P50 or all. With {} in -o, a file for each."),
    ] = None,
    totals: Annotated[bool, typer.Option("--totals", help="In place of maps: each realization's totals.")] = False,
    crs: Annotated[
        str | None, typer.Option(metavar="CODE", help="The coordinate system, in place of grid.crs.")
    ] = None,
    depth: Annotated[
        bool | None, typer.Option("--depth/--elevation", help="For a corner-point grid: whether z grows downward.")
    ] = None,
    units: UnitChoice = None,
    overwrite: ReplaceFile = False,
) -> None:
    """Write maps, realizations, totals, profiles or contours for other programs, or an auditor's workbook."""
    from geodask.export.scenarios import plan_by_scenario
    from geodask.export.source import Source
    from geodask.export.writing import plan_grids, plan_totals, write_files

    kind, source = _format(kind, output), Source(store, crs, depth)
    if totals and (variable or maps or realization):
        raise InputError("--totals writes every total of every realization. Remove the options that choose.")
    if units and kind != "xlsx" and units != os.environ.get("GEODASK_UNITS", "").lower():
        raise InputError(f"--units is for xlsx, and {kind} has the store's. Remove it.")
    if kind == "xlsx":
        from geodask.export.workbook import plan_workbook
        from geodask.statement.sheets import Units

        if variable or maps or realization or totals:
            raise InputError("xlsx has fixed contents. Remove --variable, --map, --realization and --totals.")
        files = plan_workbook(source, Units(units is UnitSystem.field) if units else None, output)
    elif totals:
        files = plan_totals(source, kind, output)
    elif source.scenarios and realization and not maps and kind not in ("fmu", "profiles"):
        files = plan_by_scenario(source, lambda own: Source(own, crs, depth), kind, output, variable or [], realization)
    else:
        files = plan_grids(source, kind, output, variable or [], maps or [], realization or [])
    with progress_display() as listener:
        write_files(source, files, kind, lambda done: listener("Exporting", done, len(files)), overwrite=overwrite)
    decks = [file for file in files if file.suffix == ".DATA"]
    others = f" and {counted(len(files) - 1, 'more file')}" if len(files) > 1 else ""
    tell(f"Wrote {(decks or list(files))[0]}{others}")


def _format(given: str | None, output: Path) -> str:
    kind = given.lower() if given else next((k for k, ends in _ENDINGS.items() if output.suffix.lower() in ends), None)
    if kind is None:
        raise InputError(f"{output} does not tell its format. Give --format: {', '.join(_ENDINGS)}.")
    if kind not in _ENDINGS:
        raise InputError(f"--format: there is no {given!r}. {suggest(kind, _ENDINGS)}")
    return kind
