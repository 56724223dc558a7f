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
    rows = [["nugget", float(model["nugget"]), "", "", ""]]
    for structure in model["structures"]:
        further = ", ".join(
            f"{key} {value}" for key, value in structure.items() if key not in ("model", "sill", "range", "angles")
        )
        listed = (
            " / ".join("∞" if number == "inf" else figure(number) for number in structure[key])
            for key in ("range", "angles")
        )
        rows.append([structure["model"], float(structure["sill"]), *listed, further])
    table = view.table("variogram", ["structure", "sill", "ranges", "angles", ""], rows)
    title = "The fitted model" if group.attrs["fitted"] else "The given model"
    boxes.append(parts.box("The middle one of the drawn models" if group.attrs.get("drawn") else title, table))
    return parts.row(*boxes)
