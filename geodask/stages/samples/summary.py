"""The samples, as text."""

from typing import Any

from geodask.engine.stage import Paragraph, Table
from geodask.model.units import figure


def tables(summary: dict[str, Any]) -> list[Paragraph]:
    """The samples are shown only where a run has no totals to show."""
    described = {} if summary["totals"] else summary.get("data", {})
    keys = ("min", "max", "mean", "declustered_mean", "declustered_std")
    rows = [
        [name, data["unit"], f"{data['count']:,}", *(figure(data[key]) for key in keys)]
        for name, data in described.items()
    ]
    return [Table(["variable", "unit", "samples", *(key.replace("_", " ") for key in keys)], rows, 2)]
