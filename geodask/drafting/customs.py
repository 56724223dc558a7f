"""What every draft does alike: its names for variables, its round cells, and its stand-ins for the fluids."""

import math
import re
from collections.abc import Collection

from geodask.io.names import axis_of, words_of
from geodask.io.tables.table import Table

NO_PROPERTY = re.compile(r"\b(id|identification|(hole|well|dh|bh) ?(id|no)?|collar|uwi|api|index|from|to|md|weight)\b")
KINDS = {
    "porosity": re.compile(r"\b(por|poro|porosity|phi[et]?)\b"),
    "thickness": re.compile(r"\b(thk|thick|thickness)\b"),
}
MOST_FRACTION = 1.5  # a porosity or saturation above this is in per cent
THICKNESS = 10  # a stand-in, in metres
STAND_INS = {
    "porosity": 0.2,
    "water_saturation": 0.3,
    "formation_volume_factor": 1.2,
    "recovery_factor": {"distribution": "uniform", "min": 0.25, "max": 0.45},
}


def kind_of(column: str) -> str | None:
    return next((kind for kind, pattern in KINDS.items() if pattern.match(words_of(column))), None)


def variable_name(column: str, taken: Collection[str]) -> str:
    """Name a column's variable: short, safe as a folder's name, and none of those `taken`."""
    words = words_of(column)
    stem = kind_of(column) or "_".join(words.split()[: 1 if len(words) > 16 else 3])[:25]
    stem = stem if stem not in ("", "x", "y", "z", "realization") else f"{stem}_value".lstrip("_")
    return stem if stem not in taken else f"{stem}_{len(taken) + 1}"


def is_property(table: Table, column: str) -> bool:
    return column not in table.text_rows and not axis_of(column) and not NO_PROPERTY.search(words_of(column))


def round_step(length: float) -> float:
    power = 10.0 ** math.floor(math.log10(length))
    return min((factor * power for factor in (1, 2, 2.5, 5, 10)), key=lambda step: abs(math.log(step / length)))
