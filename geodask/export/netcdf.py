"""NetCDF-4, with the cells' centres as coordinates."""

import re
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from geodask.export.coordinates import grid_mapping
from geodask.export.reading_back import NotReadBackError, checksum
from geodask.export.selection import Selection, slabs
from geodask.export.source import Source
from geodask.io.extras import optional_library
from geodask.model.units import FRACTIONS

_UDUNITS = {"md": "millidarcy", "api": "1", "gapi": "1", "ohmm": "ohm m", "g/c3": "g/cc", "stb": "bbl", "mmstb": "Mbbl"}


def _create(source: Source, path: Path) -> Any:
    file = optional_library("netCDF4", "Writing NetCDF").Dataset(path, "w")
    file.setncatts({"Conventions": "CF-1.11", "title": source.title, "source": "geodask", "history": "geodask export"})
    if source.crs:
        file.crs = source.crs
    return file


def _add(file: Any, name: str, dims: tuple[str, ...], dtype: Any, unit: str = "", **options: Any) -> Any:
    """NetCDF takes a slash for a group, and refuses some first characters; `long_name` keeps the name as it was."""
    safe = re.sub(r"^\W|[/\x00-\x1f\x7f]|\s$", "_", name)
    while safe in file.variables:
        safe += "_"
    variable = file.createVariable(safe, dtype, dims, **options)
    variable.setncatts({"long_name": name} | ({"units": _in_udunits(unit)} if unit else {}))
    return variable


def _in_udunits(unit: str) -> str:
    """CF has its own spelling of some units, and none for a log's scale."""
    size = FRACTIONS.get(unit.lower())
    return "%" if size == 0.01 else "1" if size else _UDUNITS.get(unit.lower(), unit)


def write_netcdf(selection: Selection, path: Path) -> None:
    grid, leading = selection.grid, ("realization",) * selection.has_realizations
    frame, written = selection.source.framework.true_frame, []
    with _create(selection.source, path) as file:
        for name, centres in grid.coordinates().items():
            file.createDimension(name, len(centres))
            is_share = name == "z" and not selection.source.framework.z.is_length
            axis = _add(file, name, (name,), np.float64, "1" if is_share else selection.source.unit)
            if name == "z":
                axis.axis, axis.positive = "Z", "down" if selection.source.framework.z.runs_down else "up"
            elif not frame.is_turned:
                axis.axis, axis.standard_name = name.upper(), f"projection_{name}_coordinate"
            axis[:] = centres
        mapping = _add_grid_mapping(file, selection)
        if frame.is_turned:
            on_the_map = np.moveaxis(frame.centres(grid), 2, 0)
            for name, axis, centres in zip(("easting", "northing"), "xy", on_the_map, strict=True):
                coordinate = _add(file, name, ("y", "x"), np.float64, selection.source.unit)
                coordinate.standard_name, coordinate[:] = f"projection_{axis}_coordinate", centres
                coordinate.setncatts(mapping)
        if leading:
            file.createDimension("realization", len(selection.realizations))
            numbers = _add(file, "realization", leading, np.int32, "1")
            numbers.standard_name, numbers[:] = "realization", selection.realizations
        for quantity in selection.quantities:
            own = grid.areal() if quantity.is_surface else grid
            options = {"fill_value": np.nan, "contiguous": True}
            variable = _add(file, quantity.name, leading + own.dims, np.float32, quantity.unit, **options)
            # A rotated grid's x and y are not in the coordinate system, and a GIS would take them to be.
            variable.setncatts({"coordinates": "easting northing"} if frame.is_turned else mapping)
            if quantity.categories:  # as the CF conventions have it
                variable.flag_values = np.array(list(quantity.categories), dtype=np.float32)
                variable.flag_meanings = " ".join(
                    re.sub(r"[^\w.+@-]", "_", name, flags=re.ASCII) for name in quantity.categories.values()
                )
            for index, realization in enumerate(selection.realizations):
                for box in slabs(own):
                    values = quantity.read(box, realization)
                    place = (*[index] * len(leading), *box.slices[-own.ndim :])
                    variable[place] = values[0] if own.ndim == 2 else values
                    written.append((variable.name, place, checksum([values])))
    _compare(path, written)


def _add_grid_mapping(file: Any, selection: Selection) -> dict[str, str]:
    """Add the coordinate system, and give the attribute that refers to it."""
    source = selection.source
    if not (source.crs and (attributes := grid_mapping(source.crs, source.unit))):
        return {}
    (variable := _add(file, "spatial_ref", (), np.int32)).setncatts(attributes)
    return {"grid_mapping": variable.name}


def _compare(path: Path, written: list[tuple[str, Any, int]]) -> None:
    with optional_library("netCDF4", "Writing NetCDF").Dataset(path) as file:
        file.set_auto_mask(False)
        if any(checksum([file[name][place]]) != expected for name, place, expected in written):
            raise NotReadBackError


def write_netcdf_table(source: Source, columns: dict[str, xr.DataArray], path: Path) -> None:
    written: list[tuple[str, Any, int]] = []
    with _create(source, path) as file:
        file.createDimension("realization", len(columns["realization"]))
        for name, array in columns.items():
            variable = _add(file, name, ("realization",), array.dtype.newbyteorder("="), array.attrs.get("units", ""))
            variable[:] = array.to_numpy()
            written.append((variable.name, slice(None), checksum([array.to_numpy()])))
    _compare(path, written)
