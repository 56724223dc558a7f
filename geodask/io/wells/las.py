"""Well logs in LAS. lasio reads the header; the rows are read here, so that a fault can be told by its line."""

import io
import logging
import re
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from geodask.errors import InputError, warn
from geodask.io.limits import check_columns
from geodask.io.names import LENGTH_UNIT, length_unit_in, words_of
from geodask.io.tables.cells import Cells, collect_columns, is_comment
from geodask.io.tables.numbers import MISSING_CODES
from geodask.io.understood import understood
from geodask.model.units import plain_unit

_DATA_SECTION = re.compile(r"\s*~(A|LOG_DATA|LOG\s*([\[|]|$))", re.IGNORECASE)
# What a log may be measured from, and the keys that give its elevation. The first is the usual one.
_DATUMS = {
    r"(r?kb|k\.b|kelly|$)": ("EREF", "EKB", "KB", "EDF", "DF", "ERT"),
    r"(gl|g\.l|gr|ground)": ("EREF", "EGL", "GL"),
    r"(r?df|d\.f|drill|derrick|rig|rt|rotary)": ("EREF", "EDF", "DF", "ERT"),
    r"(msl|mean sea|sea level)": (),
}
# LAS 3 has other names for the sections of a log, and sections of other data beside them.
_SECTIONS = {r"V": "~Version", r"W": "~Well", r"(LOG_)?PAR|P\b": "~Parameter", r"CURVE|C\b|LOG_DEF": "~Curve"}


_HEEDED = re.compile(r"\s*(VERS|WRAP|DLM|NULL|WELL|EREF|E?KB|E?DF|ERT|E?GL|LMF|DREF)\b", re.IGNORECASE)


_NO_DEPTH = re.compile(r"index|idx|n|no|row|sample|.*tim.*|date|twt|owt", re.IGNORECASE)


class Length(NamedTuple):
    value: float
    unit: str


class Log(NamedTuple):
    """One run."""

    cells: Cells
    null: float | None
    names: list[str]  # what the header calls the well
    units: list[str]  # of the curves
    datum: Length | None  # the elevation from which depths are measured
    is_from_elsewhere: bool  # not measured from the kelly bushing, so its own datum comes before a table's
    ground: Length | None
    identifier: str
    is_regular: bool
    kind_of_depth: str  # of the first curve, by its description

    @property
    def starts_with_a_depth(self) -> bool:
        unit, names = self.units[0], self.cells.names or [""]
        return not _NO_DEPTH.fullmatch(names[0]) or unit.upper() == "F" or bool(length_unit_in(unit))


def is_las(lines: list[str]) -> bool:
    first = next((line for line in lines[:1000] if line.strip() and not is_comment(line)), "")
    return first.lstrip().upper().startswith("~V")


def read_las(path: Path, lines: list[str]) -> Log:
    """Give a file's runs as one table, with blanks where a run lacks a curve."""
    first, *others = runs = read_las_runs(path, lines)
    if not others:
        return first
    units: dict[str, str] = {}
    columns = [dict(zip(run.cells.names or [], run.cells.columns, strict=True)) for run in runs]
    for run in runs:
        for name, unit in zip(run.cells.names or [], run.units, strict=True):
            if plain_unit(units.setdefault(name, unit)) != plain_unit(unit) or run.null != first.null:
                raise InputError(f"{path}: its runs differ in their NULL or in the unit of {name}. Export each alone.")
    stacked = [
        [cell for run, own in zip(runs, columns, strict=True) for cell in own.get(name, [""] * len(run.cells.lines))]
        for name in units
    ]
    cells = Cells(list(units), stacked, np.concatenate([run.cells.lines for run in runs]), first.cells.delimiter)
    return first._replace(cells=cells, units=list(units.values()))


def read_las_runs(path: Path, lines: list[str]) -> list[Log]:
    """Each section of data takes the curves that it names, or else the last above it, and the last of the rest."""
    starts = [number for number, line in enumerate(lines) if line.lstrip().startswith("~")]
    is_three = any(re.match(r"\s*VERS\s*\.\s*3", line, re.IGNORECASE) for line in lines[:1000])
    header: dict[str, list[str]] = {}
    named: dict[str, list[str]] = {}
    runs, ends = [], []
    for start, stop in pairwise([*starts, len(lines)]):
        title, _, definition = lines[start].strip()[1:].upper().partition("|")
        kinds = [kind for words, kind in _SECTIONS.items() if re.match(words if is_three else kind[1], title)]
        if _DATA_SECTION.match(lines[start]):
            own = header | ({"~Curve": named[definition.strip()]} if definition.strip() in named else {})
            run, end = _read_run(path, lines[:stop], start, [line for part in own.values() for line in part])
            runs.append(run)
            ends.append(end)
        elif kinds:
            section = _section(path, lines[:stop], start, kinds[0], is_three)
            # A run's parameters add to those of the file, and come before them.
            earlier = header.get("~Parameter", [])[1:] if kinds[0] == "~Parameter" else []
            keys = {line.partition(".")[0].strip() for line in section}
            section += [line for line in earlier if line.partition(".")[0].strip() not in keys]
            header[kinds[0]] = named[title.strip()] = section
        elif "_DATA" in title:
            understood(path, rows=f"~{title.strip()} is not read")
    if not runs:
        raise InputError(f"{path} has no ~A section with the data. The file may be cut off: copy it again.")
    if all(ends):  # STOP may be that of any run
        warn(ends[-1])
    return runs


def _section(path: Path, lines: list[str], start: int, title: str, is_three: bool) -> list[str]:
    """Give a section of the header as LAS 2 has it, for lasio, less any free text."""
    kept = [title]
    for number, line in enumerate(lines[start + 1 :], start + 2):
        if is_three:  # without its {format} and | association
            line = re.sub(r"(?i)^\s*VERS\s*\..*", "VERS. 2.0 :", re.sub(r"\{[^}]*\}|\|.*", "", line))
        if not line.strip() or is_comment(line):
            continue
        if title == "~Curve" or _HEEDED.match(line) or re.search(r"\S\s*[.:]", line):
            kept.append(line)
        else:
            understood(path, rows=f"line {number} is free text")
    return kept


def _read_run(path: Path, lines: list[str], start: int, above: list[str]) -> tuple[Log, str]:
    """Give the run whose rows follow `start`, and a warning if it does not end where its header says."""
    header = _read_header(path, above)
    names = [curve.original_mnemonic for curve in header.curves]
    if not names:
        raise InputError(f"{path} names no curves. Add a ~C section with a line for each.")
    check_columns(path, len(names))
    if _text(header.version, "WRAP").upper() == "YES":
        cells = _unwrap(path, lines, start + 1, names)
    else:
        delimiter = {"COMMA": ",", "TAB": "\t"}.get(_text(header.version, "DLM").upper())
        cells = Cells(names, *collect_columns(path, lines, start + 1, delimiter, len(names)), delimiter)
    if cells.delimiter != "," and any("," in line for line in lines[start + 1 :]):
        cells = replace(cells, columns=[list(map(_with_a_point, column)) for column in cells.columns])
    if (null := _text(header.well, "NULL")) and _number(null) is None:
        blank = re.compile(r"\*+" if set(null) == {"*"} else re.escape(null)).fullmatch
        cells = replace(
            cells, columns=[["NA" if blank(word.strip()) else word for word in own] for own in cells.columns]
        )
    last, doubt = _number(cells.columns[0][-1]), ""
    end, step = (_number(_text(header.well, key)) for key in ("STOP", "STEP"))
    if last is not None and end is not None and abs(last - end) > max(abs(step or 0) / 2, 0.01):
        doubt = f"{path} ends at {last:g} on line {cells.lines[-1]}, and STOP is {end:g}. The file may be cut off."
    well, *identifiers = (_name(header.well, key, above) for key in ("WELL", "UWI", "API"))
    unit = header.curves[0].unit or (header.well["STRT"].unit if "STRT" in header.well else "")
    log = Log(
        cells,
        _number(null),
        [name for name in (well, *identifiers) if name],
        [unit, *(curve.unit for curve in header.curves[1:])],
        *_datum(path, header),
        ground=_elevation(header, "EGL", "GL"),
        identifier=identifiers[0] or identifiers[1],
        is_regular=bool(step),
        kind_of_depth=_kind_of_depth(header.curves[0].descr),
    )
    return log, doubt


def _kind_of_depth(description: str) -> str:
    words = words_of(description)
    if not re.search(r"\b(ss)?tvd|true vert", words) or re.search(r"\b(md|measured)\b", words):
        return "md"
    return "tvdss" if re.search(r"tvd ?(ss|msl)|sstvd|sub ?sea", words) else "tvd"


def _with_a_point(word: str) -> str:
    """LAS has no thousands separator, so a lone comma is a decimal mark."""
    return word.replace(",", ".") if re.fullmatch(r"\s*[+-]?\d*,\d+([eE][+-]?\d+)?\s*", word) else word


def _datum(path: Path, header: Any) -> tuple[Length | None, bool]:
    """Give the elevation that depths are measured from, and whether it is that of other than the kelly bushing."""
    reference = next((str(entry.value).strip() for entry in _entries(header, "LMF", "DREF")), "")
    keys = next((keys for words, keys in _DATUMS.items() if re.match(words, reference, re.IGNORECASE)), None)
    usual = next(iter(_DATUMS.values()))
    if keys == ():  # sea level
        return Length(0.0, ""), True
    datum, is_other = _elevation(header, *keys or usual), keys not in (None, usual)
    permanent, height = _elevation(header, "EPD"), _elevation(header, "APD")
    if datum is None and permanent and height and permanent.unit == height.unit:
        datum = Length(permanent.value + height.value, height.unit)
    if datum is None and is_other:
        warn(f"{path} is measured from {reference}, and lacks its elevation. Make sure that wells.heads gives that.")
    return datum, is_other and (datum is not None or "EGL" in (keys or ()))


def _entries(header: Any, *keys: str) -> list[Any]:
    return [section[key] for key in keys for section in (header.params, header.well) if _text(section, key)]


def _elevation(header: Any, *keys: str) -> Length | None:
    """Give the first of these that is filled in. Many programs write 0 for a blank."""
    blanks = (None, 0, _number(_text(header.well, "NULL")), *MISSING_CODES)
    found = map(_length, _entries(header, *keys))
    return next((length for length in found if length.value not in blanks and np.isfinite(length.value)), None)


def _length(entry: Any) -> Length:
    """People also type the unit after the number, as in `98.4 ft` and `98.4'`."""
    if typed := re.fullmatch(rf"(?i)([-+\d.,]+) *({LENGTH_UNIT}|f|')\.?", str(entry.value).strip()):
        return Length(_number(typed[1]) or 0, typed[2].replace("'", "ft"))
    return Length(_number(str(entry.value)) or 0, entry.unit)


def _read_header(path: Path, lines: list[str]) -> Any:
    import lasio

    logging.getLogger("lasio").addHandler(logging.NullHandler())
    try:
        return lasio.read(io.StringIO("\n".join(lines) + "\n"), ignore_data=True)
    except Exception as error:  # lasio lets out whatever a damaged header causes
        raise InputError(
            f"{path}: its header is not valid LAS{_faulty_line(error)}. Export it again as LAS 2.0."
        ) from None


def _faulty_line(error: Exception) -> str:
    found = re.search(r'Line \d+[^"]*"(.{1,60})', str(error))
    return f", at {found[1].rstrip(chr(34))!r}" if found else ""


def _text(section: Any, key: str) -> str:
    return str(section[key].value).strip() if key in section else ""


def _name(section: Any, key: str, lines: list[str]) -> str:
    """lasio turns a name such as 12_1 or 007 into a number, so that is taken from its line again."""
    if key not in section or isinstance(section[key].value, str):
        return _text(section, key)
    line = next((line for line in lines if re.match(rf"\s*{key}\s*\.", line, re.IGNORECASE)), "")
    words = re.split(r"[\s:]+", line.partition(".")[2])
    return next((word for word in words if _number(word) == section[key].value), _text(section, key))


def _number(text: str) -> float | None:
    try:
        return float(text.replace(",", "."))
    except ValueError:
        return None


def _unwrap(path: Path, lines: list[str], start: int, names: list[str]) -> Cells:
    """Each depth starts a line, and its values run on over the next ones."""
    words: list[str] = []
    firsts: list[int] = []
    for number, line in enumerate(lines[start:], start + 1):
        row = [] if is_comment(line) else line.split()
        if row and not len(words) % len(names):
            firsts.append(number)
        words += row
        if len(words) > len(firsts) * len(names):
            break
    if not words or len(words) != len(firsts) * len(names):
        raise InputError(
            f"{path}, line {firsts[-1] if firsts else start}: the values from here do not fill the {len(names)} "
            "curves. Write the NULL value where one is missing; if the file is cut off, copy it again."
        )
    return Cells(names, [words[column :: len(names)] for column in range(len(names))], np.array(firsts), None)
