"""The faults of a first study: which files hold any, and a key for each."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np
import shapely

from geodask.drafting.draft import Commented, Draft, Example, Keys
from geodask.drafting.field.framework import plain_name
from geodask.errors import InputError, abbreviate, counted
from geodask.framework.horizons.plausibility import is_named_a_time
from geodask.geometry.traces import cut_of_lines, cut_of_triangles, sticks_among
from geodask.io.faults import FaultShape, faults_in, read_fault
from geodask.io.maps.atlas import Atlas
from geodask.io.maps.statements import Request
from geodask.io.recognition import Format, InputFile
from geodask.numerics.arrays import Array

_SAYS_SO = re.compile(r"(?i)(?<![a-z])(faults?|flt)(sticks?|poly(gon)?s?|lines?)?(?![a-z])")
_OF_LINES = (Format.GOCAD, Format.SHAPEFILE, Format.GEOJSON, Format.ZMAP_LINES, Format.CPS3_LINES, Format.IESX)
_OF_POLYGONS = (".pol", ".poly", ".lin")
_SAME = 0.05  # of a fault's length, within which another file's line is the same fault
_MOST_LINES, _SEALS = 500, 0.5


def _shape(file: InputFile, name: str = "", where: Keys | None = None) -> FaultShape:
    return read_fault(file, None, (), Request(names=(name,), where=where or {}, unit="m"), Atlas("m"))


def _line(shape: FaultShape, depth: float) -> shapely.LineString:
    """Cut it at the reservoir's depth or, if that is not known, at its own."""
    levels = np.concatenate([*shape.lines, *shape.triangles])[:, 2]
    own = np.nanmedian(levels) if np.isfinite(levels).any() else 0.0

    def level(points: Array) -> Array:
        return np.full(len(points), own if np.isnan(depth) else np.copysign(depth, own))

    if len(shape.triangles):
        return shapely.LineString(cut_of_triangles(shape.triangles, level).points)
    return shapely.LineString(cut_of_lines(shape.lines, level, are_one=shape.is_named).points)


def holds_faults(file: InputFile, source: Path) -> bool:
    """Its format, its name or its folder's says so; or it has sticks, or steep triangles."""
    if file.format is Format.CHARISMA_STICKS:
        return True
    is_of_lines = file.format in _OF_LINES or file.path.suffix.lower() in _OF_POLYGONS
    if not (is_of_lines or file.format in (Format.DELIMITED, Format.PETREL, Format.PARQUET)):
        return False
    names = file.path.relative_to(source).parts if source.is_dir() else [file.path.name]
    if _SAYS_SO.search(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", " ".join(names))):
        return True
    with suppress(InputError):
        if is_of_lines:
            shape = _shape(file, next(iter(faults_in(file)), ""))
            return bool(_line(shape, np.nan) if len(shape.triangles) else sticks_among(shape.lines))
    return False


def _each_fault(path: Path) -> Iterator[tuple[str, Keys]]:
    """Give each one's name, and its `where`. Polygons that have no names are a fault each."""
    file = InputFile(path)
    if is_named_a_time(str(path), None):
        raise InputError(f"{path.name} seems to hold faults in time. Convert them to depth.")
    if len(names := faults_in(file)) > 1:
        yield from ((plain_name(name, "F"), {"fault": name}) for name in names)
        return
    name, shape = plain_name(names[0] if names else path.stem, "F"), _shape(file)
    try:
        _line(shape, np.nan)
    except InputError:
        if not 1 < len(shape.lines) <= _MOST_LINES or sticks_among(shape.lines):
            raise
        yield from ((f"{name}_{part}", {"part": part}) for part in range(1, len(shape.lines) + 1))
    else:
        yield name, {}


def write_faults(
    paths: Sequence[Path], outline: Array, depth: float, cell: float, draft: Draft, *, needs_seals: bool
) -> None:
    """Leave out, and say so, any that a run would refuse. `outline` has points around the field."""
    area, lines, faults = shapely.MultiPoint(outline).convex_hull, dict[str, shapely.LineString](), Keys()
    for path in paths:
        try:
            found, file = list(_each_fault(path)), InputFile(path)
        except InputError as error:
            draft.lost.append(f"the faults in {path.name}: {error}")
            continue
        for name, where in found:
            try:
                line = _line(_shape(file, name, where), depth)
            except InputError as error:
                draft.lost.append(f"the fault {name} in {path.name}: {error}")
                continue
            if twins := [other for other, own in lines.items() if line.hausdorff_distance(own) < _SAME * line.length]:
                draft.guessed.append(f"that {name} in {path.name} is {twins[0]} again, and left it out")
            elif name.casefold() in map(str.casefold, lines):
                draft.guessed.append(f"that {name} is needed only once, and left out that in {path.name}")
            elif line.intersection(area).length < cell:
                draft.lost.append(f"the fault {name} in {path.name}, of which less than a cell lies in the field")
            else:
                is_told = where and where != {"fault": name}
                lines[name], faults[name] = line, {"path": draft.path(path), "where": where if is_told else None}
    if faults:
        next(iter(faults.values())).update(
            throw_std=Example(5, "the error of its throw. Left out: a tenth of the mapped throw"),
            position_std=Example(40, "that of its place"),
            seals=Example(_SEALS, "the chance that it seals, which a contact = { fill = ... } needs"),
        )
        for keys in faults.values() if needs_seals else ():
            keys["seals"] = Commented(_SEALS, "a stand-in for the chance that it seals")
        draft.study["faults"] = faults
        draft.guessed.append(f"{counted(len(faults), 'fault')}: {abbreviate(faults, 20)}")
        draft.wanted.append(
            "each fault's position_std, and the chance that it seals" + f". {_SEALS} stands in" * needs_seals
        )
