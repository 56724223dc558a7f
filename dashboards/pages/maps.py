"""Maps and sections of each variable: its mean, its spread and its realizations."""

from functools import partial
from typing import Any

from .. import figures, parts
from ..explorer import explorer
from ..figures.maps import map_layers, meaning_of
from ..run import Run
from ..view import View

TITLE = "Maps"
_REPORT_PIXELS = (380, 320)


def applies(run: Run) -> bool:
    return bool(run.names("maps"))


def build(run: Run, view: View) -> Any:
    if view.is_static:
        return parts.stack(*(_every_map(run, variable) for variable in run.names("maps")))
    body = view.region(lambda: explorer(run, view, variable.value, variable))
    variable = view.select("variable", "Variable", run.names("maps"), body.draw)
    return body.draw()


def _every_map(run: Run, variable: str) -> Any:
    """Lay out a variable's maps for a report. A field has many variables, so its quantiles are left out."""
    draw = partial(figures.field_map, run, variable, pixels=_REPORT_PIXELS)
    is_solid, is_horizon = "z" in run[f"maps/{variable}"].dims, f"horizons/{variable}" in run
    names = [name for name in map_layers(run, variable) if name != "realization"]
    names = [name for name in names if not (run.is_field and name.startswith(("quantile", "spread")))]
    middle = [f"{run.cut_title('z', run.framework.grid.shape[2] // 2)}."] if is_solid else []
    remark = " ".join([*middle, meaning_of(run, variable)]).strip()
    boxes = [parts.box(f"{variable}: {name}", draw(name), remark=remark, width=540) for name in names]
    if not is_horizon and (ensemble := run.ensemble(variable)):
        cases = run.cases(variable)
        number = cases.get("P50", ensemble.numbers[0])
        title = f"{variable}: realization {number}" + ", the P50 case" * ("P50" in cases)
        boxes.append(parts.box(title, draw("realization", realization=number), remark=remark, width=540))
    if is_solid:
        boxes.append(parts.box(f"{variable}: section west–east", draw(names[0], axis="y"), width=540))
    return parts.row(*boxes)
