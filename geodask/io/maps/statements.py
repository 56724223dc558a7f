"""What a map's file says of itself, and what a study asks of it."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

DOWN = {"depth": 1, "elevation": -1}

_OF_THE_PLAN = r"(?:x ?(?:and|&|,|/)? ?y|horizontal|map|coordinate)"
_OF_THE_VALUES = r"(?:z|depth|vertical|elevation)"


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


def stated_in_comments(lines: list[str]) -> Stated:
    """Give what lines such as `# Z_units: feet` and `! XY Units: meters` say."""
    text = "\n".join(line.strip("#! \t") for line in lines[:200] if line.lstrip().startswith(("#", "!")))

    def after(*labels: str) -> str:
        found = re.search(rf"(?im)^(?:{'|'.join(labels)})[ \t]*[:=][ \t]*(\S.*)", text.replace("_", " "))
        return found[1].strip(" \t,;\"'") if found else ""

    def unit_of(subject: str) -> str:
        return after(rf"{subject} ?units?", rf"units? (?:in|of) {subject}(?: direction)?")

    unit, map_unit = unit_of(_OF_THE_VALUES), unit_of(_OF_THE_PLAN)
    if after("type").lower().startswith("scattered data"):  # EarthVision, whose plain "Units" are the plan's
        map_unit = map_unit or after("units")
    else:
        unit = unit or after("units?")
    if after("vertical dimension", "(?:z )?domain").lower() in ("time", "twt"):
        unit = "ms"
    code = re.search(r"(?i)EPSG[:, ]*(\d{4,5})\b", after("crs", "projection", "coordinate (?:reference )?system"))
    return Stated(unit, map_unit, f"EPSG:{code[1]}" if code else "")


def named_as(names: Iterable[str], among: Iterable[str]) -> list[str]:
    """Give those that have one of the names, but for case and punctuation."""
    wanted = {re.sub(r"[\W_]", "", name).casefold() for name in names}
    return [each for each in among if re.sub(r"[\W_]", "", each).casefold() in wanted]
