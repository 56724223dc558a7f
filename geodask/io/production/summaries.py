"""Eclipse's summary files: an SMSPEC that names the vectors, and an UNSMRY that holds them."""

import re
from collections.abc import Sequence
from datetime import date
from pathlib import Path
from typing import NamedTuple

import numpy as np
import resfo

from geodask.errors import InputError
from geodask.io.files import companion
from geodask.numerics.arrays import Array

_PAIRS = ((".smspec", ".unsmry", r"\.S\d{4}"), (".fsmspec", ".funsmry", r"\.A\d{4}"))
_NO_WELL = ":+:+:+:+"


class Vectors(NamedTuple):
    start: date
    days: Array  # from the start to the end of each step
    values: dict[tuple[str, str], Array]  # by keyword and well; the field's has no name
    units: dict[str, str]


def summary_files(path: Path) -> list[Path]:
    """Give the specification and then the data, if the path names either."""
    for specification, unified, numbered in _PAIRS:
        if path.suffix.lower() in (specification, unified) and path.is_file():
            steps = [
                each for each in path.parent.iterdir() if each.stem == path.stem and re.fullmatch(numbered, each.suffix)
            ]
            first, data = companion(path, specification), companion(path, unified)
            if not (first and (data or steps)):
                raise InputError(
                    f"{path} needs its {(unified if first else specification).upper()} beside it. Copy that too."
                )
            return [first, *([data] if data else sorted(steps))]
    return []


def read_vectors(files: Sequence[Path]) -> Vectors:
    try:
        header = {name.strip(): np.asarray(array) for name, array in resfo.read(files[0])}
        steps = [array for file in files[1:] for name, array in resfo.read(file) if name.strip() == "PARAMS"]
        keywords, wells, units = (
            np.char.strip(array.astype(str)).tolist()
            for array in (header["KEYWORDS"], header["NAMES" if "NAMES" in header else "WGNAMES"], header["UNITS"])
        )
        table = np.array(steps, dtype=float).reshape(len(steps), len(keywords))
        day, month, year = header["STARTDAT"][:3].tolist()
        time = keywords.index("TIME")
        days = table[:, time] / (24 if units[time] == "HOURS" else 1)
        start = date(year, month, day)
    except (ValueError, KeyError, OSError, resfo.errors.ResfoParsingError) as error:
        raise InputError(f"{files[0]} or its data is damaged ({str(error)[:80]}). Copy them again.") from None
    values = {
        (keyword, well * (keyword[0] == "W")): column
        for keyword, well, column in zip(keywords, wells, table.T, strict=True)
        if keyword[:1] == "F" or (keyword[:1] == "W" and well not in (_NO_WELL, ""))
    }
    return Vectors(start, days, values, dict(zip(keywords, units, strict=True)))
