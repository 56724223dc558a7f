"""What the name of a column or a dimension says about it."""

import re
from collections.abc import Iterable

_AXES = {
    "x": r"x(m|ft)?|x ?(loc|coord|pos|utm)\w*|utm ?[xe]|east(ing)?|lon(g|gitude)?",
    "y": r"y(m|ft)?|y ?(loc|coord|pos|utm)\w*|utm ?[yn]|north(ing)?|lat(itude)?",
    "z": r"z|z ?(loc|coord|pos)\w*|elev(ation)?|tvd(ss)?|depth",
}


def words_of(name: object) -> str:
    """Put the name in lower case, with one blank for any punctuation."""
    return " ".join(re.findall(r"[^\W_]+", str(name).lower()))


def axis_of(name: object) -> str | None:
    return next((axis for axis, pattern in _AXES.items() if re.match(rf"({pattern})\b", words_of(name))), None)


def axis_columns(names: Iterable[str]) -> dict[str, str]:
    """Find the x, y and z columns. Of several names for an axis the shortest wins, so x beats longitude."""
    found = {axis_of(name): name for name in sorted(names, key=len)[::-1]}
    return {axis: found[axis] for axis in _AXES if axis in found}


def is_depth(name: object) -> bool:
    return bool(re.match(r"(tvd(ss)?|depth)\b", words_of(name)))


def length_unit_in(name: object) -> str | None:
    found = re.search(r"\b(ft|feet|m|met(er|re)s?)\b", words_of(name))
    return found and ("ft" if found[1][0] == "f" else "m")
