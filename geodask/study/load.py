"""Reading a study file."""

import os
import re
import tomllib
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

from geodask.errors import InputError
from geodask.io.text import read_text
from geodask.store.differences import flatten
from geodask.study.keys import Section
from geodask.study.validation import KeyPath, validate

_WINDOWS_PATH = re.compile(r'^(\s*(?:\w+\.)*(?:path|mask)\s*=\s*)"([^"\'\n]*\\[^"\'\n]*)"', re.MULTILINE)


@dataclass(frozen=True)
class StudyFile:
    path: Path
    study: Any  # with the keys of every stage

    @property
    def name(self) -> str:
        return self.study.name or self.path.stem

    @property
    def slug(self) -> str:
        """The study's name, made safe for a file's name."""
        return re.sub(r"[^\w.-]+", "-", self.name).strip(".-")[:60] or "study"

    @property
    def default_store(self) -> str:
        return f"{self.slug}.zarr"

    def describe(self) -> dict[str, Any]:
        """Give the study as a store records it. The assessment's settings change no result, and may hold a secret."""
        settings = self.study.model_dump(exclude={"assessment"})
        given = self.study.model_dump(exclude={"assessment"}, exclude_defaults=True)
        return {"study": settings, "given_keys": list(flatten(given))}

    def named_files(self) -> list[Path]:
        """Give the files and folders that the study's keys name, as far as they exist."""
        texts = [
            value
            for value in flatten(self.study.model_dump(exclude={"assessment", "name"})).values()
            if isinstance(value, str) and value
        ]
        paths = [self.resolve(text) for text in texts]
        paths = [path.parent if "*" in path.name else path for path in paths]
        return [path for path in paths if os.path.exists(path)]  # noqa: PTH110  it does not raise on odd text

    def resolve(self, given: str) -> Path:
        """Find a path of the study, which is relative to the file and may have been written on Windows."""
        as_written = self.path.parent / Path(given).expanduser()
        if "\\" in given and not as_written.exists():
            return self.path.parent / re.sub(r"\\+", "/", given)
        return as_written


def read_study(path: str | PathLike[str], schema: type[Section]) -> StudyFile:
    path = Path(path)
    text = read_text(path)
    return StudyFile(path, validate(schema, parse_toml(path, text), lambda key: place_of(path, text, key)))


def parse_toml(path: Path, text: str) -> dict:
    # In TOML's double quotes, "data\new.csv" would hold a line break.
    text = _WINDOWS_PATH.sub(lambda match: "{}'{}'".format(match[1], match[2].replace("\\\\", "\\")), text)
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise InputError(f"{path}: brackets are nested too deeply for a TOML file.") from None
    except ValueError as error:
        line = re.search(r"at line (\d+)", str(error))
        source = text.split("\n")[int(line[1]) - 1].strip()[:120] if line else ""
        if re.search("[“”‘’]", source):
            advice = "Replace the curly quotes with straight ones."
        elif "\\" in source:
            advice = "Write paths with / in place of \\."
        else:
            advice = "Text needs quotes, numbers a decimal point, and a { } table must stay on one line."
        quoted = f"\n    {source}\n" if source else " "
        raise InputError(f"{path}: this is not valid TOML: {error}.{quoted}{advice}") from None


def place_of(path: Path, text: str, key: KeyPath) -> str:
    """Name the file and, as far as the key's parts can be followed through the text, its line."""
    code = re.sub(r"^\s*#.*$", lambda match: re.sub(r"[^\n]", " ", match[0]), text, flags=re.MULTILINE)
    position = None
    for part in key:
        pattern = rf"(?:^|[\s\[{{,.])[\"']?({re.escape(str(part))})[\"']?\s*[=.\]]"
        if isinstance(part, str) and (found := re.compile(pattern, re.MULTILINE).search(code, position or 0)):
            position = found.start(1)
    return f"{path}: " if position is None else f"{path}, line {code.count(chr(10), 0, position) + 1}: "
