"""The page on the Python interface, from its signatures and docstrings."""

import inspect
from typing import Any

import geodask
from geodask.model.variogram import Structure

_HEAD = """\
# Python interface

`import geodask as gd` gives the names below. With the dashboard's [figures](dashboard.md) and the province's
[closed forms](provinces.md#closed-forms), they are the public interface; every other module may change.
"""


def _signature(name: str, function: Any) -> str:
    given = [part for part in inspect.signature(function).parameters.values() if part.name != "self"]
    return f"{name}{inspect.Signature([part.replace(annotation=part.empty) for part in given])}"


def _prose(thing: Any) -> str:
    """Without the examples, which the tests run where they stand."""
    return "\n\n".join(
        part for part in inspect.cleandoc(thing.__doc__ or "").split("\n\n") if not part.startswith(">>>")
    )


def _entry(name: str, thing: Any) -> str:
    lines = [f"## {name}\n"]
    if inspect.ismodule(thing):
        members = {member: getattr(thing, member) for member in thing.__all__}
    elif thing is geodask.Surface:
        members = {key: getattr(thing, key) for key in vars(thing) if key[0] != "_" and callable(getattr(thing, key))}
    else:
        lines, members = [*lines, f"`{_signature(name, thing)}`\n"], {}
    lines.append(f"{_prose(thing)}\n")
    lines += [
        f"- `{_signature(key, member)}` {' '.join(_prose(member).split())}".strip() for key, member in members.items()
    ]
    return "\n".join(lines).strip() + "\n"


def render() -> str:
    public = {name: getattr(geodask, name) for name in sorted(geodask.__all__, key=str.lower) if name[0] != "_"}
    classes = {name: thing for name, thing in public.items() if inspect.isclass(thing)}
    structures = [name for name, thing in classes.items() if issubclass(thing, Structure)]
    errors = [name for name, thing in classes.items() if issubclass(thing, Exception)]
    entries = [_entry(name, thing) for name, thing in public.items() if name not in structures + errors]
    models = ", ".join(f"`{name}`" for name in structures)
    entries.append(f"## Structures\n\n{models} take the keys of their [models](variograms.md#models).\n")
    entries.append("## Errors\n\n" + "".join(f"- `{name}` {_prose(public[name])}\n" for name in errors))
    return "\n".join([_HEAD, *entries])
