"""How well the mean is known."""

from typing import Any

from geodask.model.units import PERCENTILES

from .. import figures, parts
from ..figures.means import METHODS, methods_in
from ..run import Run
from ..view import View

TITLE = "Uncertainty in the mean"
_COLUMNS = ("mean", "std", "q10", "q90", "effective_samples")


def _variables(run: Run) -> list[str]:
    simulated = [name for name in run.names("maps") if f"totals/{name}_mean" in run]
    return list(dict.fromkeys(run.names("mean_uncertainty") + simulated))


def applies(run: Run) -> bool:
    return bool(_variables(run))


def build(run: Run, view: View) -> Any:
    return view.choose(lambda variable: _variable(run, view, variable), variable=("Variable", _variables(run)))


def _variable(run: Run, view: View, variable: str) -> Any:
    remark = (
        "The methods show the mean of an infinite field; the realizations, that of this one, which is better known."
    )
    top = [
        parts.box(f"The mean of {variable}", figures.mean_histograms(run, variable), remark=remark, width=560, grow=3)
    ]
    if f"mean_uncertainty/{variable}/penalty" in run:
        remark = (
            f"Translations with a penalty below {run[f'mean_uncertainty/{variable}'].attrs['cutoff']:.3g} are feasible."
        )
        top.append(parts.box("CFD: the feasible domain", figures.penalty_map(run, variable), remark=remark, width=520))
    methods = methods_in(run, variable)
    if not methods:
        return parts.row(*top)
    fans = [parts.box(METHODS[m][0], figures.distribution_fan(run, variable, m), width=300) for m in methods]
    found = run.summary["mean_uncertainty"][variable]
    rows = [[METHODS[method][0], *(found[method][column] for column in _COLUMNS)] for method in methods]
    table = view.table(f"mean of {variable}", ["method", *(column.replace("_", " ") for column in _COLUMNS)], rows)
    compared = parts.row(parts.box("The methods compared", table))
    return parts.stack(parts.row(*top), parts.row(*fans), *_drawn(run, view, variable), compared)


def _drawn(run: Run, view: View, variable: str) -> list[Any]:
    if f"posterior/{variable}" not in run:
        return []
    rows = [
        [quantity, found["unit"], *(found[label] for label in PERCENTILES)]
        for quantity, found in run.summary["posterior"][variable].items()
    ]
    table = view.table(f"posterior of {variable}", ["drawn", "unit", *PERCENTILES], rows)
    scatter = parts.box("What each realization drew", figures.drawn_histograms(run, variable))
    return [parts.row(scatter, parts.box("The posterior", table))]
