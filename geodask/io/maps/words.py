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


def read_nodes(path: Path, lines: list[str], start: int, counts: Sequence[int], missing: Sequence[float]) -> Array:
    """Give the values from `lines[start]` on, with NaN where they are undefined."""
    check_values(path, math.prod(counts))
    rows = [(_TOUCHING.sub(" -", line) if "-" in line else line).split() for line in lines[start:]]
    numbers = np.repeat(np.arange(start + 1, len(lines) + 1), np.array([len(row) for row in rows], dtype=int))
    if len(numbers) != math.prod(counts):
        raise InputError(
            f"{path} ends at line {numbers.max(initial=start)} with {len(numbers):,} values, and its header "
            f"announces {counts[0]} × {counts[1]}. If it is cut off, copy it again."
        )
    words = [word for row in rows for word in row]
    [(values, is_text)] = read_columns(path, Cells(None, [words], numbers, None), missing, is_map=True)
    if is_text.any():
        first = int(np.argmax(is_text))
        raise InputError(f"{path}, line {numbers[first]}: {words[first][:40]!r} is not a number. Correct it.")
    return values
