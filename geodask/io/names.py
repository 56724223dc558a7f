"""What the name of a column or a dimension says about it."""

import re
from collections.abc import Iterable

from geodask.errors import InputError

_AXES = {
    "x": r"x(m|ft)?|x ?(loc|coord|pos|utm)\w*|utm ?[xe]|east(ing)?|lon(g|gitude)?",
    "y": r"y(m|ft)?|y ?(loc|coord|pos|utm)\w*|utm ?[yn]|north(ing)?|lat(itude)?",
    "z": r"z|z ?(loc|coord|pos)\w*|elev(ation)?|tvd(ss)?|depth",
}
_WELL = re.compile(r"(well(bore)?|hole|borehole|bh|dh) ?(name|id|no)?|uwi")
# The datum may be joined on, as in mKB. A US survey foot is two millionths longer than a foot, and counts as one.
LENGTH_UNIT = r"(?:(?:us ?)?f(?:t|eet|oot)(?:us)?|m|met(?:er|re)s?)(?:r?kb|b?rt|df|gl|a?m?sl|ss|md|tvd(?:ss)?)?"


def words_of(name: object) -> str:
    """Put the name in lower case, with one blank for any punctuation."""
    return " ".join(re.findall(r"[^\W_]+", str(name).lower()))


def axis_of(name: object) -> str | None:
    return next((axis for axis, pattern in _AXES.items() if re.match(rf"({pattern})\b", words_of(name))), None)


def axis_columns(names: Iterable[str]) -> dict[str, str]:
    """Find the x, y and z columns. Of several names for an axis the shortest wins, so x beats longitude."""
    found = {axis_of(name): name for name in sorted(names, key=len)[::-1]}
    return {axis: found[axis] for axis in _AXES if axis in found}


def well_columns(names: Iterable[str]) -> list[str]:
    return [name for name in names if _WELL.fullmatch(words_of(name))]


def is_depth(name: object) -> bool:
    return bool(re.match(r"(tvd(ss)?|depth)\b", words_of(name)))


def length_unit_in(name: object) -> str | None:
    found = re.search(rf"\b(?!m depth){LENGTH_UNIT}\b", words_of(name))  # that m is for "measured"
    return found and ("m" if found[0].startswith("m") else "ft")


def stated_length_unit(stated: str, path: object, subject: str) -> str:
    """Give "m" or "ft" for what a file states as the unit of a length. A LAS file writes F for feet."""
    known = "ft" if stated.strip().lower() == "f" else length_unit_in(stated)
    if known and not re.search(r"[\d/]", stated):  # 0.1 ft and m/s are other units
        return known
    raise InputError(f"{path}: {stated!r} is no unit of length. Give {subject} the unit M or FT.")
