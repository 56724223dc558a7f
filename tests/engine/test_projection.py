"""The projected memory of a task, against what Python traces while it draws."""

import tracemalloc

import pytest
from support import SPHERICAL, small_field, small_study

from geodask.engine.claim import Claim
from geodask.engine.tiles.projection import project
from geodask.engine.tiles.realizations import draw_unstored
from geodask.pipeline import prepare_study
from geodask.store.location import Location

FINE = {"shape": [480, 400], "spacing": [0.5, 0.5], "origin": [0.25, 0.25]}
MANY = {f"v{number}": {"column": "porosity", "variogram": SPHERICAL} for number in range(6)} | {
    "porosity": {"method": "spectral", "neighbours": None}
}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("write", "keys"),
    [(small_field, {"grid": {"spacing": [50, 50]}}), (small_study, {"grid": FINE, "variables": MANY})],
    ids=["zones and facies", "many variables"],
)
def test_a_task_takes_less_than_is_projected_but_not_far_less(tmp_path, write, keys):
    job = prepare_study(write(tmp_path, **keys)).plan.job(Claim.on(Location.of(tmp_path / "run.zarr")))
    next(draw_unstored(job, 1, [0]))  # which loads the kernels, and makes the plans that all threads share
    tracemalloc.start()
    try:
        next(draw_unstored(job, 0, [0]))
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert peak < project(job).task < 4.5 * peak
