"""Telling what each file in a folder is for."""

import re
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from geodask.errors import InputError, collected_warnings
from geodask.geometry.maps import Map, holds_codes
from geodask.io.files import is_zarr
from geodask.io.maps.polygons import read_outline
from geodask.io.maps.reading import read_map
from geodask.io.recognition import SURFACES, Format, InputFile
from geodask.io.wells.columns import WellTable
from geodask.io.wells.logs import WELL_FORMATS
from geodask.io.wells.steps import holds_intervals
from geodask.io.wells.traces import survey_tables

_DEEPEST, _MOST_FILES = 3, 3000
_NO_HORIZON = re.compile(
    r"(?<![a-z])(std|sd|err|uncert|thick|isoch|isopa|seis|amp|time|twt|vel|prob|poro|trend|owc|goc|gwc|fwl|contact)",
    re.I,
)
_NO_INPUT = {".toml", ".md", ".html", ".pdf", ".png", ".py"}
_NO_INPUT |= {".shx", ".dbf", ".prj", ".cpg"}  # a shapefile's companions
_NO_INPUT |= {".roff", ".grdecl", ".egrid"}  # a first study makes its own grid


@dataclass
class Contents:
    files: dict[str, list[Path]] = field(default_factory=dict)  # by their use
    surfaces: dict[Path, Map] = field(default_factory=dict)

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


def sort_files(folder: Path) -> Contents:
    contents = Contents()
    for path in _files_under(folder, _DEEPEST)[:_MOST_FILES]:
        with collected_warnings():
            try:
                use = _use_of(InputFile(path), contents)
            except InputError:
                use = "unread"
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
    if file.format in (*SURFACES, Format.ESRI) or path.suffix.lower() == ".xyz":
        found = read_map(file)
        if (holds_codes(found.values) and np.nanmax(np.abs(found.values)) < 100) or _NO_HORIZON.search(path.stem):
            return "maps"
        contents.surfaces[path] = found
        return "surfaces"
    return _use_of_table(next(survey_tables(file, "m"))[1])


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
