"""Sequential simulation on any points, after Remy (2001): path, neighbourhood, local distribution, sampler."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from geodask.errors import InputError
from geodask.kriging.search import Search
from geodask.kriging.systems import SIMPLE, kriging_weights, pack_model
from geodask.model.variogram import Variogram
from geodask.numerics.arrays import Array
from geodask.numerics.lanes import kernel, load, store
from geodask.numerics.noise import normal_vectors
from geodask.numerics.once import Once


def random_path(points: Array, random: np.random.Generator) -> Array:
    return random.permutation(len(points))


def kriging_distribution(values: Array, weights: Array, variance: float) -> Any:
    """Give the kriging mean and standard deviation, from the neighbours' values (neighbour, realization)."""
    return weights @ values, np.sqrt(variance)


def normal_sampler(distribution: Any, noise: Array) -> Array:
    mean, deviation = distribution
    return np.asarray(mean + deviation * noise)


class Plan(NamedTuple):
    starts: Array
    rows: Array
    weights: Array
    variances: Array


def plan_sequence(model: Variogram, points: Array, known: int, search: Callable[[Array], Search]) -> Plan:
    """Krige each point after the first `known` from the nearest of those before it."""
    found, counts, start = [np.empty(0, dtype=int)], [np.zeros(1, dtype=int)], known
    while start < len(points):
        # Among a quarter more points than are known, most candidates are of use.
        stop = min(start + max(start // 4, 16), len(points))
        rows = search(points[:stop]).find(points[start:stop], before=np.arange(start, stop))
        found.append(rows[rows >= 0])
        counts.append((rows >= 0).sum(axis=1))
        start = stop
    rows, sizes = np.concatenate(found), np.concatenate(counts)
    offsets, starts = points[rows] - np.repeat(points[known:], sizes[1:], axis=0), sizes.cumsum()
    return Plan(starts, rows, *kriging_weights(pack_model(model, np.ones(3)), offsets, starts, SIMPLE))


@dataclass(eq=False)
class PointSequence:
    """The known points must all differ; a target may repeat or lie on one."""

    model: Variogram
    known: Array
    targets: Array
    search: Callable[[Array], Search]  # among these points
    random: np.random.Generator
    path: Callable[[Array, np.random.Generator], Array] = random_path
    local_distribution: Callable[[Array, Array, float], Any] = kriging_distribution
    sampler: Callable[[Any, Array], Array] = normal_sampler
    _plan: Once[Plan] = field(default_factory=Once)

    def __post_init__(self) -> None:
        order = np.asarray(self.path(self.targets, self.random))
        if not np.array_equal(np.sort(order), np.arange(len(self.targets))):
            raise InputError("path must give the number of every point once.")
        every = np.vstack([self.known, self.targets[order]]) + 0.0
        _, first, place_of = np.unique(every, axis=0, return_index=True, return_inverse=True)
        self.points = every[np.sort(first)]
        self.target_rows = np.argsort(np.argsort(first))[place_of[len(self.known) :]][np.argsort(order)]

    def draw(self, keys: Array, scores: Array) -> Array:
        plan = self._plan.get(lambda: plan_sequence(self.model, self.points, len(self.known), self.search))
        values = np.vstack([scores, normal_vectors(keys, len(self.points) - len(scores))])
        if (self.local_distribution, self.sampler) == (kriging_distribution, normal_sampler):
            _replay(values := np.ascontiguousarray(values), plan)
        else:
            for step, variance in enumerate(plan.variances):
                near, row = slice(*plan.starts[step : step + 2]), len(scores) + step
                values[row] = self.sampler(
                    self.local_distribution(values[plan.rows[near]], plan.weights[near], variance), values[row]
                )
        return values[self.target_rows]


@kernel
def _replay(values: Array, plan: Plan) -> None:
    known = len(values) - len(plan.variances)
    for step in range(len(plan.variances)):
        value = load(values, known + step) * np.sqrt(plan.variances[step])
        for i in range(plan.starts[step], plan.starts[step + 1]):
            value = value + load(values, plan.rows[i]) * plan.weights[i]
        store(values, known + step, value)
