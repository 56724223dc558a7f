"""The kriged variables, as text."""

from typing import Any

from geodask.engine.stage import Paragraph, Table
from geodask.model.units import figure


def tables(summary: dict[str, Any]) -> list[Paragraph]:
    rows = [
        [name, found["unit"], *(figure(found.get(key)) for key in ("map_mean", "mean", "mean_std"))]
        for name, found in summary.get("kriging", {}).items()
    ]
    return [Table(["kriged", "unit", "mean of the map", "kriged mean of the area", "its std"], rows, 2)]
