"""The samples, and the run's checks."""

from typing import Any

from .. import figures, parts
from ..run import Run
from ..view import View

TITLE = "Data and checks"
_VERDICTS = {True: "passed", False: "FAILED", None: "not made"}


def _variables(run: Run) -> list[str]:
    return list(dict.fromkeys(run.names("data") + run.names("checks")))


def applies(run: Run) -> bool:
    return bool(_variables(run))


def build(run: Run, view: View) -> Any:
    page = view.choose(lambda variable: _variable(run, variable), variable=("Variable", _variables(run)))
    if rows := [
        [parts.titled(c["subject"]), c["check"], _VERDICTS[c["passed"]], parts.titled(c["finding"])]
        for c in run.summary.get("checks", [])
    ]:
        page.append(parts.row(parts.box("Checks", view.table("checks", ["of", "check", "result", "finding"], rows))))
    return parts.stack(parts.notices([] if view.is_static else run.summary["warnings"]), page)


def _variable(run: Run, variable: str) -> Any:
    boxes = []
    if f"data/{variable}" in run:
        count = run[f"data/{variable}"].attrs["count"]
        boxes.append(parts.box(f"{variable}: {count:,} samples", figures.location_map(run, variable), width=540))
        boxes.append(parts.box("Raw and declustered histogram", figures.sample_histogram(run, variable)))
    if f"variograms/{variable}" in run:
        boxes.append(parts.box("Variogram of the samples, and the model", figures.variogram(run, variable)))
        if "vertical" in run[f"variograms/{variable}"]["direction"].values:
            boxes.append(parts.box("The same, vertically", figures.variogram(run, variable, ["vertical"])))
    if f"validation/{variable}" in run:
        boxes.append(parts.box("Accuracy in cross-validation", figures.accuracy_plot(run, variable)))
    if f"checks/{variable}/histogram" in run:
        boxes.append(parts.box("Histograms of the realizations", figures.histogram_reproduction(run, variable)))
    if f"checks/{variable}/variogram" in run:
        for axis in dict.fromkeys(run[f"checks/{variable}"]["variogram_axis"].values):
            title = f"Variograms of the realizations along {axis}"
            boxes.append(parts.box(title, figures.variogram_reproduction(run, variable, axis)))
    return parts.row(*boxes)
