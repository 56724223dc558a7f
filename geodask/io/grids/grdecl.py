"""Eclipse's keyword files, GRDECL: each keyword is followed by its values and a slash."""

import re
from collections import deque
from collections.abc import Callable, Collection, Iterator
from pathlib import Path

import numpy as np

from geodask.errors import InputError
from geodask.io.text import read_text
from geodask.numerics.arrays import Array

_KEYWORD = re.compile(r"[A-Za-z][\w+-]*(?=\s|$)")
_WORDS = re.compile(r"""'[^']*'|"[^"]*"|--.*|/.*|(?:[^\s/'"-]|-(?!-))+""")
# These have no values and no slash.
_BARE = {"RUNSPEC", "GRID", "EDIT", "PROPS", "REGIONS", "SOLUTION", "END", "ENDBOX", "ENDFIN", "ECHO", "NOECHO"}
_BARE |= {"INIT", "NEWTRAN", "OLDTRAN", "NONNC", "NOGGF", "METRIC", "FIELD", "OIL", "WATER", "GAS"}
_BARE |= {"WARN", "NOWARN", "NOINSPEC", "NORSSPEC", "UNIFIN", "UNIFOUT", "FMTIN", "FMTOUT", "DISGAS", "VAPOIL"}
# These change other keywords' values.
_EDITING = {"EQUALS", "MULTIPLY", "ADD", "COPY", "OPERATE", "MINVALUE", "MAXVALUE"}
_EDITING |= {"EQUALREG", "MULTIREG", "ADDREG", "COPYREG", "COPYBOX", "OPERATER"}
# These have a list of records, which ends with a lone slash.
_OF_RECORDS = _EDITING | {"FAULTS", "MULTFLT", "NNC", "EDITNNC", "MULTREGT", "MULTREGP"}
_OF_RECORDS |= {"AQUCON", "AQUNUM", "AQUANCON", "THPRESFT"}
# These decide what other keywords' values mean.
_STEERING = _EDITING | {"INCLUDE", "BOX", "ENDBOX", "CARFIN", "REFINE", "ENDFIN"}
_DEEPEST_INCLUDE = 16
_MOST_VALUES = 2 * 10**9
_LINES_AT_ONCE = 4096

Line = tuple[Path, int, str]


def is_grdecl(lines: list[str]) -> bool:
    code = (text for line in lines if (text := line.partition("--")[0].strip()))
    first = next(code, "")
    if re.match(r"(SPECGRID|DIMENS|INCLUDE|MAPAXES|MAPUNITS|GRIDUNIT|COORD|NOECHO|ECHO|PINCH)(\s+['\d/-]|$)", first):
        return True
    return bool(re.fullmatch(r"[A-Z][A-Z0-9_]*", first)) and any(re.search(r"(^|\s|\d)/$", text) for text in code)


class Record:
    """The words between a keyword and its slash."""

    def __init__(self, keyword: str, path: Path, line: int) -> None:
        self.keyword, self.place, self._lines = keyword, f"{path}, line {line}", list[Line]()

    def take(self, line: Line) -> bool:
        """Add a line, and tell whether it was the last. Anything after the slash is a comment."""
        path, number, text = line
        if not any(mark in text for mark in ("/", "--", "'", '"')):
            self._lines.append(line)
            return False
        words = [word for word in _WORDS.findall(text) if not word.startswith("--")]
        is_last = bool(words) and words[-1].startswith("/")
        self._lines.append((path, number, " ".join(words[: len(words) - is_last])))
        return is_last

    def words(self) -> list[str]:
        return [word.strip("'\"").strip() for _, _, text in self._lines for word in _WORDS.findall(text)]

    def numbers(self) -> Array:
        """Read the words as numbers. `3*0.2` is three of 0.2, and `3*` is three that are left out, as NaN."""
        firsts = range(0, len(self._lines), _LINES_AT_ONCE)
        parts = [self._parsed(self._lines[first : first + _LINES_AT_ONCE]) for first in firsts]
        return np.concatenate([np.empty(0), *parts])

    def _parsed(self, lines: list[Line]) -> Array:
        text = " ".join(text for _, _, text in lines).upper().replace("D", "E")
        try:
            if re.search(r"[^\d\s.*E+-]", text):
                raise ValueError
            if "*" not in text:
                return np.array(text.split(), dtype=float)
            counts, _, values = zip(*(word.rpartition("*") for word in text.split()), strict=True)
            repeats = np.array([count or 1 for count in counts], dtype=np.int64)
            if repeats.min() < 1 or repeats.sum(dtype=float) > _MOST_VALUES:
                raise ValueError
            return np.repeat(np.array([value or "nan" for value in values], dtype=float), repeats)
        except (ValueError, OverflowError):
            if len(lines) > 1:  # again line by line, to name the one at fault
                return np.concatenate([self._parsed([line]) for line in lines])
            path, number, found = lines[0]
            raise InputError(
                f"{path}, line {number}: {self.keyword} holds numbers, and this is {found.strip()[:40]!r}. "
                f"Correct it, or end {self.keyword} with a slash."
            ) from None


def read_keywords(
    path: Path, wanted: Collection[str], on_include: Callable[[Path], None]
) -> tuple[dict[str, Record], list[str]]:
    """Give the wanted keywords' records, and the names of all. An edit of a wanted one is refused."""
    found: dict[str, Record] = {}
    names, is_boxed, is_local = [], False, False
    for keyword, record, edits in _records(path, path.parent, on_include, {*wanted, *_STEERING}, 0):
        names.append(keyword)
        is_boxed = keyword == "BOX" or (is_boxed and keyword != "ENDBOX")
        is_local = keyword in ("CARFIN", "REFINE") or (is_local and keyword != "ENDFIN")
        target = 1 if keyword.startswith("COPY") else 0  # a copy names its source first
        edited = [word.upper() for edit in edits if keyword in _EDITING for word in edit.words()[target : target + 1]]
        if is_boxed:
            edited.append(keyword)
        if touched := [name for name in edited if name in wanted]:
            raise InputError(
                f"{record.place}: {'BOX' if is_boxed else keyword} changes {touched[0]}, and such edits are not "
                "followed. Export the grid with its final values."
            )
        if keyword in wanted and not is_local:
            found[keyword] = record
    return found, names


def _records(
    path: Path, home: Path, on_include: Callable[[Path], None], heeded: set[str], depth: int
) -> Iterator[tuple[str, Record, list[Record]]]:
    """Any other keyword may have no slash, as TITLE has none, so one of those that are `heeded` ends it."""
    lines = deque(enumerate(read_text(path, has_lines=False).split("\n"), 1))

    def is_heeded(line: str) -> bool:
        match = _KEYWORD.match(line.strip().replace("--", " --"))
        return match is not None and match[0] in heeded

    def read(keyword: str, number: int, rest: str) -> Record:
        record = Record(keyword, path, number)
        may_lack_a_slash = keyword not in heeded | _OF_RECORDS and not keyword.startswith("RPT")  # which list keywords
        if record.take((path, number, rest)):
            return record
        while lines:
            if (may_lack_a_slash and is_heeded(lines[0][1])) or record.take((path, *lines.popleft())):
                return record
        raise InputError(f"{record.place}: {keyword} has no closing slash. The file may be cut short.")

    while lines:
        number, line = lines.popleft()
        if not (text := line.strip()) or text.startswith(("--", "/")):
            continue
        if not (match := _KEYWORD.match(text.replace("--", " --"))):
            raise InputError(f"{path}, line {number}: a keyword is expected, and this is {text[:40]!r}. Correct it.")
        keyword, rest, edits = match[0].upper(), text[match.end() :], []
        record = Record(keyword, path, number) if keyword in _BARE | _OF_RECORDS else read(keyword, number, rest)
        while keyword in _OF_RECORDS and (edit := read(keyword, number, "")).words():
            edits.append(edit)
        if keyword == "INCLUDE":
            name = "".join(record.words()[:1]).replace("\\", "/")
            # Eclipse looks beside the first file, and other programs beside the one that includes it.
            included = next((folder / name for folder in (home, path.parent) if (folder / name).is_file()), None)
            if included is None or depth > _DEEPEST_INCLUDE:
                fault = "includes itself" if included else "is not there"
                raise InputError(f"{record.place}: INCLUDE names {name!r}, which {fault}. Correct it.")
            on_include(included)
            yield from _records(included, home, on_include, heeded, depth + 1)
        yield keyword, record, edits
