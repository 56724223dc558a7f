"""The realizations of a study in a few cells, and the totals of whole ones. Each batch is a task."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from geodask.engine.scheduling import Task
from geodask.engine.tiles.job import Job
from geodask.engine.tiles.realizations import draw_unstored
from geodask.model.field import Workspace
from geodask.model.samples import rows_in
from geodask.numerics.arrays import Array
from geodask.numerics.lanes import LANES
from geodask.reserves.cells import Cells, Places
from geodask.reserves.legs import Cutoffs, legs_of
from geodask.reserves.volumes import Volumes
from geodask.simulation.horizons import Stacking
from geodask.validation.wells import Wells

# No variable can have these names.
HEIGHT, HYDROCARBONS = "/height", "/hydrocarbons"


@dataclass(frozen=True, eq=False)
class Predicted:
    cells: Array
    values: dict[str, Array]  # (realization, cell)

    def at(self, name: str, cells: Array) -> Array:
        return self.values[name][:, rows_in(self.cells, cells)].astype(float)


def predict(wells: Wells, cells: Array, realizations: int) -> Predicted:
    """Only the tiles that hold the cells are drawn. A field's cells also get their heights and saturations."""
    booking, job = wells.whole.booking, wells.job
    volumes = booking.volumes if booking and booking.volumes.layers else None
    of_volumes = {*volumes.maps, getattr(volumes.by_height, "name", "")} if volumes else set()
    outputs = {name: out for name, out in job.ensembles.items() if out.group != "derived" and name not in of_volumes}
    needed = [each for each in job.derived if isinstance(each, Stacking) or not each.columns]
    bare = replace(job, outputs=outputs, derived=needed)
    tasks = [Task(_in_cells, (batch,)) for batch in range(-(-realizations // LANES))]
    batches = wells.runner.gather("Predicting", (bare, volumes, cells), tasks)
    return Predicted(cells, {name: np.vstack([each[name] for each in batches])[:realizations] for name in batches[0]})


def _in_cells(shared: tuple[Job, Volumes | None, Array], batch: int) -> dict[str, Array]:
    job, volumes, cells = shared
    found = {name: np.full((LANES, len(cells)), np.nan) for name in (*job.outputs, HEIGHT, HYDROCARBONS)}
    in_plan = cells * [1, 1, 0]
    tiles = [number for number, tile in enumerate(job.tiling.tiles) if tile.flattened().holds(in_plan).any()]
    for space in draw_unstored(job, batch, tiles):
        for name, output in job.outputs.items():
            box, wanted = (space.tile, cells) if output.grid.ndim == 3 else (space.tile.flattened(), in_plan)
            here = box.holds(wanted)
            found[name][:, here] = space.values[name].reshape(LANES, -1)[:, box.flat_index(wanted[here])]
        if volumes:
            here = space.tile.holds(cells) & job.tiling.domain.holds(cells)
            found[HEIGHT][:, here], found[HYDROCARBONS][:, here] = _rock_and_fluids(volumes, space, cells[here])
    return found


def _rock_and_fluids(volumes: Volumes, space: Workspace, cells: Array) -> Array:
    """Give (2, LANES, cell): each cell's height, and the share of its pores that holds oil or gas."""
    flat, curves = space.tile.flat_index(cells), volumes.curves(space)
    places = Places(flat, flat % space.tile.flattened().size, cells[:, 2], every=False)
    compartments = volumes.compartments.at(cells) if volumes.compartments else np.zeros(len(cells))
    heights, filled = np.zeros((LANES, len(cells))), np.zeros((LANES, space.tile.size), dtype=np.float32)
    for lane in range(LANES):
        rock = volumes.geometry.rock(Cells(space, lane, places), {})
        heights[lane] = rock.height
        for number, terms in enumerate(volumes.terms):
            own = rock.where(np.flatnonzero(compartments == number))
            for leg in legs_of(own, terms, volumes.down, Cutoffs(), None if curves is None else curves.of_lane(lane)):
                filled[lane, leg.rock.cells.places.cells] += leg.height * (1 - leg.all_water)
    return np.array([heights, filled[:, flat] / np.maximum(heights, 1e-9)])


def totals(wells: Wells, name: str, realizations: int) -> Array:
    """Give a volume in m³, or else a variable's mean, in each realization."""
    job, volumes = wells.job, wells.whole.booking.volumes if wells.whole.booking else None
    if volumes and name not in volumes.totals:  # such as the gas of another scenario
        return np.zeros(realizations)
    tasks = [Task(_summed, (batch,)) for batch in range(-(-realizations // LANES))]
    column = f"volume/{name}" if volumes else f"sum/{name}"
    sums = np.concatenate(wells.runner.gather("Simulating", (job, column), tasks))[:realizations]
    if not volumes:
        return sums / job.tiling_of(name).active_cells
    return (sums if volumes.layers else sums[:, :1]).reshape(len(sums), -1).sum(axis=1)


def _summed(shared: tuple[Job, str], batch: int) -> Array:
    job, column = shared
    parts: list[Any] = [space.sums.get(column, 0) for space in draw_unstored(job, batch, range(len(job.tiling.tiles)))]
    return np.asarray(sum(parts))
