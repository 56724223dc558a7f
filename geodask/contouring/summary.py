"""The fitted surfaces, as text."""

from typing import Any

from geodask.engine.paragraphs import Paragraph, Table
from geodask.model.units import figure


def surface_remarks(summary: dict[str, Any]) -> list[Paragraph]:
    rows = [
        [
            name,
            found["unit"],
            found["estimator"],
            f"{found['samples']:,}",
            figure(found["mean"]),
            figure(found["sill"] ** 0.5),
            _distances(found),
            f"{found['contours']:,}",
        ]
        for name, found in summary.get("surfaces", {}).items()
    ]
    header = ["surface", "unit", "estimator", "samples", "mean", "std", "correlation distance", "contours"]
    return [Table(header, rows, 3)]


def _distances(found: dict[str, Any]) -> str:
    def text(ratio: float) -> str:
        return " by ".join(figure(ratio * distance) for distance in dict.fromkeys(found["correlation_distance"]))

    bearing = "" if found["azimuth"] is None else f" at azimuth {found['azimuth']:.0f}"
    return text(1) + bearing + (f", trend {text(found['trend_ratio'])}" if found["trend_share"] else "")
