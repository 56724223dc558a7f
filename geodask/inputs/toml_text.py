"""Values as a study file spells them."""

import json
import math
import re
from typing import Any


def toml_key(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else toml_value(name)


def toml_value(value: Any, digits: int = 12) -> str:
    """Write the value on one line, as TOML wants its inline tables."""
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{toml_key(key)} = {toml_value(item, digits)}" for key, item in value.items()) + " }"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(toml_value(item, digits) for item in value) + "]"
    if isinstance(value, float):
        return repr(float(f"{value:.{digits}g}")).removesuffix(".0") if math.isfinite(value) else str(value)
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def variogram_line(described: dict[str, Any]) -> str:
    """Write the study's line for `Variogram.describe`, or for its JSON in a store."""
    structures = []
    for structure in described["structures"]:
        ranges = [float(length) for length in structure["range"]]
        short = structure | {"range": ranges[0] if len(set(ranges)) == 1 else ranges}
        structures.append({key: value for key, value in short.items() if value != []})
    return f"variogram = {toml_value({'nugget': described['nugget'], 'structures': structures}, digits=4)}"


def settings_lines(keys: dict[str, Any]) -> list[str]:
    return [f"{key} = {toml_value(value)}" for key, value in keys.items()]


def comment_line(text: str) -> str:
    return "# " + "".join(character if character.isprintable() else " " for character in text)


def study_text(study: dict[str, Any], comments: list[str]) -> str:
    tables: dict[str, Any] = {name: study[name] for name in ("data", "grid") if name in study}
    tables |= {f"variables.{toml_key(name)}": keys for name, keys in study["variables"].items()}
    lines = [*map(comment_line, comments), *settings_lines({k: v for k, v in study.items() if not isinstance(v, dict)})]
    for name, keys in tables.items():
        lines += ["", f"[{name}]", *settings_lines(keys)]
    return "\n".join(lines) + "\n"
