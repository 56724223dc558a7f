"""What `show` prints of the properties."""

import json

from geodask.engine.paragraphs import Paragraph, Summary, Table
from geodask.model.units import PERCENTILES, figure


def property_tables(summary: Summary) -> list[Paragraph]:
    return [_samples(summary), _posteriors(summary), _kriged(summary), _means(summary)]


def _samples(summary: Summary) -> Table:
    """The samples are shown only where a run has no totals to show."""
    described = {} if summary["totals"] else summary.get("data", {})
    keys = ("min", "max", "mean", "declustered_mean", "declustered_std")
    rows = [
        [name, data["unit"], f"{data['count']:,}", *(figure(data[key]) for key in keys)]
        for name, data in described.items()
    ]
    return Table(["variable", "unit", "samples", *(key.replace("_", " ") for key in keys)], rows, 2)


def _posteriors(summary: Summary) -> Table:
    rows = [
        [name, quantity, found["unit"], *(figure(found[label], 3) for label in PERCENTILES)]
        for name, drawn in summary.get("posterior", {}).items()
        for quantity, found in drawn.items()
    ]
    return Table(["posterior of", "drawn", "unit", *PERCENTILES], rows, 3)


def _kriged(summary: Summary) -> Table:
    rows = [
        [name, found["unit"], *(figure(found.get(key)) for key in ("map_mean", "mean", "mean_std"))]
        for name, found in summary.get("kriging", {}).items()
    ]
    return Table(["kriged", "unit", "mean of the map", "kriged mean of the area", "its std"], rows, 2)


def _means(summary: Summary) -> Table:
    keys = ("mean", "std", "q10", "q90", "effective_samples")
    rows = [
        [name, method, *(figure(found[key]) for key in keys)]
        for name, methods in summary.get("mean_uncertainty", {}).items()
        for method, found in methods.items()
        if list(methods) != ["posterior"] or name not in summary.get("posterior", {})  # alone, it has its own table
    ]
    return Table(["mean of", "method", *(key.replace("_", " ") for key in keys)], rows, 2)


def property_remarks(summary: Summary) -> list[Paragraph]:
    """Spell the fitted models and the truncation rules as a study would."""
    models = [f"Fitted to {name}:\n{line}" for name, line in summary.get("fitted_variograms", {}).items()]
    rules = [
        f"From the transitions of {name} in the wells: rule = {json.dumps(rule, ensure_ascii=False)}"
        for name, rule in summary.get("rules", {}).items()
    ]
    return [*models, *rules]
