"""The ensemble of a province, as a graph over batches of realizations."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from geodask.engine.runner import Runner
from geodask.engine.scheduling import Task
from geodask.exploration.draws import record_of
from geodask.exploration.province import PreparedProvince
from geodask.model.units import CUBIC_METRES
from geodask.numerics.arrays import Array
from geodask.provinces.ensemble import Realization, simulate_province
from geodask.provinces.moments import total_mean
from geodask.provinces.threshold import kriged_maps

# A task keeps the pieces of all its realizations until the last tile, so a large province has fewer in each.
_BATCH, _CELLS_IN_A_TASK = 16, 50_000_000
# The lower ends of classes that double, from 1 to 16,384 MMSTB. The first and the last class are open.
SIZE_CLASSES = np.r_[0, 2.0 ** np.arange(15)] * CUBIC_METRES["MMSTB"]


@dataclass
class Tally:
    """`rows` have one entry for each realization. `sums` are whole numbers, so they add up alike in any order."""

    rows: dict[str, Array]
    sums: dict[str, Array]


def size_class(volumes: Array) -> Array:
    return np.searchsorted(SIZE_CLASSES, volumes, side="right") - 1


def _realizations(province: PreparedProvince, numbers: range) -> Iterator[tuple[Realization, dict[str, Any]]]:
    """Give each realization, with the parameters that it drew and the oil that they lead one to expect."""
    if province.uncertain is None:
        yield from ((realization, {}) for realization in simulate_province(province.model, numbers))
        return
    for number in numbers:
        model = province.uncertain.draw(number)
        threshold, std = kriged_maps(model.threshold, model.region.map_grid)
        expected = total_mean(threshold, province.active_cells * model.region.cell**2, model.sigma, std)
        [realization] = simulate_province(model, [number])
        yield realization, record_of(model) | {"expected_oil": expected}


def _simulate_fields(province: PreparedProvince, numbers: range) -> Tally:
    rows, sums = [], dict[str, Array]()
    for realization, drawn in _realizations(province, numbers):
        new = realization.volumes[realization.is_new]
        rows.append(
            {
                "yet_to_find": new.sum(dtype=float),
                "largest_to_find": new.max(initial=0.0).astype(float),
                "fields_by_size": np.bincount(size_class(new), minlength=len(SIZE_CLASSES)).astype(np.int32),
                "simulated_oil": realization.free_oil,
                "simulated_area": realization.free_area,
                "simulated_fields": len(realization.volumes),
                **drawn,
            }
        )
        added = {"cells": realization.new_cells, "oil": realization.new_oil}
        added["oil_by_size"] = np.bincount(size_class(new), new, len(SIZE_CLASSES))
        sums = {name: sums.get(name, 0) + np.rint(values).astype(np.int64) for name, values in added.items()}
    return Tally({name: np.array([row[name] for row in rows]) for name in rows[0]}, sums)


def tally_province(province: PreparedProvince, count: int, runner: Runner) -> Tally:
    whole = Tally({}, {})

    def receive(task: Task, part: Tally) -> None:
        for name, values in part.rows.items():
            if name not in whole.rows:
                whole.rows[name] = np.empty((count, *values.shape[1:]), values.dtype)
            whole.rows[name][task.arguments[0]] = values
        whole.sums = {name: whole.sums.get(name, 0) + values for name, values in part.sums.items()}

    step = min(_BATCH, max(1, _CELLS_IN_A_TASK // province.model.region.grid.size))
    batches = [range(first, min(first + step, count)) for first in range(0, count, step)]
    runner.run("Exploring", province, lambda: (Task(_simulate_fields, (b,), len(b)) for b in batches), receive)
    return whole
