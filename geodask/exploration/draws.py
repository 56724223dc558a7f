"""What is kept of the parameters that the realizations drew."""

from typing import Any

import numpy as np

from geodask.model.units import PERCENTILES, VOLUME_UNIT
from geodask.numerics.arrays import Array
from geodask.provinces.ensemble import Province
from geodask.store.writing import Group

_UNITS = {"sigma": f"{VOLUME_UNIT}/km2", "sigma_s": "1/km", "threshold_range": "km"}


def parameters_of(model: Province) -> dict[str, float]:
    threshold = model.threshold
    return {
        "sigma": model.sigma,
        "sigma_s": model.sigma_s,
        "threshold_mean": threshold.mean,
        "threshold_std": threshold.std,
        "threshold_range": threshold.range,
    }


def record_of(model: Province) -> dict[str, Any]:
    """Give all that sets one realization's model apart from the others."""
    return parameters_of(model) | {"thresholds": model.threshold.values, "threshold_nugget": model.threshold.nugget}


def describe_draws(rows: dict[str, Array], drawn: list[str]) -> dict[str, dict[str, float]]:
    """Give the percentiles of each drawn parameter. Those of ε at the discoveries are of its mean over them."""
    means = {name: rows[name].reshape(len(rows[name]), -1).mean(axis=1) for name in drawn}
    return {
        name: {label: float(np.quantile(values, share)) for label, share in PERCENTILES.items()}
        for name, values in means.items()
    }


def draws_group(rows: dict[str, Array], drawn: list[str]) -> Group:
    group = Group().add("realization", "realization", np.arange(len(rows["expected_oil"])))
    for name in [*drawn, "threshold_nugget"]:
        dims = ("realization", "discovery") if name == "thresholds" else "realization"
        group.add(name, dims, rows[name], units=_UNITS.get(name, ""))
    meaning = "the closed-form mean of all the model's oil, under the realization's own parameters"
    return group.add("expected_oil", "realization", rows["expected_oil"], units=VOLUME_UNIT, long_name=meaning)
