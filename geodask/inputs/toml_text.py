"""Values as a study file spells them."""

from typing import Any

import tomlkit
from tomlkit.items import Item

_EXACT_WHOLES = 2**53


def inline(value: Any, digits: int = 12) -> Item:
    """Give the value as TOML on one line, with its numbers rounded to so many digits."""
    if isinstance(value, dict):
        table = tomlkit.inline_table()
        table.update({key: inline(item, digits) for key, item in value.items()})
        return table
    if isinstance(value, list | tuple):
        array = tomlkit.array()
        array.extend(inline(item, digits) for item in value)
        return array
    if isinstance(value, float):
        value = float(f"{value:.{digits}g}")
        value = int(value) if value.is_integer() and abs(value) < _EXACT_WHOLES else value
    return tomlkit.item(value)


def variogram_line(described: dict[str, Any]) -> str:
    """Write the study's line for `Variogram.describe`, or for its JSON in a store."""
    structures = []
    for structure in described["structures"]:
        ranges = [float(length) for length in structure["range"]]
        short = structure | {"range": ranges[0] if len(set(ranges)) == 1 else ranges}
        structures.append({key: value for key, value in short.items() if value != []})
    model = inline({"nugget": described["nugget"], "structures": structures}, digits=4)
    return f"variogram = {model.as_string()}"
