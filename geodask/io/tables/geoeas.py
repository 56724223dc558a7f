"""Geo-EAS (GSLIB) tables: a title, the number of columns, a name on each line, then the rows."""

import math
import re
from pathlib import Path

from geodask.errors import InputError, warn
from geodask.io.limits import check_columns
from geodask.io.tables.cells import Cells, StatedGrid, collect_columns, split_line
from geodask.io.tables.numbers import is_missing_word, looks_numeric
from geodask.model.grid import triple

_SIZES_IN_TITLE = re.compile(r"\b(\d{1,9}) ?x ?(\d{1,9}) ?x ?(\d{1,9})\)")


def find_count_line(lines: list[str]) -> int | None:
    """The index of the line that counts the columns, or None if this is not Geo-EAS."""
    if len(lines) > 6 and lines[1].strip() == "grid" and _is_count(lines[5].strip()):
        return 5  # GslibIO.jl puts the grid's shape, origin and spacing first.
    # The title may be blank, and an editor may have left blank lines around it.
    filled = [index for index, line in enumerate(lines[:50]) if line.strip()]
    if len(filled) >= 3 and _counts_columns(*(_words(lines[index]) for index in filled[:3])):
        return filled[1]
    if len(filled) >= 2 and filled[0] > 0 and _counts_columns([], *(_words(lines[i]) for i in filled[:2])):
        return filled[0]
    return None


def read_geoeas(path: Path, lines: list[str]) -> Cells:
    count_line = find_count_line(lines)
    assert count_line is not None
    width = int(_words(lines[count_line])[0])
    check_columns(path, width)
    names: list[str] = []
    position = count_line + 1
    while len(names) < width:
        if position == len(lines) or _is_row(lines[position], width):
            raise InputError(
                f"{path}, line {count_line + 1} announces {width} columns, but {len(names)} names follow. "
                "Correct the count, or give each column a line with its name."
            )
        if lines[position].strip():
            names.append(lines[position].strip().rstrip(",;"))
        position += 1
    first = next((index for index in range(position, len(lines)) if lines[index].strip()), len(lines) - 1)
    words = _words(lines[first]) if first >= position else []
    if words and not any(looks_numeric(word) or is_missing_word(word) for word in words):
        raise InputError(
            f"{path}, line {first + 1}: {lines[first].strip()[:60]!r} stands where the rows should start, as "
            f"line {count_line + 1} announces {width} columns. Correct the count, or delete the line."
        )
    delimiter = _delimiter(lines[first], width)
    columns, numbers = collect_columns(path, lines, position, delimiter, width)
    stated = stated_grid(lines, count_line)
    if stated and len(numbers) % math.prod(stated.shape):
        warn(
            f"{path} ends at line {numbers[-1]} after {len(numbers)} rows, which do not fill the "
            f"{' × '.join(map(str, stated.shape))} grid in its header. The file may be cut off."
        )
    return Cells(names, columns, numbers, delimiter, stated)


def stated_grid(lines: list[str], count_line: int) -> StatedGrid | None:
    """Find the grid's size: after the count of columns (GSLIB), in the title (SGeMS), or on a line (GslibIO.jl)."""
    numbers = _words(lines[count_line])[1:]
    if lines[1].strip() == "grid":
        numbers = [*_words(lines[2]), "1"][:3]
    elif len(numbers) < 3 and (found := _SIZES_IN_TITLE.search(lines[0][:1000])):
        numbers = list(found.groups())
    if len(numbers) < 3 or not all(size.isdecimal() and len(size) < 10 and int(size) for size in numbers[:3]):
        return None
    shape = triple([int(size) for size in numbers[:3]])
    try:
        geometry = [float(number.lower().replace("d", "e")) for number in numbers[3:9]]
    except ValueError:
        geometry = []
    is_placed = len(geometry) == 6 and all(map(math.isfinite, geometry)) and min(geometry[3:]) > 0
    return StatedGrid(shape, geometry[:3], geometry[3:]) if is_placed else StatedGrid(shape)


def _words(line: str) -> list[str]:
    return line.replace(",", " ").replace(";", " ").split()


def _counts_columns(title: list[str], count: list[str], name: list[str]) -> bool:
    """A plain table may also have a whole number at the start of line 2, but then line 3 is a row too."""
    if not (count and name and _is_count(count[0])):
        return False
    if all(looks_numeric(word) or is_missing_word(word) for word in name):
        return False
    if len(count) == 1:
        return True
    numbers = sum(map(looks_numeric, name))
    return not looks_numeric(name[0]) and not (numbers and (len(title) == len(count) or 2 * numbers > len(name)))


def _is_count(word: str) -> bool:
    return word.isdecimal() and len(word) < 7 and int(word) > 0


def _is_row(line: str, width: int) -> bool:
    words = _words(line)
    return len(words) > (width > 1) and all(map(looks_numeric, words))


def _delimiter(row: str, width: int) -> str | None:
    """Blanks, as a rule; Fortran also takes commas, and a spreadsheet leaves empty cells between tabs."""
    if width > 1:
        for delimiter in (";", ","):
            cells = split_line(row, delimiter)
            if len(cells) == width and not any(len(cell.split()) > 1 for cell in cells):
                return delimiter
        if len(split_line(row, None)) != width == len(split_line(row, "\t")):
            return "\t"
    return None
