"""Turning pydantic's findings into messages that name the key and what to change."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError

from geodask.errors import InputError, suggest

Model = TypeVar("Model", bound=BaseModel)
KeyPath = Sequence[str | int]
_MOST_PROBLEMS = 8
_TAG = re.compile(r"<(text|number|list|table|file|facies|fill)>|bool|list\[.*\]")


def validate(model: type[Model], content: Mapping[str, Any], place: Callable[[KeyPath], str]) -> Model:
    """Check content against a schema. `place` gives the words that lead the user to a key: a file and a line."""
    try:
        return model.model_validate(content)
    except ValidationError as error:
        problems = error.errors(include_url=False)
    unknown = {problem["loc"][:-1] for problem in problems if problem["type"] == "extra_forbidden"}
    lines = []
    for problem in problems:
        # A misspelt key is also a missing one; saying it twice would only confuse.
        if problem["type"] != "missing" or problem["loc"][:-1] not in unknown:
            path = [part for part in problem["loc"] if not _TAG.fullmatch(str(part))]
            lines.append(f"{place(path)}{dotted(path)}: {_explain(model, path, problem)}")
    raise InputError("\n".join(lines[:_MOST_PROBLEMS]))


def dotted(path: KeyPath) -> str:
    return "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in path).lstrip(".")


def _explain(model: type[BaseModel], path: KeyPath, problem: Mapping[str, Any]) -> str:
    given = problem["input"]
    if problem["type"] == "extra_forbidden":
        return f"there is no such key. {suggest(str(path[-1]), _keys_at(model, path[:-1], str(path[-1])))}"
    if problem["type"] == "missing":
        return "this key is needed. Add it."
    if problem["type"] == "literal_error":
        choices = re.findall(r"'([^']*)'", problem["ctx"]["expected"])
        return f"{given!r} is not a choice. {suggest(str(given), choices)}"
    message = problem["msg"].removeprefix("Value error, ")
    message = re.sub(r"^Input should be", "expected", message).replace(" after validation", "")
    message = re.sub(r"a valid dictionary( or instance of \w+)?", "a table", message)
    if {"webhook", "assessment"} & set(path[-1:]):  # a secret, and messages go into logs and pages
        return f"{message[0].lower()}{message[1:]}."
    shown = repr(given) if len(repr(given)) < 60 else repr(given)[:57] + "..."
    return f"{message[0].lower()}{message[1:]}; found {shown}."


def sections_in(annotation: Any) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in get_args(annotation):
        yield from sections_in(argument)


def _keys_at(model: type[BaseModel], path: KeyPath, unknown: str) -> list[str]:
    """A key that takes several kinds of table has the keys of them all, but for a kind that was not meant."""
    models, skip_name = [model], False
    for part in path:
        if skip_name or isinstance(part, int):
            skip_name = False
            continue
        annotation = next(m for m in models if part in m.model_fields).model_fields[part].annotation
        models, skip_name = list(sections_in(annotation)), str(annotation).startswith("dict[")
    return [name for section in models if unknown not in section.model_fields for name in section.model_fields]
