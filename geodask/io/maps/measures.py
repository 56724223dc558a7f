"""The units that maps state, and the factors between them."""

import re
from pathlib import Path
from typing import NamedTuple

from geodask.errors import InputError
from geodask.io.names import length_unit_in
from geodask.model.units import CUBIC_METRES_IN_A_BARREL, FRACTIONS

RATIO = "m3/m3"  # of two volumes
_US_FOOT, _CUBIC_FOOT = 1200 / 3937, 0.3048**3
_SILENT = ("", "-", "unknown", "unspecified", "undefined", "none")
_LENGTHS = {
    r"m|met(er|re)s?": 1.0,
    r"(international )?f(t|eet|oot)?": 0.3048,
    r"(us ?(survey )?f(t|eet|oot)|f(t|eet|oot) ?us)": _US_FOOT,
    r"km|kilomet(er|re)s?": 1000.0,
    r"cm|centimet(er|re)s?": 0.01,
}
_TIME = re.compile(r"((m|milli)?s(ec(ond)?s?)?|twt|owt|time)( (twt|owt|ms))?")
_VOLUMES = {
    **dict.fromkeys(("m3", "sm3", "rm3"), 1.0),
    **dict.fromkeys(("bbl", "stb", "rb"), CUBIC_METRES_IN_A_BARREL),
    **dict.fromkeys(("ft3", "scf", "rcf"), _CUBIC_FOOT),
    "mscf": 1e3 * _CUBIC_FOOT,
    "mmscf": 1e6 * _CUBIC_FOOT,
}


class Measure(NamedTuple):
    kind: str
    size: float  # in metres, or as a plain number


def measure_of(unit: str) -> Measure | None:
    text = unit.strip().lower().replace("³", "3")
    words = re.sub(r"[\s_-]+", " ", text)
    for pattern, metres in _LENGTHS.items():
        if re.fullmatch(pattern, words):
            return Measure("length", metres)
    if _TIME.fullmatch(words):
        return Measure("time", 1.0)
    if text in FRACTIONS or text in ("1", "unitless", "dimensionless"):
        return Measure("ratio", FRACTIONS.get(text, 1.0))
    above, _, below = text.partition("/")
    if above in _VOLUMES and below in _VOLUMES:
        return Measure("ratio", _VOLUMES[above] / _VOLUMES[below])
    # With a datum, as in "ft TVDSS". 0.1 ft and m/s are other units.
    return measure_of(plain) if not re.search(r"[\d/]", text) and (plain := length_unit_in(text)) else None


def ratio(size: float, other: float) -> float:
    """The two kinds of foot count as one, as they do in wells."""
    return 1.0 if abs(size / other - 1) < 1e-5 else size / other


def is_silent(unit: str) -> bool:
    return unit.strip().lower() in _SILENT


def factor_to(wanted: str, unit: str, path: Path, key: str = "unit") -> float:
    """Give the factor from a file's unit to the one that is wanted. It is 1 if either is not told."""
    if is_silent(unit) or is_silent(wanted) or (target := measure_of(wanted)) is None or target.kind == "time":
        return 1.0
    if (own := measure_of(unit)) and own.kind == target.kind:
        return ratio(own.size, target.size)
    remedy = f'If that is wrong, state {key} = "{wanted}" or the like beside its path.'
    if own and own.kind == "time":
        raise InputError(f"{path} holds seismic times ({unit}), which are no depths. Convert them. {remedy}")
    what = "length" if target.kind == "length" else "fraction or ratio"
    raise InputError(f"{path} has the {key} {unit[:40]!r}, and a {what} is needed here. {remedy}")
