"""What the realizations drew, as text."""

from typing import Any

from geodask.engine.stage import Paragraph, Table
from geodask.model.units import PERCENTILES, figure


def tables(summary: dict[str, Any]) -> list[Paragraph]:
    rows = [
        [name, quantity, found["unit"], *(figure(found[label], 3) for label in PERCENTILES)]
        for name, drawn in summary.get("posterior", {}).items()
        for quantity, found in drawn.items()
    ]
    return [Table(["posterior of", "drawn", "unit", *PERCENTILES], rows, 3)]
