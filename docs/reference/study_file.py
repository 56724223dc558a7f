"""The page on the study file, from its schema."""

import json
from collections.abc import Iterator
from datetime import date
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from geodask.inputs.keys import DistributionSection
from geodask.study.model import Study

_HEAD = """\
# The study file

A study is a TOML file. Paths are relative to it, and an unknown key is an error that suggests the nearest right one.
`NAME` stands for a name of your choice. The [tutorial](tutorial.md) has a whole study.
"""
_WORDS = {Any: "any key", date: "date", str: "text", int: "whole number", float: "number", bool: "`true` or `false`"}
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
        return [f"{'list' if origin is list else 'named entries'} ({inner})"]
    if _is_section(annotation):
        title = _title(annotation, sections)
        label, anchor = title.removesuffix(".NAME").rpartition(".")[2], title.replace(".", "").replace(" ", "-")
        return [f"[{label}](#{anchor})".lower()]
    return [_WORDS[annotation]]


def _default(field: FieldInfo) -> str:
    if field.is_required():
        return "required"
    if isinstance(field.default, DistributionSection):
        return " ".join(f"{key} {x}".removeprefix("distribution ") for key, x in field.default if x is not None)
    is_empty = field.default is None or field.default in ([], {}, "") or isinstance(field.default, BaseModel)
    return "" if is_empty else f"`{json.dumps(field.default)}`"


def render() -> str:
    sections: Sections = {}
    for section, path in _sections_under(Study, ""):
        sections.setdefault(section, []).append(path)
    lines = [_HEAD]
    for section, paths in sections.items():
        lines.append(f"## {_title(section, sections)}\n")
        if len(paths) > 1:
            lines.append("For " + ", ".join(f"`{path}`" for path in paths) + ".\n")
        lines += ["| key | takes | default | meaning |", "|---|---|---|---|"]
        for name, field in section.model_fields.items():
            kinds = ", ".join(dict.fromkeys(_kinds(field.annotation, sections)))
            lines.append(f"| `{name}` | {kinds} | {_default(field)} | {field.description} |")
        lines.append("")
    return "\n".join(lines)
