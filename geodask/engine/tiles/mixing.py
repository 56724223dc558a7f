"""The maps and the realizations of a mixture, from the stores of its scenarios. Each task is safe to run twice."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from geodask.engine.runner import Runner
from geodask.engine.scheduling import Task
from geodask.engine.tiles.job import CASES, RUNGS, Job, Output
from geodask.engine.tiles.layout import describe_layout, lay_out_cases
from geodask.engine.tiles.maps import MapPart, category_maps, map_parts, write_cells
from geodask.numerics.arrays import Array
from geodask.numerics.lanes import LANES
from geodask.numerics.rungs import joint_quantiles
from geodask.store.location import Location
from geodask.store.reading import open_root

# A map of this group is an amount, which is 0 in a scenario that lacks it or the cell. Any other is unknown there.
AMOUNTS = "derived"


class Ingredient(NamedTuple):
    """What a worker needs to read one scenario's store."""

    store: Location
    layout: dict[str, Any]
    outputs: dict[str, Output]
    numbers: Array  # of its realizations, in the mixture
    kept: int
    cases: list[int]  # by its own numbers

    @classmethod
    def of(cls, job: Job, numbers: Array, cases: Sequence[int] = ()) -> "Ingredient":
        beyond = sorted({number for number in cases if number >= job.kept})
        return cls(job.store, describe_layout(job, has_cases=True), job.outputs, numbers, job.kept, beyond)

    def read(self, job: Job, part: MapPart, path: str, rows: slice | None = None) -> Array:
        """Give an array's values with the part's cells along the last axis."""
        array = job.plans.remember((self.store, path), lambda: open_root(self.store, {"layout": self.layout})[path])
        region = job.outputs[part.output].region(part.box)
        values = array[(rows or ..., *region)]
        return np.asarray(values.reshape(*values.shape[: -len(region)], part.box.size))


Shared = tuple[Job, Sequence[Ingredient]]


def _parts(job: Job) -> Iterator[MapPart]:
    return (part for tile in range(len(job.tiling.tiles)) for part in map_parts(job, tile))


def mix(job: Job, ingredients: Sequence[Ingredient], runner: Runner) -> None:
    runner.run("Mixing", (job, ingredients), lambda: (Task(_mix, (part,), part.box.size) for part in _parts(job)))


def mix_cases(job: Job, ingredients: Sequence[Ingredient], runner: Runner, wanted: Sequence[int]) -> dict[str, Any]:
    """Give the names of the arrays in the group, if one is needed."""
    (job.store / CASES).remove()
    if not (numbers := sorted({number for number in wanted if number >= job.kept})):
        return {}
    contents = {CASES: lay_out_cases(job, numbers)}
    runner.run("Mixing", (job, ingredients), lambda: (Task(_copy_cases, (part, numbers)) for part in _parts(job)))
    return contents


def _mix(shared: Shared, part: MapPart) -> None:
    job, ingredients = shared
    job.claim.confirm()
    output = job.outputs[part.output]
    maps = (_categories if output.categories else _numbers)(job, ingredients, part)
    for name in output.statistics:
        write_cells(job, part, f"maps/{output.name}/{name}", maps[name])
    is_active = np.isfinite(maps["most_likely" if output.categories else "mean"])
    for first in range(0, job.kept, LANES):
        stop = min(first + LANES, job.kept)
        values = np.full((stop - first, part.box.size), np.nan, dtype=np.float32)
        for each in _having(ingredients, part):
            if (rows := slice(*np.searchsorted(each.numbers, [first, stop]).tolist())).stop > rows.start:
                values[each.numbers[rows] - first] = each.read(job, part, output.path, rows)
        _write(job, part, output.path, first, values, is_active)


def _copy_cases(shared: Shared, part: MapPart, numbers: Sequence[int]) -> None:
    job, ingredients = shared
    job.claim.confirm()
    values, path = np.full((len(numbers), part.box.size), np.nan, dtype=np.float32), f"{CASES}/{part.output}"
    is_active = np.zeros(part.box.size, dtype=bool)
    for each in _having(ingredients, part):
        if job.outputs[part.output].group == AMOUNTS:
            is_active |= np.isfinite(each.read(job, part, f"maps/{part.output}/mean"))
        for row, own in enumerate(each.cases):
            if (number := int(each.numbers[own])) in numbers:
                values[numbers.index(number)] = each.read(job, part, path, slice(row, row + 1))[0]
    _write(job, part, path, 0, values, is_active)


def _write(job: Job, part: MapPart, path: str, first: int, values: Array, is_active: Array) -> None:
    output = job.outputs[part.output]
    values = np.where(is_active, np.nan_to_num(values), values) if output.group == AMOUNTS else values
    shape = (len(values), *part.box.array_shape[-output.grid.ndim :])
    job.array(path)[(slice(first, first + len(values)), *output.region(part.box))] = values.reshape(shape)


def _having(ingredients: Sequence[Ingredient], part: MapPart) -> list[Ingredient]:
    return [each for each in ingredients if part.output in each.outputs]


def _categories(job: Job, ingredients: Sequence[Ingredient], part: MapPart) -> dict[str, Array]:
    codes = job.outputs[part.output].categories
    counts = np.zeros((len(codes), part.box.size))
    for each in ingredients:
        rows = [codes.index(code) for code in each.outputs[part.output].categories]
        chances = each.read(job, part, f"maps/{part.output}/probability")
        counts[rows] += np.round(len(each.numbers) * np.nan_to_num(chances.astype(float)))
    return category_maps(codes, counts / np.where(counts.any(axis=0), counts.sum(axis=0), np.nan))


def _numbers(job: Job, ingredients: Sequence[Ingredient], part: MapPart) -> dict[str, Array]:
    output, cells = job.outputs[part.output], part.box.size
    # For each scenario: the mean, the standard deviation, the error of its rungs, and the chances of exceeding.
    rows, ladders = np.full((len(ingredients), 3 + len(output.thresholds), cells), np.nan), []
    for each, row in zip(ingredients, rows, strict=True):
        if not (own := each.outputs.get(part.output)):
            ladders.append(np.full((cells, min(2, len(each.numbers))), np.nan, dtype=np.float32))
            continue
        row[0], row[1] = (each.read(job, part, f"maps/{own.name}/{name}") for name in ("mean", "std"))
        if output.thresholds:
            wanted = [own.thresholds.index(threshold) for threshold in output.thresholds]
            row[3:] = each.read(job, part, f"maps/{own.name}/exceedance")[wanted]
        if each.kept < len(each.numbers):
            rungs = each.read(job, part, f"{RUNGS}/{own.name}")
            ladder, row[2] = rungs[:-1].T, rungs[-1]
        else:
            ladder = np.array(each.read(job, part, own.path).T, order="C")
            ladder.sort(axis=1)
        ladders.append(ladder)
    sizes, is_known = [len(each.numbers) for each in ingredients], np.isfinite(rows[:, 0])
    if output.group == AMOUNTS:
        is_known[:] = is_known.any(axis=0)
        ladders = [np.where(is_known[0, :, None], np.nan_to_num(ladder), ladder) for ladder in ladders]
    counts, rows = np.c_[sizes] * is_known, np.nan_to_num(rows)
    count = np.where(is_known.any(axis=0), counts.sum(axis=0), np.nan)
    means = (counts[:, None] * rows).sum(axis=0) / count
    squares = (counts - is_known) * rows[:, 1] ** 2 + counts * (rows[:, 0] - means[0]) ** 2
    quantiles, errors = joint_quantiles(ladders, sizes, job.quantiles)
    return {
        "mean": means[0],
        "std": np.sqrt(squares.sum(axis=0) / np.maximum(count - 1, 1)),
        "quantile": quantiles,
        "quantile_error": errors + rows[:, 2].max(axis=0),
        "exceedance": means[3:],
    }
