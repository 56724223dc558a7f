"""The engine runs any product, and knows nothing of what it means."""

import itertools
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np
import pytest
from support import assert_same_results, small_study

import geodask as gd
from geodask.engine.products import Product
from geodask.engine.run import run_study
from geodask.engine.runner import Call, Runner
from geodask.engine.scheduling import Threads
from geodask.engine.tiles.job import Output, TileWork
from geodask.errors import InputError, collected_warnings, warn
from geodask.model.domain import Domain
from geodask.model.field import Field
from geodask.model.tiling import choose_tiling
from geodask.numerics.lanes import LANES
from geodask.numerics.noise import generator
from geodask.pipeline import prepare_study
from geodask.store.location import Location
from geodask.store.writing import Group

TILING = choose_tiling(Domain(gd.Grid((24, 20), (5, 5), (10, 10))))


@dataclass
class Throws(Field):
    sides: int
    falls_off_after: int | None = None
    count: itertools.count = field(default_factory=itertools.count)
    name = "pips"
    grid = TILING.domain.grid

    def draw(self, space):
        if next(self.count) == self.falls_off_after:
            raise OSError("a die fell off the table")
        random = generator(0, space.batch, space.tile)
        return random.integers(1, self.sides + 1, (LANES, *space.tile.array_shape)).astype(np.float32)

    def memory(self, tile):
        return 12 * LANES * tile.size


@dataclass
class Dice(Product):
    throws: Throws

    def tile_work(self):
        output = Output("pips", "realizations", self.throws.grid, "pips")
        return TileWork([output], {"pips": self.throws}, grid=(TILING, "m", None))

    def add_results(self, run):
        run.results.add_totals(Group().add("best", "realization", np.maximum.accumulate(run.mean_of("pips")), units=""))


def throw(folder, store, throws):
    plan = replace(prepare_study(small_study(folder, realizations=64)).plan, products=[Dice(throws)])
    run_study(plan, Location.of(folder / store), Runner(Threads(1)))
    return gd.open(folder / store)


def test_a_product_from_outside_runs_and_resumes(tmp_path):
    with pytest.raises(gd.RunError, match="fell off"):
        throw(tmp_path, "run.zarr", Throws(4, falls_off_after=3))
    resumed = throw(tmp_path, "run.zarr", rest := Throws(4))
    assert next(rest.count) == 1
    assert_same_results(resumed, throw(tmp_path, "whole.zarr", Throws(4)))
    means = resumed["totals/pips_mean"].values
    assert means.mean() == pytest.approx(2.5, abs=4 * np.sqrt(1.25 / (64 * 480)))
    assert resumed["totals/best"].values[-1] == means.max()


def _warn_or_refuse(sides):
    if sides == 1:
        raise InputError("a die needs two sides.")
    warn("it is loaded.")
    return sides


def test_calls_warn_and_refuse_as_if_they_were_made_in_place():
    runner = Runner(Threads(2))
    with collected_warnings() as told:
        assert runner.call("Carving", [Call("first", partial(_warn_or_refuse, 6))]) == [6]
    assert told == ["first: it is loaded."]
    with pytest.raises(InputError, match=r"^second: a die needs two sides"):
        runner.call("Carving", [Call("second", partial(_warn_or_refuse, 1))])


def test_heavy_preparation_is_tasks(tmp_path):
    keys = {"variogram": "auto", "histogram_uncertainty": "cfd"}
    runner = Runner(Threads(2))
    prepare_study(small_study(tmp_path, variables={"thickness": keys}, surfaces={"porosity": {}}), runner)
    assert {"Fitting variograms", "Mapping the CFD penalty", "Fitting surfaces"} <= set(runner.seconds)
