"""Reading a TOML file against its keys."""

import re
import tomllib
from pathlib import Path

from geodask.errors import InputError
from geodask.inputs.validation import KeyPath, Model, validate
from geodask.io.text import read_text

_WINDOWS_PATH = re.compile(r'^(\s*(?:\w+\.)*(?:path|mask)\s*=\s*)"([^"\'\n]*\\[^"\'\n]*)"', re.MULTILINE)
_SECRET = re.compile(r"(webhook\W*|://).*")  # messages go into logs and pages


def read_toml(path: Path, schema: type[Model]) -> Model:
    text = read_text(path)
    return validate(schema, parse_toml(path, text), lambda key: place_of(path, text, key))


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
        source = _SECRET.sub(r"\1…", source)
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
