"""The keys of [scenarios], and the study that each of them makes."""

import tomllib
from collections.abc import Callable, Mapping
from copy import deepcopy
from typing import Any, get_origin

from pydantic import BaseModel, ConfigDict

from geodask.errors import InputError, suggest
from geodask.inputs.keys import GridFileSection, Positive, Section, key
from geodask.inputs.validation import KeyPath, sections_in

# A table with one of these keys is a value, such as a distribution, and keeps nothing of the one before it.
_OF_A_WHOLE_VALUE = {"distribution", "fill", "facies", "structures"}


class ScenarioSection(Section):
    """Any other key is one of the study's."""

    model_config = ConfigDict(extra="allow")

    weight: Positive = key("Its chance, in proportion to the others'. Beside it stand the keys that it replaces.")
    remove: list[str] = key('The study\'s keys that it does without: `["reserves.gas_oil_contact"]`.', [])


def overridden(
    keys: Mapping[str, Any], scenario: ScenarioSection, model: type[BaseModel], place: Callable[[KeyPath], str]
) -> dict[str, Any]:
    """Give the keys of a study as a scenario has them. `place` leads to one of the scenario's."""
    left = deepcopy(dict(keys))
    for dotted in scenario.remove:
        *parents, last = path = _parts(dotted)
        table: Any = left
        for part in parents:
            table = table.get(part) if isinstance(table, dict) else None
        if not (isinstance(table, dict) and last in table):
            advice = suggest(last, table) if isinstance(table, dict) else "Name one that it has, with dots."
            raise InputError(f"{place(['remove'])}remove: the study has no key {'.'.join(path)}. {advice}")
        del table[last]
    return _merged(left, scenario.model_extra or {}, [model])


def _parts(dotted: str) -> list[str]:
    """Split a key as TOML does, so that a name may stand in quotes."""
    try:
        table, parts = tomllib.loads(f"{dotted} = 0"), []
    except ValueError:
        return dotted.split(".")
    while isinstance(table, dict) and table:
        [(part, table), *_] = table.items()
        parts.append(part)
    return parts or [dotted]


def _merged(old: Any, new: Any, sections: list[type[BaseModel]], *, has_names: bool = False) -> Any:
    """`sections` are the kinds of table that may stand here or, if it `has_names`, under each of those."""
    if not (isinstance(old, dict) and isinstance(new, dict)):
        return new
    if has_names:
        return old | {name: _merged(old.get(name), own, sections) for name, own in new.items()}
    fields = {name: field.annotation for section in sections for name, field in section.model_fields.items()}
    is_a_file = "path" in new and any(issubclass(section, GridFileSection) for section in sections)
    if _OF_A_WHOLE_VALUE & set(new) & set(fields) or is_a_file:
        return new
    return old | {
        name: _merged(
            old.get(name), own, list(sections_in(fields.get(name))), has_names=get_origin(fields.get(name)) is dict
        )
        for name, own in new.items()
    }
