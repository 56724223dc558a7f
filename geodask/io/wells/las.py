"""Well logs in LAS. lasio reads the header; the rows are read here, so that a fault can be told by its line."""

import io
import logging
import re
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from geodask.errors import InputError, warn
from geodask.io.extras import optional_library
from geodask.io.limits import check_columns
from geodask.io.tables.cells import Cells, collect_columns, is_comment

_DATA_SECTION = re.compile(r"\s*~(A|LOG_DATA)", re.IGNORECASE)
_DATUMS = ("EREF", "EKB", "KB", "EDF")


class Length(NamedTuple):
    value: float
    unit: str


class Log(NamedTuple):
    cells: Cells
    null: float | None
    names: list[str]  # what the header calls the well
    units: list[str]  # of the curves, the depth first
    datum: Length | None  # the elevation from which depths are measured


def is_las(lines: list[str]) -> bool:
    first = next((line for line in lines[:1000] if line.strip() and not is_comment(line)), "")
    return first.lstrip().upper().startswith("~V")


def read_las(path: Path, lines: list[str]) -> Log:
    start = next((index for index, line in enumerate(lines) if _DATA_SECTION.match(line)), None)
    if start is None:
        raise InputError(f"{path} has no ~A section with the data. The file may be cut off: copy it again.")
    header = _read_header(path, lines[:start])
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
    last, end, step = _number(cells.columns[0][-1]), *(_number(_text(header.well, key)) for key in ("STOP", "STEP"))
    if last is not None and end is not None and abs(last - end) > max(abs(step or 0) / 2, 0.01):
        warn(f"{path} ends at {last:g} on line {cells.lines[-1]}, and STOP is {end:g}. The file may be cut off.")
    datums = (
        Length(value, section[key].unit)
        for key in _DATUMS
        for section in (header.params, header.well)
        if (value := _number(_text(section, key))) is not None and value != _number(_text(header.well, "NULL"))
    )
    aliases = [name for key in ("WELL", "UWI", "API") if (name := _name(header.well, key, lines[:start]))]
    unit = header.curves[0].unit or (header.well["STRT"].unit if "STRT" in header.well else "")
    return Log(
        cells,
        _number(_text(header.well, "NULL")),
        aliases,
        [unit, *(curve.unit for curve in header.curves[1:])],
        next(datums, None),
    )


def _read_header(path: Path, lines: list[str]) -> Any:
    lasio = optional_library("lasio", f"{path} is a LAS file, and reading it")
    logging.getLogger("lasio").addHandler(logging.NullHandler())
    try:
        return lasio.read(io.StringIO("\n".join(lines) + "\n"), ignore_data=True)
    except Exception as error:  # lasio lets out whatever a damaged header causes
        raise InputError(f"{path}: its header is not valid LAS ({str(error)[:200]}). Correct it.") from None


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
