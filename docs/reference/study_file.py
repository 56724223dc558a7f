"""The page on the study file, from its schema."""

import json
from collections.abc import Iterable, Iterator
from datetime import date
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from geodask.inputs.keys import DistributionSection
from geodask.study.model import Study

_HEAD = """\
# The study file

A study is a TOML file, such as the [tutorial's](tutorial.md). Paths are relative to it, and an unknown key is an error.
`NAME` stands for a name of your choice. A **quantity** is a number, a [distribution](#distribution), or the name of a
parameter or a variable, as [Volumes](volumes.md#giving-an-input) explains. A **flag** is `true` or `false`.
"""
_QUANTITY = "text, number, [distribution](#distribution)"
_OF_A_COMPARTMENT = "As in `[reserves]`, for this compartment."
_FEWEST_SHARED, _MOST_PATHS = 4, 3
_WORDS = {Any: "any key", date: "date", str: "text", int: "integer", float: "number", bool: "flag"}
Sections = dict[type[BaseModel], list[str]]


def _is_section(annotation: Any) -> bool:
    return isinstance(annotation, type) and issubclass(annotation, BaseModel)


def _sections_under(annotation: Any, path: str) -> Iterator[tuple[type[BaseModel], str]]:
    if _is_section(annotation):
        yield annotation, path
        for name, field in annotation.model_fields.items():
            yield from _sections_under(field.annotation, f"{path}.{name}".lstrip("."))
    for argument in get_args(annotation):
        yield from _sections_under(argument, path + ".NAME" * (get_origin(annotation) is dict))


def _title(section: type[BaseModel], sections: Sections) -> str:
    """A table that goes by several keys, or shares its key, is named for its class."""
    paths = sections[section]
    is_alone = sum(paths[0] in others for others in sections.values()) == 1
    if is_alone and len({path.rpartition(".")[2] for path in paths}) == 1:
        return min(paths, key=len) or "Top level"
    name = section.__name__.removesuffix("Section")
    return "".join(f" {letter}" if letter.isupper() else letter for letter in name).strip().capitalize()


def _link(section: type[BaseModel], sections: Sections) -> str:
    title = _title(section, sections)
    label, anchor = title.removesuffix(".NAME").rpartition(".")[2], title.replace(".", "").replace(" ", "-")
    return f"[{label}](#{anchor})".lower()


def _kinds(annotation: Any, sections: Sections) -> list[str]:
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin is Annotated:
        return _kinds(arguments[0], sections)
    if origin in (Union, UnionType):
        return [kind for member in arguments if member is not NoneType for kind in _kinds(member, sections)]
    if origin is Literal:
        return [f"`{json.dumps(choice)}`" for choice in arguments]
    if origin in (list, dict):
        inner = ", ".join(_kinds(arguments[-1], sections))
        return [f"{'list' if origin is list else 'table'} ({inner})"]
    if _is_section(annotation):
        return [_link(annotation, sections)]
    return [_WORDS[annotation]]


def _default(field: FieldInfo) -> str:
    if field.is_required():
        return " Required."
    if isinstance(field.default, DistributionSection):
        given = [f"{key} {x}".removeprefix("distribution ") for key, x in field.default if x is not None]
        return f" Default: {', '.join(given)}."
    is_empty = field.default is None or field.default in ([], {}, "") or isinstance(field.default, BaseModel)
    return "" if is_empty else f" Default: `{json.dumps(field.default)}`."


def _row(name: str, field: FieldInfo, sections: Sections) -> str:
    kinds = ", ".join(dict.fromkeys(_kinds(field.annotation, sections))).replace(_QUANTITY, "quantity")
    return f"| `{name}` | {kinds} | {field.description}{_default(field)} |"


def _quoted(names: Iterable[str]) -> str:
    return ", ".join(f"`{name}`" for name in names)


def render() -> str:
    sections: Sections = {}
    for section, path in _sections_under(Study, ""):
        sections.setdefault(section, []).append(path)
    lines = [_HEAD]
    listed: dict[type[BaseModel], set[str]] = {}
    for section, paths in sections.items():
        lines.append(f"## {_title(section, sections)}\n")
        if 1 < len(paths) <= _MOST_PATHS:
            lines.append(f"For {_quoted(paths)}.\n")
        rows = {name: _row(name, field, sections) for name, field in section.model_fields.items()}
        for earlier, its_rows in listed.items():
            shared = [name for name, row in rows.items() if row in its_rows]
            if len(shared) >= _FEWEST_SHARED:
                lines.append(f"It takes {_quoted(shared)} as in {_link(earlier, sections)}, and these:\n")
                rows = {name: row for name, row in rows.items() if name not in shared}
        if own := [name for name in rows if section.model_fields[name].description == _OF_A_COMPARTMENT]:
            lines.append(f"It may have its own {_quoted(own)}, as in [reserves](#reserves).\n")
        listed[section] = set(rows.values())
        lines += ["| key | takes | meaning |", "|---|---|---|", *(rows[name] for name in rows if name not in own), ""]
    return "\n".join(lines)
