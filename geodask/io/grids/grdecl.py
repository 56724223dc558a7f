"""Eclipse's keyword files, from a GRDECL to a whole deck: each keyword is followed by records that end in a slash."""

import re
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from geodask.errors import InputError
from geodask.io.files import named_from
from geodask.io.grids import vocabulary
from geodask.io.grids.unformatted import read_unformatted
from geodask.io.text import read_text
from geodask.numerics.arrays import Array

_KEYWORD = re.compile(r"[A-Za-z](?:[\w+]|-(?!-))*(?=\s|$|--)")
_WORDS = re.compile(r"""'[^']*'|"[^"]*"|--.*|/.*|(?:[^\s/'"-]|-(?!-))+""")
_SKIP = re.compile(r"(SKIP|SKIP100|SKIP300|ENDSKIP)\s*(--.*)?", re.IGNORECASE)
_DEEPEST_INCLUDE, _MOST_FILES, _MOST_ITEMS = 16, 10_000, 100
_LINES_AT_ONCE = 4096

Line = tuple[int, str]
OnInclude = Callable[[Path], None]


def is_grdecl(lines: list[str]) -> bool:
    code = (text for line in lines if (text := line.partition("--")[0].strip()))
    first = next(code, "")
    if re.match(r"(SPECGRID|DIMENS|INCLUDE|MAPAXES|MAPUNITS|GRIDUNIT|COORD|NOECHO|ECHO|PINCH)(\s+['\d/-]|$)", first):
        return True
    return bool(re.fullmatch(r"[A-Z][A-Z0-9_]*", first)) and any(re.search(r"(^|\s|\d)/$", text) for text in code)


class Record:
    """The words up to a slash, or an array of a binary file."""

    def __init__(self, keyword: str, path: Path, line: int | None, array: Array | None = None) -> None:
        self.keyword, self.path, self.place = keyword, path, f"{path}, line {line}" if line else str(path)
        self.is_closed, self._array, self._lines = array is not None, array, list[Line]()

    def take(self, number: int, text: str) -> None:
        """Add a line. Anything after the slash is a comment."""
        if any(mark in text for mark in ("/", "--", "'", '"')):
            words = [word for word in _WORDS.findall(text) if not word.startswith("--")]
            self.is_closed = bool(words) and words[-1].startswith("/")
            text = " ".join(words[: len(words) - self.is_closed])
        if text:
            self._lines.append((number, text))

    @property
    def is_empty(self) -> bool:
        return not self._lines and self._array is None

    def items(self, count: int) -> list[str]:
        """Give the first so many words, with "" for one that is left out, as by `2*`."""
        found = [] if self._array is None else [word.strip() for word in self._array[:count].astype(str).tolist()]
        for word in (word for _, text in self._lines[:_MOST_ITEMS] for word in _WORDS.findall(text)):
            repeated = re.fullmatch(r"([0-9]{0,9})\*(.*)", word)
            times, word = (int(repeated[1] or 1), repeated[2]) if repeated else (1, word)
            found += [word.strip("'\"").strip()] * min(times, count)
        return (found + [""] * count)[:count]

    def numbers(self, needed: int) -> Array:
        """Read just so many numbers. `3*0.2` is three of 0.2, and `3*` is three that are left out, as NaN."""
        if not self.is_closed:
            raise InputError(f"{self.place}: {self.keyword} has no closing slash. The file may be cut short.")
        runs = self._runs()
        if (count := _count(runs)) != needed:
            raise InputError(
                f"{self.place}: {self.keyword} has {count:,} numbers, and the grid needs {needed:,}. Export it again."
            )
        return np.concatenate([values if times is None else np.repeat(values, times) for values, times in runs])

    def count(self) -> int | None:
        """Give how many numbers it holds, or None if it holds words."""
        try:
            return _count(self._runs())
        except InputError:
            return None

    def _runs(self) -> list[tuple[Array, Array | None]]:
        if self._array is not None:
            if self._array.dtype.kind not in "biuf":
                raise InputError(f"{self.place}: {self.keyword} holds text. Give numbers.")
            return [(self._array.astype(float), None)]
        firsts = range(0, len(self._lines), _LINES_AT_ONCE)
        return [self._parsed(self._lines[first : first + _LINES_AT_ONCE]) for first in firsts]

    def _parsed(self, lines: list[Line]) -> tuple[Array, Array | None]:
        text = " ".join(text for _, text in lines).upper().replace("D", "E")
        try:
            if re.search(r"[^\d\s.*E+-]", text):
                raise ValueError
            if "*" not in text:
                return np.array(text.split(), dtype=float), None
            counts, _, values = zip(*(word.rpartition("*") for word in text.split()), strict=True)
            if (repeats := np.array([count or 1 for count in counts], dtype=np.int64)).min() < 1:
                raise ValueError
            return np.array([value or "nan" for value in values], dtype=float), repeats
        except (ValueError, OverflowError):
            for line in lines if len(lines) > 1 else ():  # again line by line, to name the one at fault
                self._parsed([line])
            raise InputError(
                f"{self.path}, line {lines[0][0]}: {self.keyword} holds numbers, and this is {lines[0][1][:40]!r}. "
                f"Correct it, or end {self.keyword} with a slash."
            ) from None


def _count(runs: list[tuple[Array, Array | None]]) -> int:
    return sum(len(values) if times is None else int(times.sum(dtype=float)) for values, times in runs)


@dataclass(eq=False)
class Keyword:
    name: str
    place: str
    records: list[Record] = field(default_factory=list)


def binary_keywords(path: Path) -> list[Keyword]:
    return [Keyword(name, str(path), [Record(name, path, None, array)]) for name, array in read_unformatted(path)]


def read_keywords(path: Path, on_include: OnInclude, wanted: Collection[str] = ()) -> list[Keyword]:
    """Give the keywords that a simulator reads before its first step, with those of the files that they include."""
    heeded, folders, found, files = {*vocabulary.FOLLOWED, *vocabulary.REFUSED, *wanted}, dict[str, str](), [], [path]

    def read(file: Path, depth: int) -> bool:
        """Tell whether the deck goes on after this file."""
        for keyword in _split(file, heeded):
            if keyword.name in vocabulary.ENDINGS or keyword.name == "ENDINC":
                return keyword.name == "ENDINC"
            if keyword.name == "PATHS":
                folders.update((record.items(2)[0], record.items(2)[1]) for record in keyword.records)
            elif keyword.name not in vocabulary.FILES:
                found.append(keyword)
            else:
                files.append(included := _included(keyword, folders, (path.parent, file.parent)))
                if depth > _DEEPEST_INCLUDE or len(files) > _MOST_FILES:
                    raise InputError(
                        f"{keyword.place}: INCLUDE names {included.name!r}, which includes itself. Correct it."
                    )
                on_include(included)
                if keyword.name != "INCLUDE":
                    found.extend(binary_keywords(included))
                elif not read(included, depth + 1):
                    return False
        return True

    read(path, 0)
    return found


def _included(keyword: Keyword, folders: dict[str, str], homes: tuple[Path, Path]) -> Path:
    """Eclipse looks beside the first file, and other programs beside the one that includes it."""
    name = re.sub(r"\$([\w-]+)", lambda alias: folders.get(alias[1], alias[0]), keyword.records[0].items(1)[0])
    name = name.replace("\\", "/")
    names = [name, f"{name}.EGRID"] if keyword.name == "GDFILE" else [name]
    try:
        return next(filter(Path.is_file, (named_from(home, each) for home in homes for each in names)))
    except (StopIteration, OSError, RuntimeError):
        raise InputError(f"{keyword.place}: {keyword.name} names {name!r}, which is not there. Correct it.") from None


def _lines(path: Path) -> Iterator[Line]:
    is_skipping = False
    for number, line in enumerate(read_text(path, has_lines=False).split("\n"), 1):
        text = line.strip()
        if text[:1] in "SsEe" and (mark := _SKIP.fullmatch(text)):
            # A black-oil simulator reads what is skipped by Eclipse 300 alone.
            is_skipping = mark[1].upper() != "ENDSKIP" and (is_skipping or mark[1].upper() != "SKIP300")
        elif text and not is_skipping and not text.startswith("--"):
            yield number, text


def _split(path: Path, heeded: Collection[str]) -> Iterator[Keyword]:
    """The records of a heeded keyword are known. Any other has all that follows it, up to the next keyword."""
    lines = _lines(path)
    line = next(lines, None)
    while line is not None:
        number, text = line
        if text.startswith("/"):
            line = next(lines, None)
            continue
        if not (match := _KEYWORD.match(text)):
            raise InputError(f"{path}, line {number}: a keyword is expected, and this is {text[:40]!r}. Correct it.")
        keyword, rest = Keyword(match[0].upper(), f"{path}, line {number}"), (number, text[match.end() :].strip())
        if keyword.name == "TITLE":
            if not rest[1].partition("--")[0]:
                next(lines, None)
        elif keyword.name in vocabulary.LISTS:
            rest = (number, "")
            while not (record := _record(keyword, path, rest, lines)).is_empty:
                keyword.records.append(record)
        elif keyword.name in vocabulary.BARE:
            pass
        elif keyword.name in heeded or keyword.name.startswith("RPT"):  # a report lists keywords
            keyword.records.append(_record(keyword, path, rest, lines))
        else:
            line = _read_up_to_a_keyword(keyword, path, rest, lines, heeded)
            yield keyword
            continue
        yield keyword
        line = next(lines, None)


def _record(keyword: Keyword, path: Path, first: Line, lines: Iterator[Line]) -> Record:
    record = Record(keyword.name, path, first[0])
    record.take(*first)
    while not record.is_closed:
        if (line := next(lines, None)) is None:
            raise InputError(f"{keyword.place}: {keyword.name} has no closing slash. The file may be cut short.")
        if keyword.name in vocabulary.LISTS and record.is_empty:
            record.place = f"{path}, line {line[0]}"
        record.take(*line)
    return record


def _read_up_to_a_keyword(
    keyword: Keyword, path: Path, first: Line, lines: Iterator[Line], heeded: Collection[str]
) -> Line | None:
    record = Record(keyword.name, path, first[0])
    record.take(*first)
    while (line := next(lines, None)) is not None:
        if record.is_closed:
            keyword.records.append(record)
            record = Record(keyword.name, path, line[0])
        if match := _KEYWORD.match(line[1]):
            name, is_alone = match[0].upper(), not line[1][match.end() :].partition("--")[0].strip()
            is_heeded = name in heeded and (is_alone or name not in vocabulary.BARE)
            if is_heeded or (record.is_empty and (is_alone or keyword.records)):
                break
        record.take(*line)
    if not record.is_empty:
        keyword.records.append(record)
    return line
