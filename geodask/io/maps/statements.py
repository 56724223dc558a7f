"""What a map's file says of itself, and what a study asks of it."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from geodask.io.names import LENGTH_UNIT, length_unit_in

DOWN = {"depth": 1, "elevation": -1}

_OF_THE_PLAN = r"(?:x ?(?:and|&|,|/)? ?y|horizontal|map|coordinate)"
_OF_THE_VALUES = r"(?:z|depth|vertical|elevation|md|tvd(?:ss)?|thickness|isochore)"
_IN = r"(?: (?:values|are|is|given|measured))* *(?: in |\(|\[)"
_SYSTEMS = {"metric": "m", "si": "m", "imperial": "ft", "english": "ft", "field": "ft", "oilfield": "ft"}


class Stated(NamedTuple):
    """Each is empty, or 0, where nothing is said."""

    unit: str = ""  # of the values
    map_unit: str = ""  # of x and y
    crs: str = ""
    down: int = 0  # 1 for depths, and −1 for elevations

    def over(self, other: "Stated") -> "Stated":
        return Stated._make(own or theirs for own, theirs in zip(self, other, strict=True))


@dataclass(frozen=True)
class Request:
    """The study's keys for a file, and the use that it is put to."""

    given: str = ""  # its path, as the study has it
    x: str | None = None
    y: str | None = None
    where: Mapping[str, str | float] = field(default_factory=dict)
    sheet: str | None = None
    stated: Stated = field(default_factory=Stated)  # which overrules the file
    names: tuple[str, ...] = ()  # of a horizon, by which its part of a file may be found
    unit: str = ""  # in which the values are wanted. Empty: as they are
    down: int | None = None  # for a level, the sign that is wanted, or 0 for its own


def stated_in_comments(lines: Sequence[str]) -> Stated:
    return stated_in([line for line in lines[:200] if line.lstrip().startswith(("#", "!"))])


def stated_in(remarks: Sequence[str]) -> Stated:
    """Give what lines such as `# Z_units: feet`, `! XY Units: meters` and `Top Brent, depths in feet` say."""
    text = "\n".join(line.strip('#! \t"') for line in remarks[:200]).replace("_", " ")

    def after(*labels: str) -> str:
        found = re.findall(rf"(?im)^(?:{'|'.join(labels)})[ .]*[:=,;\t][ \t,;]*([^\s,;].*)", text)
        values = [each.strip(" \t,;\"'") for each in found]
        return " and ".join(values) if {"m", "ft"} <= set(map(length_unit_in, values)) else next(iter(values), "")

    def unit_of(subject: str) -> str:
        return after(rf"{subject} ?units?", rf"units? (?:in|of) {subject}(?: direction)?")

    def in_prose(subject: str) -> str:
        """A unit before a number is that number's alone, as in `Total depth (ft): 9000`."""
        found = re.findall(rf"(?i)\b{subject}s?{_IN}({LENGTH_UNIT}|ms)\b(?![)\]]?[ \t:=,;]*-?\d|/)", text)
        return str(found[0]) if len({length_unit_in(each) for each in found}) == 1 else ""

    unit, map_unit = unit_of(_OF_THE_VALUES), unit_of(_OF_THE_PLAN) or in_prose(_OF_THE_PLAN)
    if after("type").lower().startswith("scattered data"):  # EarthVision, whose plain "Units" are the plan's
        map_unit = map_unit or after("units")
    else:
        unit = unit or after("units?", "unit system")
    unit = _SYSTEMS.get(unit.lower(), unit) or in_prose(_OF_THE_VALUES)
    if after("vertical dimension", "(?:z )?domain").lower() in ("time", "twt") or (
        not unit and in_prose("(?:twt|time)") == "ms"
    ):
        unit = "ms"
    code = re.search(
        r"(?im)(?:^|\b(?:crs|projection|coordinate (?:reference )?system)\b.*?)EPSG[:, ]*(\d{4,5})\b", text
    )
    return Stated(unit, map_unit, f"EPSG:{code[1]}" if code else "")


def named_as(names: Iterable[str], among: Iterable[str]) -> list[str]:
    """Give those that have one of the names, but for case and punctuation."""
    wanted = {re.sub(r"[\W_]", "", name).casefold() for name in names}
    return [each for each in among if re.sub(r"[\W_]", "", each).casefold() in wanted]
