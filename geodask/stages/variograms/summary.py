"""The fitted models, as text."""

from typing import Any

from geodask.engine.stage import Paragraph


def remarks(summary: dict[str, Any]) -> list[Paragraph]:
    return [f"Fitted to {name}:\n{line}" for name, line in summary.get("fitted_variograms", {}).items()]
