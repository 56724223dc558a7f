"""The horizons and their errors, as text."""

from typing import Any

from geodask.engine.paragraphs import Table
from geodask.model.units import figure


def _source_of_error(horizon: dict[str, Any]) -> str:
    if horizon["assumed"]:
        return "a usual one"
    if horizon["inferred"]:
        return "the picks"
    return "the study" if horizon["std"] else "no error"


def horizons_table(described: dict[str, dict[str, Any]]) -> Table:
    rows = [
        [
            name,
            found["of"],
            _source_of_error(found),
            figure(found["std"], 3),
            str(found["picks"]),
            figure(found["misfit"], 2),
        ]
        for name, found in described.items()
    ]
    return Table(["horizon", "error in", "from", "std", "picks", "their misfit"], rows, 3)
