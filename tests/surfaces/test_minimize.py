import threading

import dask
import numpy as np
import pytest
from distributed import Client, get_worker
from scipy.optimize import Bounds, OptimizeResult

import geodask as gd
from benchmarks.minimize import CASES, shekel

SQUARE = [(-1, 1), (-1, 1)]


def bowl(x):
    return (x[0] - 0.3) ** 2 + 2 * (x[1] + 0.2) ** 2


@pytest.mark.slow
@pytest.mark.parametrize("name", ["Branin", "Goldstein–Price", "Rosenbrock"])
def test_the_median_seed_beats_table_5_2(name):
    function, bounds, published, evaluations, _ = CASES[name]
    budget, seeds = min(evaluations - 1, 35), range(7 if name == "Rosenbrock" else 3)
    assert np.median([gd.minimize(function, bounds, max_evaluations=budget, seed=s).fun for s in seeds]) < published


def test_shekel_gets_near_its_peak():
    assert gd.minimize(shekel, [(0, 1)] * 4, max_evaluations=36).fun < 0.995 * shekel(
        np.array([0.68, 0.68, 0.52, 0.13])
    )


@pytest.mark.parametrize("budget", [1, 2, 3, 4, 15])
def test_the_budget_and_the_bounds_hold(budget):
    calls = []
    found = gd.minimize(
        lambda x: calls.append(x) or x.sum(), Bounds([0.1, 7, 5e5], [0.3, 7, 6e5]), max_evaluations=budget
    )
    assert isinstance(found, OptimizeResult)
    assert found.nfev == len(calls) == len(np.unique(calls, axis=0)) == budget
    assert np.all((np.array(calls) >= (0.1, 7, 5e5)) & (np.array(calls) <= (0.3, 7, 6e5)))
    assert found.fun == found.x.sum() == min(map(np.sum, calls))


def test_the_starting_points_run_side_by_side():
    meeting = threading.Barrier(3, timeout=20)
    with dask.config.set(num_workers=3):
        assert sorted(gd.minimize(lambda _: meeting.wait(), SQUARE, max_evaluations=3).func_vals) == [0, 1, 2]


def test_a_seed_gives_the_same_points_on_a_client():
    first, other = (gd.minimize(bowl, SQUARE, max_evaluations=12, seed=seed) for seed in (1, 2))
    with Client(processes=False, n_workers=1, threads_per_worker=2, dashboard_address=None):
        again = gd.minimize(lambda x: get_worker() and bowl(x), SQUARE, max_evaluations=12, seed=1)
    np.testing.assert_array_equal(again.x_iters, first.x_iters)
    assert not np.array_equal(other.x_iters, first.x_iters)


@pytest.mark.parametrize("failure", [lambda: np.nan, lambda: -np.inf, lambda: 1 / 0])
def test_the_search_keeps_away_from_failures(failure):
    with pytest.warns(gd.GeodaskWarning, match="no finite value in"):
        found = gd.minimize(lambda x: failure() if x[0] < -0.2 else bowl(x), SQUARE, max_evaluations=20)
    np.testing.assert_allclose(found.x, (0.3, -0.2), atol=0.01)
    assert np.isnan(found.func_vals[10:]).sum() <= 2


def test_functions_that_give_nothing_to_follow():
    assert gd.minimize(lambda _: 4, SQUARE, max_evaluations=8).fun == 4
    assert not gd.minimize(lambda _: np.nan, SQUARE, max_evaluations=8).success
    with pytest.raises(gd.RunError, match="IndexError"):
        gd.minimize(lambda x: x[5], SQUARE)
    with pytest.raises(gd.RunError, match="one number"):
        gd.minimize(lambda x: x, SQUARE)


@pytest.mark.parametrize(
    "changes", [{"bounds": [(1, 0)]}, {"bounds": [(0, None)]}, {"max_evaluations": 0}, {"seed": -1}, {"f": 3}]
)
def test_bad_arguments_are_named(changes):
    with pytest.raises(gd.InputError, match=f"^{next(iter(changes))}"):
        gd.minimize(**{"f": bowl, "bounds": SQUARE} | changes)
