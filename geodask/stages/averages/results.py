"""These means take the place of the plain ones over the cells."""

import numpy as np

from geodask.engine.results import Run
from geodask.model.units import FRACTIONS, plain_unit
from geodask.numerics.arrays import Array
from geodask.stages.averages.prepare import Averages


def add_results(run: Run) -> None:
    averages: Averages = run.context["averages"]
    means = {}
    for name, codes in averages.by_volume.codes.items() if averages.by_volume else ():
        sums = run.sums[f"by_volume/{name}"]
        if codes is None:
            means[f"{name}_mean"] = _ratio(*sums.T)
        else:
            means |= {
                f"{name}_{code:g}_share": _ratio(own, sums.sum(axis=1)) for code, own in zip(codes, sums.T, strict=True)
            }
    for name, compartments in averages.saturations.items():
        scale = FRACTIONS.get(plain_unit(run.context.study.variables[name].unit), 1.0)
        means[f"{name}_mean"] = (1 - _ratio(*(_in_the_legs(step, compartments, run) for step in (3, 2)))) / scale
    totals = run.results.groups["totals"].arrays
    totals |= {name: (totals[name][0], values, totals[name][2]) for name, values in means.items()}


def _ratio(part: Array, whole: Array) -> Array:
    return part / np.where(whole > 0, whole, np.inf)


def _in_the_legs(step: int, compartments: list[int], run: Run) -> Array:
    volumes = run.context["volumes"].volumes
    table = np.sum([run.sums[f"volume/{each.chain[step]}"] for each in volumes.fluids], axis=0).reshape(
        -1, *volumes.shape
    )
    return np.asarray((table if volumes.layers else table[:, :1])[:, :, compartments].sum(axis=(1, 2, 3, 4)))
