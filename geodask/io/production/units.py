"""What a column's name, or a unit, says of a volume or a rate."""

import re
import unicodedata
from typing import NamedTuple

from geodask.errors import InputError
from geodask.io.names import words_of
from geodask.model.units import CUBIC_METRES_IN_A_BARREL, METRES

BAR_IN_A_PSI = 0.0689475729
_CUBIC_FOOT = METRES["ft"] ** 3
_BASES = {
    r"s?m ?3|s?cm|cubic met(?:er|re)": 1.0,
    r"stb|bbl|barrel|b[ow](?=pd)|b(?=pd)|(?<=[mk])b[ow]?": CUBIC_METRES_IN_A_BARREL,
    r"nm ?3": 288.15 / 273.15,  # a normal cubic metre is at 0 °C
    r"s?cf|s?ft ?3|cubic feet": _CUBIC_FOOT,
}
_PREFIXES = {
    r"k|thousands?|1 ?000|000s?|e3|10 ?3": 1e3,
    r"10 ?4": 1e4,
    r"10 ?8": 1e8,
    r"mm|mill(?:ions?)?|mio|e6|10 ?6": 1e6,
    r"g|b|bill(?:ions?)?|e9|10 ?9": 1e9,
}
_UNIT = re.compile(
    rf"\b(?:({'|'.join(_PREFIXES)}|m) ?)?({'|'.join(_BASES)})s?"
    r"(?: ?(?:per |p)?((?:[cp] ?|calendar |producing |stream )?(?:d(?:ay|ag|[ií]a|øgn)?|j(?:our)?))"
    r"| (?:per )?(h|hr|hour|s|min))?\b"
)
_FILLERS = re.compile(r"\b(of|standard|std|stock tank|us) ")
_SCALE = re.compile(r"\b(thousands?|mill(ions?)?|bill(ions?)?|1 ?000|000s?|10 \d)\b")  # it may follow its unit
_NORWEGIAN_WORDS = re.compile(r"prf|prd|oil|gas|water|net|[mb]ill|carrier", re.IGNORECASE)  # in any case
_SYSTEMS = {"metric": (1.0, 1.0), "field": (CUBIC_METRES_IN_A_BARREL, 1000 * _CUBIC_FOOT)}  # of liquids, and of gas
_PRESSURES = {r"bar[sag]?": 1.0, r"psi[ag]?": BAR_IN_A_PSI, r"k ?pa[ag]?": 0.01, r"m ?pa[ag]?": 10.0}


class Unit(NamedTuple):
    cubic_metres: float
    is_daily: bool = False

    @property
    def system(self) -> str:
        return "metric" if f"{self.cubic_metres:e}".startswith("1.0") else "field"


def spelled_out(name: str) -> str:
    """Put a name in lower case, with blanks between its words, as in prfPrdOilNetMillSm3."""
    name = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", unicodedata.normalize("NFKC", name))
    return words_of(_NORWEGIAN_WORDS.sub(r" \g<0> ", name) if name.lower().startswith("prf") else name)


def unit_in(text: str) -> Unit | None:
    if not (found := _UNIT.search(words := _FILLERS.sub("", spelled_out(text)))):
        if re.search(r"\b(k?t|kg|tonn?e?s?|[gmt]j|boe(pd)?)\b", words):
            raise InputError(f"{text!r} is no volume. Convert it to m3 or barrels, or name another column.")
        return None
    prefix, base, per_day, other_time = found.groups()
    if other_time:
        raise InputError(f"{text!r} is a rate that is not by the day. Convert it to a daily rate, or to volumes.")
    size = next(
        size for pattern, size in _BASES.items() if re.fullmatch(pattern, base) or (base[0] == "b" and size < 1)
    )
    if prefix == "m" and size == 1 and not base.startswith("s"):
        fluid = "gas" if re.search(r"\bg[aá][sz]", words) else "oil"
        raise InputError(
            f'in {text!r}, M may mean a thousand or a million. Say which: unit = {{ {fluid} = "thousand m3" }}.'
        )
    if scale := _SCALE.search(f"{words[: found.start()]}|{words[found.end() :]}"):
        if prefix or not re.fullmatch("|".join(_PREFIXES), scale[0]):
            raise InputError(f"the scale of {text!r} is not known. Give production.unit.")
        prefix = scale[0]
    if prefix == "m":
        return Unit(size * (1e6 if size == 1 else 1e3), bool(per_day))
    factor = next((factor for pattern, factor in _PREFIXES.items() if re.fullmatch(pattern, prefix or "")), 1.0)
    return Unit(size * factor, bool(per_day))


def usual_unit(system: str, quantity: str) -> Unit | None:
    """Give the unit of a quantity in the system "metric" or "field"."""
    sizes = _SYSTEMS.get(system.strip().lower())
    return Unit(sizes[quantity.startswith("gas")]) if sizes else None


def bars_in(text: str) -> float | None:
    words = spelled_out(text)
    return next((size for pattern, size in _PRESSURES.items() if re.search(rf"\b({pattern})\b", words)), None)
