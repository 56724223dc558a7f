"""What theory says of each residual's mean over the domain, worked out in the graph for the checks."""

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
# Each model costs a convolution over the grid and a system of the samples, so large cases check fewer.
_MOST_TURNS, _CELLS_FOR_ALL_TURNS, _SAMPLES_FOR_ALL_TURNS = 8, 2**21, 8000
Subjects = dict[str, tuple[GaussianField, Domain]]


class Theory(NamedTuple):
    """Each array has an entry for each of the realizations that are checked."""

    realizations: Array
    kriged: Array
    variances: Array  # given the samples


def domain_mean_theory(job: Job, runner: Runner) -> dict[str, Theory]:
    """A field is left out if the calculation would be too large."""
    subjects = {name: (f, job.tiling_of(name).domain) for name, f in job.fields.items() if isinstance(f, GaussianField)}
    tasks: list[Task] = []
    for name, (field, domain) in subjects.items():
        cells = field.method.problem.cells
        affordable = min(_CELLS_FOR_ALL_TURNS // domain.grid.size, _SAMPLES_FOR_ALL_TURNS // max(len(cells), 1))
        for turn, model in enumerate(field.member.models[: min(job.batches, _MOST_TURNS, max(affordable, 2))]):
            if pieces := plan_pieces(domain, model, cells):
                parts = tuple(Task(_sum_covariances, (name, turn, piece)) for piece in pieces)
                arguments = (name, turn, job.tiling_of(name).active_cells, job.realizations)
                tasks.append(Task(_krige_mean, arguments, parts=parts))
    turns: dict[str, list[Theory]] = {}
    for task, theory in zip(tasks, runner.gather("Checking", subjects, tasks), strict=True):
        turns.setdefault(task.arguments[0], []).append(theory)
    return {name: Theory(*map(np.concatenate, zip(*found, strict=True))) for name, found in turns.items()}


def _sum_covariances(subjects: Subjects, name: str, turn: int, piece: Piece) -> tuple[Array, float, Array]:
    field, domain = subjects[name]
    return piece.rows, *covariance_sums(domain, field.member.models[turn], field.method.problem.cells, piece)


def _krige_mean(
    subjects: Subjects, name: str, turn: int, cells: int, count: int, parts: list[tuple[Array, float, Array]]
) -> Theory:
    field = subjects[name][0]
    problem, family, models = field.method.problem, field.family, field.member.models
    to_samples = np.zeros(len(problem.cells))
    for rows, _, sums in parts:
        to_samples[rows] = sums / cells
    within = sum(part[1] for part in parts) / cells**2
    exact = krige_domain_mean(models[turn], problem.cells * problem.grid.steps, within, to_samples)
    batches = np.arange(turn, -(-count // LANES), len(models))
    if family.varies:
        batches = batches[batches < max(_MOST_BATCHES, turn + 1)]
        kriged = np.concatenate([exact.weights @ family.conditioning(name, batch)[0] for batch in batches.tolist()])
    else:
        kriged = np.tile(exact.weights @ family.conditioning(name, turn)[0], len(batches))
    numbers = (batches[:, None] * LANES + np.arange(LANES)).ravel()
    is_drawn = numbers < count
    return Theory(numbers[is_drawn], kriged[is_drawn], np.full(is_drawn.sum(), exact.variance))
