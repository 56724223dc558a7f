"""The checks of a field of classes."""

import numpy as np

from geodask.engine.checks import Check, standard_error
from geodask.engine.results import Run
from geodask.numerics.arrays import Array
from geodask.simulation.class_fields import ClassField
from geodask.simulation.indicator import IndicatorProbabilityField


def add_results(run: Run) -> None:
    for name, field in run.context["categories"].items():
        run.results.add_checks([_proportions_check(field, run.shares_of(name))])
        if len(field.classes) and not isinstance(field.method, IndicatorProbabilityField):
            wrong = float(run.sums[f"misfit/{name}"].max())
            finding = f"{wrong:.0f} of {len(field.classes):,} cells in another class"
            run.results.add_checks([Check(name, "data honoured", wrong, 0, finding, "Add a nugget.")])


def _proportions_check(field: ClassField, shares: Array) -> Check:
    gap, known = float(np.abs(shares.mean(axis=0) - field.shares).max()), len(field.classes)
    pull_of_samples = 1.2 / np.sqrt(max(known, 25)) if known else 0.0
    limit = 0.03 + pull_of_samples + 4 * standard_error(shares, 0.1)
    finding = f"within {gap:.1%} of the targets"
    return Check(field.name, "proportions", gap, limit, finding, "Look at the declustering.")
