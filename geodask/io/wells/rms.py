"""Wells in the text format of RMS: a name, a line for each log, and then x, y, depth and the logs."""

import re
from pathlib import Path
from typing import NamedTuple

from geodask.errors import InputError
from geodask.io.tables.cells import Cells, collect_columns, split_line

POSITION = ["X_UTME", "Y_UTMN", "Z_TVDSS"]
_NUMBER = r"[-+]?\d+([.,]\d*)?([eE][-+]?\d+)?"
_NAME_LINE = re.compile(rf"\s*(?P<name>\S.*?)(\s+{_NUMBER}){{2,3}}\s*")


class RmsWell(NamedTuple):
    name: str
    cells: Cells
    code_names: dict[str, dict[str, str]]  # of each discrete log


def _head(lines: list[str]) -> list[int]:
    return [number for number, line in enumerate(lines[:6000]) if line.strip()]


def is_rms_well(lines: list[str]) -> bool:
    head = [lines[number].strip() for number in _head(lines[:40])[:4]]
    if len(head) < 4 or not (re.fullmatch(r"1([.,]0*)?", head[0]) and re.fullmatch(r"\d{1,4}", head[3])):
        return False
    return len(head[2]) < 300 and not re.fullmatch(_NUMBER, head[1]) and bool(_NAME_LINE.fullmatch(head[2]))


def read_rms_well(path: Path, lines: list[str]) -> RmsWell:
    head = _head(lines)
    found, count = _NAME_LINE.fullmatch(lines[head[2]]), int(lines[head[3]])
    assert found is not None
    names, code_names = list(POSITION), {}
    for number in head[4 : 4 + count]:
        name, *words = split_line(lines[number], None)
        if re.fullmatch(_NUMBER, name):
            raise InputError(
                f"{path}, line {number + 1}: line {head[3] + 1} announces {count} logs, "
                "and this is no log's name. Correct that count."
            )
        names.append(name)
        if words and words[0].upper() == "DISC":
            code_names[name] = _code_names(words[1:])
    if len(head) <= 4 + count:
        raise InputError(f"{path} ends before its first reading. If it is cut off, copy it again.")
    cells = Cells(names, *collect_columns(path, lines, head[4 + count], None, len(names)), None)
    return RmsWell(found["name"].strip('"'), cells, code_names)


def _code_names(words: list[str]) -> dict[str, str]:
    """Pair a discrete log's codes with their names. A name can hold blanks, and can be a number itself."""
    names: dict[str, list[str]] = {}
    current: list[str] | None = None
    for word in words:
        if re.fullmatch(r"-?\d{1,7}", word) and current != []:
            current = names[str(int(word))] = []
        elif current is not None:
            current.append(word)
    return {code: " ".join(parts) for code, parts in names.items() if parts}
