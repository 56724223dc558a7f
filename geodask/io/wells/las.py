"""Well logs in LAS. lasio reads the header; the rows are read here, so that a fault can be told by its line."""

import io
import logging
import re
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from geodask.errors import InputError, warn
from geodask.io.limits import check_columns
from geodask.io.tables.cells import Cells, collect_columns, is_comment

_DATA_SECTION = re.compile(r"\s*~(A|LOG_DATA)", re.IGNORECASE)
# What a log may be measured from, and the keys that give its elevation. The first is the usual one.
_DATUMS = {
    r"(r?kb|k\.b|kelly|$)": ("EREF", "EKB", "KB", "EDF"),
    r"(gl|g\.l|gr|ground)": ("EREF", "EGL", "GL"),
    r"(r?df|d\.f|drill|derrick|rig|rt|rotary)": ("EREF", "EDF", "DF", "ERT"),
    r"(msl|mean sea|sea level)": (),
}
# LAS 3 has other names for the sections of a log, and sections of other data beside them.
_SECTIONS = {r"V": "~Version", r"W": "~Well", r"(LOG_)?PAR": "~Parameter", r"CURVE|LOG_DEF": "~Curve"}


class Length(NamedTuple):
    value: float
    unit: str


class Log(NamedTuple):
    cells: Cells
    null: float | None
    names: list[str]  # what the header calls the well
    units: list[str]  # of the curves, the depth first
    datum: Length | None  # the elevation from which depths are measured
    is_from_elsewhere: bool = False  # not measured from the kelly bushing, so its own datum comes before a table's


def is_las(lines: list[str]) -> bool:
    first = next((line for line in lines[:1000] if line.strip() and not is_comment(line)), "")
    return first.lstrip().upper().startswith("~V")


def read_las(path: Path, lines: list[str]) -> Log:
    start = next((index for index, line in enumerate(lines) if _DATA_SECTION.match(line)), None)
    if start is None:
        raise InputError(f"{path} has no ~A section with the data. The file may be cut off: copy it again.")
    header = _read_header(path, _as_version_two(lines[:start]))
    names = [curve.original_mnemonic for curve in header.curves]
    if not names:
        raise InputError(f"{path} names no curves. Add a ~C section with a line for each.")
    check_columns(path, len(names))
    stop = next((index for index in range(start + 1, len(lines)) if lines[index].lstrip().startswith("~")), None)
    if _text(header.version, "WRAP").upper() == "YES":
        cells = _unwrap(path, lines[:stop], start + 1, names)
    else:
        delimiter = {"COMMA": ",", "TAB": "\t"}.get(_text(header.version, "DLM").upper())
        cells = Cells(names, *collect_columns(path, lines[:stop], start + 1, delimiter, len(names)), delimiter)
    if cells.delimiter != "," and any("," in line for line in lines[start + 1 : stop]):
        cells = replace(cells, columns=[list(map(_with_a_point, column)) for column in cells.columns])
    last = _number(cells.columns[0][-1])
    end, step = (_number(_text(header.well, key)) for key in ("STOP", "STEP"))
    if last is not None and end is not None and abs(last - end) > max(abs(step or 0) / 2, 0.01):
        warn(f"{path} ends at {last:g} on line {cells.lines[-1]}, and STOP is {end:g}. The file may be cut off.")
    aliases = [name for key in ("WELL", "UWI", "API") if (name := _name(header.well, key, lines[:start]))]
    unit = header.curves[0].unit or (header.well["STRT"].unit if "STRT" in header.well else "")
    return Log(
        cells,
        _number(_text(header.well, "NULL")),
        aliases,
        [unit, *(curve.unit for curve in header.curves[1:])],
        *_datum(path, header),
    )


def _with_a_point(word: str) -> str:
    """LAS has no thousands separator, so a lone comma is a decimal mark."""
    return word.replace(",", ".") if re.fullmatch(r"\s*[+-]?\d*,\d+([eE][+-]?\d+)?\s*", word) else word


def _datum(path: Path, header: Any) -> tuple[Length | None, bool]:
    """Give the elevation that depths are measured from, and whether it is that of other than the kelly bushing."""

    def entries(*keys: str) -> list[Any]:
        return [section[key] for key in keys for section in (header.params, header.well) if _text(section, key)]

    reference = next((str(entry.value).strip() for entry in entries("LMF", "DREF")), "")
    keys = next((keys for words, keys in _DATUMS.items() if re.match(words, reference, re.IGNORECASE)), None)
    usual, null = next(iter(_DATUMS.values())), _number(_text(header.well, "NULL"))
    if keys == ():  # sea level
        return Length(0.0, ""), True
    for entry in entries(*keys or usual):
        if (value := _number(str(entry.value))) is not None and value != null:
            return Length(value, entry.unit), keys not in (None, usual)
    if keys not in (None, usual):
        warn(f"{path} is measured from {reference}, and lacks its elevation. Make sure that the well's datum is that.")
    return None, False


def _as_version_two(lines: list[str]) -> list[str]:
    """Rewrite the header of LAS 3 as that of LAS 2, for lasio."""
    if not any(re.match(r"\s*VERS\s*\.\s*3", line, re.IGNORECASE) for line in lines):
        return lines
    kept, is_wanted = [], False
    for line in lines:
        if line.lstrip().startswith("~"):
            titles = [title for words, title in _SECTIONS.items() if re.match(rf"\s*~({words})", line, re.IGNORECASE)]
            is_wanted, line = bool(titles), "".join(titles[:1])
        if is_wanted:
            plain = re.sub(r"\{[^}]*\}|\|.*", "", line)  # without LAS 3's {format} and | association
            kept.append(re.sub(r"(?i)^\s*VERS\s*\..*", "VERS. 2.0 :", plain))
    return kept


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
