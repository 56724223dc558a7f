"""What theory says of each variable's domain mean, worked out in the graph for the checks."""

from typing import NamedTuple

import numpy as np

from geodask.engine.runner import Runner
from geodask.engine.scheduling import Task
from geodask.engine.tiles.job import Job
from geodask.kriging.domain_mean import Piece, covariance_sums, krige_domain_mean, plan_pieces
from geodask.model.domain import Domain
from geodask.numerics.arrays import Array
from geodask.numerics.lanes import LANES
from geodask.simulation.gaussian_field import GaussianField

# Where every realization has its own conditioning, working it out again for more is not worth the time.
_MOST_BATCHES = 32
Subjects = dict[str, tuple[GaussianField, Domain]]


class Theory(NamedTuple):
    prior_variance: float
    variance: float  # given the samples
    kriged: Array  # the estimate in each realization


def domain_mean_theory(job: Job, runner: Runner) -> dict[str, Theory]:
    subjects = {name: (f, job.tiling_of(name).domain) for name, f in job.fields.items() if isinstance(f, GaussianField)}
    tasks = {}
    for name, (field, domain) in subjects.items():
        if pieces := plan_pieces(domain, field.method.problem.model, field.method.problem.cells):
            parts = tuple(Task(_sum_covariances, (name, piece)) for piece in pieces)
            tasks[name] = Task(_krige_mean, (name, job.tiling_of(name).active_cells, job.realizations), parts=parts)
    return dict(zip(tasks, runner.gather("Checking", subjects, list(tasks.values())), strict=True))


def _sum_covariances(subjects: Subjects, name: str, piece: Piece) -> tuple[Array, float, Array]:
    field, domain = subjects[name]
    return piece.rows, *covariance_sums(domain, field.method.problem.model, field.method.problem.cells, piece)


def _krige_mean(
    subjects: Subjects, name: str, cells: int, count: int, parts: list[tuple[Array, float, Array]]
) -> Theory:
    problem, family = subjects[name][0].method.problem, subjects[name][0].family
    to_samples = np.zeros(len(problem.cells))
    for rows, _, sums in parts:
        to_samples[rows] = sums / cells
    within = sum(part[1] for part in parts) / cells**2
    exact = krige_domain_mean(problem.model, problem.cells * problem.grid.steps, within, to_samples)
    batches = range(min(-(-count // LANES), _MOST_BATCHES) if family.varies else 1)
    kriged = np.concatenate([exact.weights @ family.conditioning(name, batch)[0] for batch in batches])
    return Theory(within, exact.variance, kriged[:count] if family.varies else np.full(count, kriged[0]))
