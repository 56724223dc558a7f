"""The numbers that follow the header of a map in text."""

import math
import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from geodask.errors import InputError
from geodask.io.limits import check_values
from geodask.io.tables.cells import Cells
from geodask.io.tables.numbers import read_columns
from geodask.numerics.arrays import Array

# In fields of a fixed width, a minus sign can touch the number before it.
_TOUCHING = re.compile(r"(?<=[\d.])-")
_PLAIN = re.compile(r"[-+]?(\d+(\.\d*)?|\.\d+)([eE][-+]?\d+)?", re.ASCII)


def read_nodes(path: Path, lines: list[str], start: int, counts: Sequence[int], missing: Sequence[float]) -> Array:
    """Give the values from `lines[start]` on, with NaN where they are undefined."""
    parted = [_TOUCHING.sub(" -", line) if "-" in line else line for line in lines[start:]]
    words, numbers = _words(path, parted, start, counts)
    [(values, is_text)] = read_columns(path, Cells(None, [words], numbers, None), missing, is_map=True)
    _refuse_text(path, words, numbers, is_text)
    return values


def check_plain_nodes(path: Path, lines: list[str], start: int, counts: Sequence[int]) -> None:
    """GDAL skips what is no number, or takes it for 0, and does not mind numbers that are left over."""
    words, numbers = _words(path, lines[start:], start, counts)
    _refuse_text(path, words, numbers, np.array([not _PLAIN.fullmatch(word) for word in words]))


def _words(path: Path, lines: list[str], start: int, counts: Sequence[int]) -> tuple[list[str], Array]:
    """Give the words of the lines that follow the first `start`, and the line of each."""
    check_values(path, math.prod(counts))
    rows = [line.split() for line in lines]
    numbers = np.repeat(start + 1 + np.arange(len(rows)), np.array([len(row) for row in rows], dtype=int))
    if len(numbers) != math.prod(counts):
        raise InputError(
            f"{path} ends at line {numbers.max(initial=start)} with {len(numbers):,} values, and its header "
            f"announces {counts[0]} × {counts[1]}. If it is cut off, copy it again."
        )
    return [word for row in rows for word in row], numbers


def _refuse_text(path: Path, words: list[str], numbers: Array, is_text: Array) -> None:
    if is_text.any():
        first = int(np.argmax(is_text))
        raise InputError(f"{path}, line {numbers[first]}: {words[first][:40]!r} is not a number. Correct it.")
