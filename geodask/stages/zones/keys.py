"""The keys of the [zones] section, and those by which a variable differs in one."""

from typing import Annotated, Any

from pydantic import Field

from geodask.study.keys import Count, Section, Whole, key, one_of

Layers: Any = one_of(
    number=Annotated[Count, Field(le=1000)], list=Annotated[list[Count], Field(min_length=2, max_length=2)]
)


class ZoneSection(Section):
    top: str | None = key("The horizon at its top. A corner-point grid has none.", None)
    base: str | None = key("That at its base.", None)
    layers: Layers = key(
        "How many, which divide it evenly. On a corner-point grid: `[first, last]`, counted from 1.", 10
    )
    code: Whole | None = key("Its code in the zone log. Left out: the one that has its name there.", None)


class Keys(Section):
    zones: dict[str, ZoneSection] = key("A field's zones, from the top down.", {})


class VariableKeys(Section):
    zones: dict[str, dict[str, Any]] = key("In a field: any of the variable's keys, for one zone.", {})
