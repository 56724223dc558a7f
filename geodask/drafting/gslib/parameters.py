"""A parameter file, read a line at a time as Fortran would: the numbers first, and then a remark."""

import math
import os
import re
from itertools import islice
from pathlib import Path

from geodask.errors import InputError

_START = re.compile(r"\s*START( OF PARAMETERS)?\W*", re.IGNORECASE)
_MOST_WORDS = 20  # in a file's name
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([ed][+-]?\d+)?", re.IGNORECASE)


def find_start(lines: list[str], *, is_named_so: bool = False) -> int | None:
    """Find START OF PARAMETERS. As in GSLIB, STAR will do, if the file's name or title speaks of parameters."""
    for index, line in enumerate(lines[:100]):
        is_named_so = is_named_so or "parameter" in line.lower()
        if _START.fullmatch(line) or (is_named_so and line.lstrip().upper().startswith("STAR")):
            return index
    return None


def leading_numbers(line: str) -> list[float]:
    """Read the numbers before a line's remark. As in Fortran, `3*1.0` is three of 1.0."""
    numbers = []
    for word in line.replace(",", " ").split():
        repeats, word = (int(count[1]), count[2]) if (count := re.fullmatch(r"(\d{1,2})\*(.+)", word)) else (1, word)
        if not (found := _NUMBER.match(word)) or word[found.end() :][:1] not in ("", "-", "\\", "!", "#", "/"):
            break
        numbers += [float(found[0].lower().replace("d", "e"))] * repeats
        if found.end() < len(word):
            break
    return numbers


class Parameters:
    def __init__(self, path: Path, lines: list[str], start: int) -> None:
        self.path, self.title, self.line = path, " ".join(lines[:start]), start + 1
        # A remark that has wrapped onto a line of its own starts with a bracket.
        numbered = enumerate(lines[start + 1 :], start + 2)
        self._lines = [(number, line) for number, line in numbered if line.strip()[:1] not in ("", "(")][::-1]

    def upcoming(self, ahead: int = 0) -> list[float]:
        """Look at the numbers of the next line, or of one further `ahead`, without taking it."""
        return leading_numbers(self._lines[-1 - ahead][1]) if ahead < len(self._lines) else []

    def text(self, what: str) -> str:
        """Take the next line, and give the file's name that starts it, which may be in quotes or hold blanks."""
        line = self._next(what).strip()
        if quoted := re.match(r"""(["'])(.+?)\1""", line):
            return quoted[2]
        names = [line[: word.end()] for word in islice(re.finditer(r"\S+", line), _MOST_WORDS)]
        places = (
            (name, folder / name.replace("\\", "/")) for name in names[::-1] for folder in (self.path.parent, Path())
        )
        # GSLIB itself ends a name at two blanks, or where a remark begins.
        as_gslib_does = re.split(r"\s\s|\t|\s[-\\]", line)[0]
        return next((name for name, path in places if os.path.isfile(path)), as_gslib_does)  # noqa: PTH113  odd text

    def numbers(self, count: int, what: str, *, fewest: int | None = None) -> list[float]:
        """Take `count` numbers from the next line. With `fewest`, so many will do, and the rest are 0."""
        line = self._next(what)
        numbers = leading_numbers(line)[:count]
        is_bare = len(numbers) == len(line.replace(",", " ").split())
        if fewest is None and is_bare and 0 < len(numbers) < count == len(numbers) + len(self.upcoming()):
            numbers += leading_numbers(self._next(what))  # Fortran reads on
        if len(numbers) < (count if fewest is None else fewest) or not all(map(math.isfinite, numbers)):
            raise self.error(f"expected {count} numbers ({what}), and found {line.strip()[:60]!r}. Correct the line.")
        return numbers + [0.0] * (count - len(numbers))

    def wholes(self, count: int, what: str, *, fewest: int | None = None) -> list[int]:
        return [self.whole(number, what) for number in self.numbers(count, what, fewest=fewest)]

    def whole(self, number: float, what: str) -> int:
        if number != int(number):
            raise self.error(f"{number:g} is no whole number ({what}). Correct it, or look for a missing line above.")
        return int(number)

    def skip(self, count: int, what: str) -> None:
        for _ in range(count):
            self._next(what)

    def error(self, message: str) -> InputError:
        return InputError(f"{self.path}, line {self.line}: {message}")

    def _next(self, what: str) -> str:
        if not self._lines:
            raise self.error(f"the file ends here, before {what}. If it is cut off, copy it again.")
        self.line, line = self._lines.pop()
        return line
