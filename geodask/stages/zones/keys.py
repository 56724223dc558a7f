"""The keys of the [zones] section, and those by which a variable differs in one."""

from typing import Annotated, Any

from pydantic import Field

from geodask.study.keys import Count, Section, Whole, key


class ZoneSection(Section):
    top: str = key("The horizon at its top.")
    base: str = key("That at its base.")
    layers: Annotated[Count, Field(le=1000)] = key("How many. They divide its thickness evenly.", 10)
    code: Whole | None = key("Its code in the zone log. Left out: the one that has its name there.", None)


class Keys(Section):
    zones: dict[str, ZoneSection] = key("A field's zones, from the top down.", {})


class VariableKeys(Section):
    zones: dict[str, dict[str, Any]] = key("In a field: any of the variable's keys, for one zone.", {})
