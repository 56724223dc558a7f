"""A report whose columns have fixed widths, which a rule of dashes under their names marks. It may have many blocks."""

import re
from pathlib import Path

import numpy as np

from geodask.errors import InputError
from geodask.io.tables.cells import Cells, is_comment

_RULE = re.compile(r"\s*-{2,}( +-{2,}){2,}\s*")


def is_ruled(lines: list[str]) -> bool:
    return any(_RULE.fullmatch(line) for line in lines[1:200])


def read_ruled(path: Path, lines: list[str]) -> Cells:
    """Join the blocks, each from its rule to the next one's names. A short line just above those is a title."""
    rules = [number for number, line in enumerate(lines) if number and _RULE.fullmatch(line)]
    names, rows, numbers = _cut(lines[rules[0] - 1], lines[rules[0]]), [], []
    for rule, following in zip(rules, [*rules[1:], None], strict=True):
        if _cut(lines[rule - 1], lines[rule]) != names:
            raise InputError(
                f"{path}, line {rule}: these columns are not those of line {rules[0]}. Make them the same."
            )
        stop = len(lines)
        if following is not None:
            stop = following - 1  # the next block's names
            has_title = not lines[stop - 2].strip() and len(lines[stop - 1]) < len(lines[rule]) / 2
            if has_title:
                stop -= 1
        for number in range(rule + 1, stop):
            if lines[number].strip() and not is_comment(lines[number]):
                _check_alignment(path, number + 1, lines[number], lines[rule])
                rows.append(_cut(lines[number], lines[rule]))
                numbers.append(number + 1)
    if not rows:
        raise InputError(f"{path} has column names but no rows. Add the data under the names.")
    columns = [list(column) for column in zip(*rows, strict=True)]
    return Cells(names, columns, np.array(numbers), None, remarks=lines[: rules[0] - 1])


def _starts(rule: str) -> list[int]:
    return [0] + [dashes.start() for dashes in re.finditer("-+", rule)][1:]


def _cut(line: str, rule: str) -> list[str]:
    starts = _starts(rule)
    return [line[start:stop].strip() for start, stop in zip(starts, [*starts[1:], None], strict=True)]


def _check_alignment(path: Path, number: int, line: str, rule: str) -> None:
    if "\t" in line.strip() or any(len(line[at - 1 : at + 1].strip()) == 2 for at in _starts(rule)[1:]):
        raise InputError(f"{path}, line {number}: a value runs across two columns. Line it up under the dashes.")
