"""Minimizing an expensive function through a surface fitted to its values."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import Bounds, OptimizeResult

from geodask.api.arguments import as_whole
from geodask.engine.remote import active_scheduler
from geodask.engine.runner import Runner
from geodask.engine.scheduling import Task
from geodask.errors import InputError, RunError, counted, warn
from geodask.numerics.arrays import Array, as_floats
from geodask.numerics.noise import generator
from geodask.numerics.threads import one_blas_thread
from geodask.surfaces.search import next_point, starting_points


class _Outcome(NamedTuple):
    value: float
    error: str | None = None


def minimize(f: Callable[[Array], Any], bounds: Any, *, max_evaluations: int = 60, seed: int = 0) -> OptimizeResult:
    """The least value of `f(x)` within `bounds`, a `(low, high)` for each variable (after Schagen, 1981, chapter 5).

    Well-spread starting points are evaluated in parallel, on the active Dask client or else on threads. Each further
    point comes from a surface through the values so far. Where `f` raises or is not finite, the search keeps away.
    Beside `x`, `fun`, `nfev`, `nit`, `success` and `message`, the result lists all in `x_iters` and `func_vals`.

    >>> found = minimize(lambda x: (x[0] - 0.3) ** 2, [(-1, 1)], max_evaluations=12)
    >>> round(float(found.x[0]), 3)
    0.3
    """
    if not callable(f):
        raise InputError(f"f must be a function of one array, not {type(f).__name__}.")
    low, high = _as_bounds(bounds).T
    budget, free = as_whole(max_evaluations, "max_evaluations", 1, 10_000), high > low
    random, runner = generator(as_whole(seed, "seed", 0), "minimize"), Runner(active_scheduler())

    def in_bounds(shares: Array) -> Array:
        places = np.tile(low, (len(shares), 1))
        places[:, free] += shares * (high - low)[free]
        return np.minimum(places, high)

    def evaluate(shares: Array) -> list[_Outcome]:
        # `f` travels in each task, where Dask can send a lambda.
        return runner.gather("Evaluating", None, [Task(_evaluate, (f, place)) for place in in_bounds(shares)])

    ndim = int(free.sum())
    budget = budget if ndim else 1
    # The starting design takes at most half the budget, but a surface needs three points.
    starts = min(budget, max(3, min(4 * ndim + 2, budget // 2)))
    points = starting_points(starts, ndim, random)
    outcomes = evaluate(points)
    if all(outcome.error for outcome in outcomes):
        raise RunError(f"f failed at every starting point, first at {in_bounds(points)[0]}: {outcomes[0].error}")
    while len(outcomes) < budget:
        with one_blas_thread():
            point = next_point(points, np.array([outcome.value for outcome in outcomes]), random)[None]
        points, outcomes = np.concatenate([points, point]), outcomes + evaluate(point)
    return _result(in_bounds(points), outcomes, budget - starts)


def _as_bounds(bounds: Any) -> Array:
    box = as_floats(np.column_stack([bounds.lb, bounds.ub]) if isinstance(bounds, Bounds) else bounds, "bounds")
    if box.ndim != 2 or box.shape[1] != 2 or not len(box) or not np.all(np.abs(box) < 1e300):
        raise InputError("bounds must hold a finite (low, high) for each variable, such as [(0, 1), (-5, 5)].")
    if np.any(backwards := box[:, 0] > box[:, 1]):
        raise InputError(f"bounds[{backwards.argmax()}] has its low above its high. Swap them.")
    return box


def _evaluate(_: None, f: Callable[[Array], Any], place: Array) -> _Outcome:
    try:
        answer = f(place.copy())
    except Exception as error:  # one crashed simulator run must not cost all the others
        return _Outcome(math.nan, f"{type(error).__name__}: {error}")
    try:
        value = float(np.asarray(answer).item())
    except (TypeError, ValueError):
        return _Outcome(math.nan, f"it must return one number, not {answer!r:.60}")
    return _Outcome(value if math.isfinite(value) else math.nan)


def _result(points: Array, outcomes: list[_Outcome], steps: int) -> OptimizeResult:
    values = np.array([outcome.value for outcome in outcomes])
    failures, message = int(np.isnan(values).sum()), f"Made {counted(len(values), 'evaluation')}."
    if failures:
        error = next((f" The first error was {outcome.error}" for outcome in outcomes if outcome.error), "")
        message = f"f gave no finite value in {failures} of {counted(len(values), 'evaluation')}.{error}"
        warn(message)
    success, best = failures < len(values), np.nan_to_num(values, nan=np.inf).argmin()
    return OptimizeResult(
        x=points[best].copy() if success else np.full(points.shape[1], np.nan),
        fun=float(values[best]),
        success=success,
        status=int(not success),
        message=message,
        nfev=len(values),
        nit=steps,
        x_iters=points,
        func_vals=values,
    )
