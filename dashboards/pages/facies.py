"""The facies of the realizations, beside those of the wells."""

from typing import Any

from .. import figures, parts
from ..run import Run
from ..view import View

TITLE = "Facies"
_CURVES = "Dots: the wells. Line and band: the mean and P90–P10."


def applies(run: Run) -> bool:
    return bool(run.names("facies"))


def build(run: Run, view: View) -> Any:
    return view.choose(lambda variable: _variable(run, variable), variable=("Variable", run.names("facies")))


def _variable(run: Run, variable: str) -> Any:
    group, curves = run[f"facies/{variable}"], []
    bands = [
        " / ".join(map(str, band)) if isinstance(band, list) else str(band) for band in group.attrs.get("rule", ())
    ]
    remark = f"Truncation rule: {' | '.join(bands)}" if len(group["category"]) > 2 and bands else ""
    boxes = [parts.box(f"{variable}: proportions", figures.facies_proportions(run, variable), remark=remark)]
    if "z" in group.dims:
        boxes.append(parts.box("Bed thickness", figures.bed_thickness(run, variable)))
        for code, name in run.category_names(variable).items():
            curve = figures.proportion_curve(run, variable, code)
            curves.append(parts.box(f"Vertical proportion curve: {name}", curve, remark=_CURVES, width=280))
    return parts.stack(parts.row(*boxes), parts.row(*curves))
