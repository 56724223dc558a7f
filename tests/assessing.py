"""Assessments in this process, with an empty page for a report."""

import numpy as np

from geodask.nightly.assessing import Assessor
from geodask.nightly.launching import Launcher
from geodask.store.history import History

ONE_VARIABLE = {"variables": {"porosity": None}, "reserves": {"porosity": 0.2}}


def assessor(folder, launcher=None, report=lambda _, page, __: page.touch(), **options):
    return Assessor(History(folder / "history"), launcher or Launcher(), report, print, **options)


def statuses(folder):
    return [entry["status"] for entry in History(folder / "history").entries()]


def steps_of(outcome):
    return {step["step"]: step for step in outcome["comparison"]["reconciliation"]}


def assert_adds_up(comparison):
    steps = comparison["reconciliation"]
    for total in set(steps[0]["figures"]) & set(comparison["totals"]):
        for label, whole in comparison["totals"][total].items():
            if label != "unit":
                found = sum(step["figures"][total][label]["change"] for step in steps)
                np.testing.assert_allclose(found, whole["change"], atol=1e-9 * abs(whole["after"]))
