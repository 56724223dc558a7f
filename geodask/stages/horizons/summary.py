"""The horizons and their errors, as text."""

from typing import Any

from geodask.engine.stage import Paragraph, Table
from geodask.model.units import figure


def horizons_table(described: dict[str, dict[str, Any]]) -> Table:
    rows = [
        [
            name,
            found["of"],
            "the picks" if found["inferred"] else "the study" if found["std"] else "no error",
            figure(found["std"], 3),
            str(found["picks"]),
            figure(found["misfit"], 2),
        ]
        for name, found in described.items()
    ]
    return Table(["horizon", "error in", "from", "std", "picks", "their misfit"], rows, 3)


def tables(summary: dict[str, Any]) -> list[Paragraph]:
    return [horizons_table(summary.get("horizons", {}))]
