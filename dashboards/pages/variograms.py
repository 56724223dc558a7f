"""The experimental variograms, and the model that was fitted to them or given."""

from typing import Any

from geodask.model.units import figure

from .. import figures, parts
from ..run import Run
from ..view import View

TITLE = "Variograms"


def applies(run: Run) -> bool:
    return bool(run.names("variograms"))


def build(run: Run, view: View) -> Any:
    return view.choose(lambda variable: _variable(run, view, variable), variable=("Variable", run.names("variograms")))


def _variable(run: Run, view: View, variable: str) -> Any:
    group = run[f"variograms/{variable}"]
    boxes = [
        parts.box(f"{variable}: {name} direction", figures.directional_variogram(run, variable, name))
        for name in group["direction"].values
    ]
    if "map" in group:
        boxes.append(parts.box("Variogram map", figures.variogram_map(run, variable), width=500))
    if "penalty" in group:
        remark = ", ".join(
            f"{key.replace('_', ' ')} {figure(value, 3)}" for key, value in group.attrs["tolerances"].items()
        )
        boxes.append(parts.box("The choice of tolerances", figures.tolerance_penalty(run, variable), remark=remark))
    model = group.attrs["model"]
    counts = {key: max((len(own[key]) for own in model["structures"]), default=0) for key in ("range", "angles")}
    rows: list[list[Any]] = [["nugget", float(model["nugget"]), *[""] * (sum(counts.values()) + 1)]]
    for own in model["structures"]:
        further = ", ".join(f"{key} {value}" for key, value in own.items() if key not in ("model", "sill", *counts))
        numbers = [x for key, count in counts.items() for x in [*map(float, own[key]), *[""] * count][:count]]
        rows.append([own["model"], float(own["sill"]), *("∞" if x == float("inf") else x for x in numbers), further])
    ranges = [
        f"{name} range" + f" ({run.length_unit})" * bool(run.length_unit) for name in ("first", "second", "third")
    ]
    angles = [f"{name} (°)" for name in ("azimuth", "dip", "roll")]
    table = view.table(
        f"variogram of {variable}",
        ["structure", "sill", *ranges[: counts["range"]], *angles[: counts["angles"]], ""],
        rows,
    )
    title = "The fitted model" if group.attrs["fitted"] else "The given model"
    boxes.append(parts.box("The middle one of the drawn models" if group.attrs.get("drawn") else title, table))
    return parts.row(*boxes)
