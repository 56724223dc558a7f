"""The spread of each mean, as text."""

from typing import Any

from geodask.engine.stage import Paragraph, Table
from geodask.model.units import figure


def tables(summary: dict[str, Any]) -> list[Paragraph]:
    keys = ("mean", "std", "q10", "q90", "effective_samples")
    rows = [
        [name, method, *(figure(found[key]) for key in keys)]
        for name, methods in summary.get("mean_uncertainty", {}).items()
        for method, found in methods.items()
        if list(methods) != ["posterior"] or name not in summary.get("posterior", {})  # alone, it has its own table
    ]
    return [Table(["mean of", "method", *(key.replace("_", " ") for key in keys)], rows, 2)]
