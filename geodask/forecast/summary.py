"""A forecast as text."""

from typing import Any

from geodask.engine.paragraphs import Paragraph, Summary, Table
from geodask.model.units import FIGURES, FORECAST_VOLUMES, PERCENTILES, field_unit, figure, in_field_unit

_MOST_WELLS = 12


def describe_forecast(summary: Summary) -> str:
    found = summary["forecast"]
    span = f"From the effective date, {found['effective_date']}, to" if found["effective_date"] else "Up to"
    if found["method"] == "decline":
        how = (
            f"decline analysis. It has declined since {found['declining_since'][:7]}, now by "
            f"{found['yearly_decline']:.0%} a year, with b = {found['exponent']:.1f}"
        )
    elif found["method"] == "flow":
        how = "runs of OPM Flow" + ", conditioned on the history" * bool(found["effective_date"])
    else:
        how = {"plateau": "the volumetric range", "none": "no flow"}[found["method"]]
    factor = found.get("recovery_factor")
    recovery = f" Recovery factor: {' / '.join(f'{factor[label]:.0%}' for label in PERCENTILES)}." if factor else ""
    unmetered = found.get("unmetered")
    estimate = f" The history has no {unmetered}, so what is produced of it is an estimate." if unmetered else ""
    return f"{span} {found['until']}, by {how}.{recovery}{estimate}"


def forecast_paragraphs(summary: Summary, *, everything: bool = False) -> list[Paragraph]:
    if not (found := summary.get("forecast")):
        return []
    unit = field_unit(total := FORECAST_VOLUMES[found["fluid"]][2])

    def shown(described: dict[str, Any], *labels: str) -> list[str]:
        return [figure(in_field_unit(described[label], total)) for label in labels]

    wells = found["wells"] if everything or len(found["wells"]) <= _MOST_WELLS else {}
    rows = [[name, *shown(own, "produced"), *shown(own["remaining"], *FIGURES)] for name, own in wells.items()]
    options = [
        [name, f"{x['chance_of_gain']:.0%}", *shown(x, *FIGURES)] for name, x in found.get("options", {}).items()
    ]
    drivers = [[name, f"{own['share']:.0%}"] for name, own in found["drivers"].items()]
    paragraphs: list[Paragraph] = [
        describe_forecast(summary),
        Table([f"well, {unit}", "produced", "remaining P90", *FIGURES[1:]], rows),
        Table([f"added by the option, {unit}", "gains", *FIGURES], options),
        Table(["share of the variance", f"Remaining {found['fluid']}"], drivers),
    ]
    if later := found.get("held_back"):
        parts = {"the field": later["field"]} | (later["wells"] if wells else {})
        rows = [[name, *shown(own, "produced", *PERCENTILES)] for name, own in parts.items()]
        header = [f"held back, up to {later['until']}, {unit}", "produced", "forecast P90", "P50", "P10"]
        paragraphs.append(Table(header, rows))
    return paragraphs
