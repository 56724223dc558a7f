"""Telling what each file in a folder is for."""

import re
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from geodask.drafting.field.faults import holds_faults
from geodask.errors import InputError, collected_warnings
from geodask.framework.horizons.plausibility import is_named_a_time
from geodask.geometry.maps import LatticeMap, Map, holds_codes
from geodask.io.files import is_zarr
from geodask.io.maps.atlas import Atlas
from geodask.io.maps.measures import measure_of
from geodask.io.maps.polygons import read_outline
from geodask.io.maps.reading import read_as_stated
from geodask.io.maps.statements import Request
from geodask.io.recognition import ARRAYS, CORNER_POINTS, SURFACES, Format, InputFile
from geodask.io.wells.columns import WellTable
from geodask.io.wells.logs import WELL_FORMATS
from geodask.io.wells.steps import holds_intervals
from geodask.io.wells.traces import survey_tables

_DEEPEST, _MOST_FILES = 3, 3000
_NO_HORIZON = re.compile(
    r"(?<![a-z])(std|sd|err|uncert|thick|gross|isoch|isopa|seis|amp|time|twt|vel|prob|poro|trend|owc|goc|gwc|fwl|contact)",
    re.I,
)
_NO_INPUT = {".toml", ".md", ".html", ".pdf", ".png", ".py"}
_NO_INPUT |= {".shx", ".dbf", ".prj", ".cpg"}  # a shapefile's companions
_NO_INPUT |= {".tfw", ".xml"}  # and a GeoTIFF's
_OF_POINTS = (".xyz", ".poi")


@dataclass
class Contents:
    files: dict[str, list[Path]] = field(default_factory=dict)  # by their use
    surfaces: dict[Path, Map] = field(default_factory=dict)
    times: dict[Path, Map] = field(default_factory=dict)
    maps: dict[Path, Map] = field(default_factory=dict)  # of anything but depth or time
    problems: list[str] = field(default_factory=list)  # of the surfaces that could not be read
    atlas: Atlas = field(default_factory=lambda: Atlas("m"))

    def __getitem__(self, use: str) -> list[Path]:
        return self.files.get(use, [])

    def place_of(self, use: str) -> Path | None:
        """Give the one file, or the folder or the pattern that holds the most of them."""
        if len(files := self[use]) < 2:
            return files[0] if files else None
        folder = Counter(file.parent for file in files).most_common(1)[0][0]
        own, endings = [file for file in files if file.parent == folder], {file.suffix for file in files}
        others = [file for file in folder.iterdir() if file not in own and not file.name.startswith(".")]
        if others and len(endings) == 1 and not any(file.suffix in endings for file in others):
            return folder / f"*{endings.pop()}"
        return folder if len(own) > 1 else own[0]


def sort_files(source: Path) -> Contents:
    contents = Contents()
    for path in _files_under(source, _DEEPEST)[:_MOST_FILES] if source.is_dir() else [source]:
        with collected_warnings():
            try:
                use = "faults" if holds_faults(file := InputFile(path), source) else _use_of(file, contents)
            except InputError as error:
                use = "unread"
                contents.problems += [str(error)] * file.is_of(SURFACES)
        contents.files.setdefault(use, []).append(path)
    return contents


def _files_under(folder: Path, depth: int) -> list[Path]:
    entries = sorted(entry for entry in folder.iterdir() if not entry.name.startswith((".", "~$")))
    files = [entry for entry in entries if entry.is_file() and entry.suffix.lower() not in _NO_INPUT]
    folders = [entry for entry in entries if depth and entry.is_dir() and not (entry.is_symlink() or is_zarr(entry))]
    return files + [file for inner in folders for file in _files_under(inner, depth - 1)]


def _use_of(file: InputFile, contents: Contents) -> str:
    path = file.path
    if file.format in WELL_FORMATS:
        return "logs"
    if file.format in (Format.SHAPEFILE, Format.GEOJSON) or path.suffix.lower() in (".pol", ".poly"):
        read_outline(path)  # raises if it is none
        return "outlines"
    if file.format in CORNER_POINTS:
        return "grids"
    if file.format in (*SURFACES, *ARRAYS, Format.ESRI, Format.CHARISMA) or path.suffix.lower() in _OF_POINTS:
        return _use_of_map(file, contents)
    with suppress(InputError):
        if (use := _use_of_table(next(survey_tables(file, "m"))[1])) != "unread":
            return use
    return _use_of_map(file, contents, may_scatter=file.format is Format.PETREL)


def _use_of_map(file: InputFile, contents: Contents, *, may_scatter: bool = True) -> str:
    """Any table could be samples or a well's path, unless its points lie on a lattice."""
    path, request = file.path, Request(str(file.path), unit="m", down=0)
    found, stated = read_as_stated(file, None, (), request)
    if not (may_scatter or isinstance(found, LatticeMap)):
        return "unread"
    kind = measure.kind if (measure := measure_of(stated.unit)) else "length"
    if kind == "time" or is_named_a_time(str(path), None):
        if _NO_HORIZON.search(re.sub("(?i)time|twt|seis", "", path.stem)):
            return "maps"
        contents.times[path] = contents.atlas.adopt(path, found, stated, Request(str(path)))
        return "times"
    if kind != "length":
        return "maps"
    found = contents.atlas.adopt(path, found, stated, request)
    has_codes = holds_codes(found.values) and 0 <= np.nanmin(found.values) <= np.nanmax(found.values) < 100
    is_horizon = not (has_codes or _NO_HORIZON.search(path.stem) or np.nanmax(np.abs(found.values)) <= 1)
    (contents.surfaces if is_horizon else contents.maps)[path] = found
    return "surfaces" if is_horizon else "maps"


def _use_of_table(table: WellTable) -> str:
    has = {
        role
        for role in ("well", "surface", "md", "depth", "x", "y", "inclination", "tvdss", "z", "tvd")
        if table.column(role)
    }
    if (
        "well" in has
        and holds_intervals(table)
        and not {table.column("from"), table.column("to")} & set(table.table.text_rows)
    ):
        return "intervals"
    if {"well", "surface"} <= has and table.column("well") != table.column("surface"):
        return "picks"
    if "inclination" in has and has & {"md", "depth"}:
        return "surveys"
    if "well" in has and len(table.by_well()) == len(table.table.lines):
        return "heads" if {"x", "y"} <= has else "unread"
    if not has & {"md", "depth", "tvdss", "z", "tvd"}:
        return "unread"
    is_path_alone = {"md", "x", "y"} <= has and len(table.table.frame.columns) <= len(has) + bool(table.column("kb"))
    if is_path_alone:
        return "surveys"
    return "tables" if "well" in has else "unread"
