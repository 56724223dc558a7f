"""A job is all that a worker needs for any task of a run. It names no input file."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from geodask.engine.claim import Claim
from geodask.engine.plans import PlanCache
from geodask.kriging.fields import KrigedField
from geodask.model.grid import Box, Grid
from geodask.model.tiling import Tiling
from geodask.numerics.lanes import LANES
from geodask.reserves.volumes import Volumes
from geodask.simulation.field import Field
from geodask.store.ledger import Ledger
from geodask.store.location import Location
from geodask.store.scratch import Scratch
from geodask.store.writing import open_array
from geodask.study.prepare import Prepared

_FEWEST_TASKS = 32


@dataclass(frozen=True)
class Output:
    """Something that is mapped."""

    name: str
    group: str | None  # that holds its realizations; None if it is kriged
    grid: Grid
    unit: str
    thresholds: tuple[float, ...]
    statistics: tuple[str, ...]  # its maps
    categories: tuple[float, ...] = ()  # `thresholds` then lie between them

    @property
    def path(self) -> str:
        return f"{self.group}/{self.name}"

    def region(self, box: Box) -> tuple[slice, ...]:
        """Where a box lies in this output's arrays."""
        return box.slices[-self.grid.ndim :]


@dataclass(frozen=True, eq=False)
class Job:
    claim: Claim
    tiling: Tiling
    unit: str
    realizations: int
    kept: int
    quantiles: tuple[float, ...]
    fields: dict[str, Field]
    volumes: Volumes | None
    outputs: dict[str, Output]
    estimates: dict[str, KrigedField]
    plans: PlanCache = field(default_factory=PlanCache)

    @property
    def store(self) -> Location:
        return self.claim.store

    @property
    def ensembles(self) -> dict[str, Output]:
        return {name: output for name, output in self.outputs.items() if output.group}

    @property
    def batches(self) -> int:
        return -(-self.realizations // LANES)

    @property
    def is_summarized(self) -> bool:
        """Whether the maps come from summaries, because not every realization is stored."""
        return self.kept < self.realizations

    def batch_groups(self) -> list[range]:
        """The batches that one task draws for a tile: enough to pay for its plan, and for its summary."""
        share = len(self.tiling.tiles) * self.batches // _FEWEST_TASKS
        size = min(max(2 * share, 4), 128) if self.is_summarized else min(max(share, 1), 8)
        return [range(first, min(first + size, self.batches)) for first in range(0, self.batches, size)]

    @cached_property
    def scratch(self) -> Scratch:
        return Scratch(self.store)

    @cached_property
    def ledger(self) -> Ledger:
        columns: dict[str, int] = {}
        for name, simulated in self.fields.items():
            columns |= {f"sum/{name}": 1, **simulated.columns}
        columns |= self.volumes.columns if self.volumes else {}
        return Ledger(self.store, columns, LANES)

    def box_of(self, name: str, tile_number: int) -> Box | None:
        """The cells of an output that this tile writes. Of a surface, only one tile in a column writes any."""
        tile = self.tiling.tiles[tile_number]
        if self.tiling_of(name) is self.tiling:
            return tile
        return tile.flattened() if tile in self.tiling.lowest_tiles else None

    def tiling_of(self, name: str) -> Tiling:
        return self.tiling.in_dimensions((self.outputs.get(name) or self.fields[name]).grid.ndim)

    def array(self, path: str) -> Any:
        return self.plans.remember(("array", path), lambda: open_array(self.store / path))


def build_job(prepared: Prepared, claim: Claim) -> Job:
    study, tiling, volumes, outputs = prepared.study, prepared.tiling, prepared.volumes, {}
    assert tiling is not None and study.grid is not None
    count, fields = prepared.realizations, prepared.ensemble.fields
    kept = count if study.keep in (None, "all") else min(study.keep, count)
    statistics = ("mean", "std", "quantile") + ("quantile_error",) * (kept < count)
    for name, section in study.variables.items():
        thresholds = tuple(sorted(set(section.thresholds)))
        if name in prepared.estimates:
            maps = ("estimate", "variance") + ("exceedance",) * section.has_classes
            outputs[name] = Output(
                name, None, prepared.estimates[name].domain.grid, section.unit, thresholds * section.has_classes, maps
            )
        elif (codes := getattr(fields[name], "codes", None)) is not None:
            between, maps = tuple((codes[:-1] + 0.5).tolist()), ("probability", "most_likely")
            outputs[name] = Output(
                name, "realizations", fields[name].grid, section.unit, between, maps, tuple(codes.tolist())
            )
        else:
            maps = statistics + ("exceedance",) * bool(thresholds)
            outputs[name] = Output(name, "realizations", fields[name].grid, section.unit, thresholds, maps)
    grid = tiling.domain.grid
    for name in volumes.maps if volumes and tiling.tile[2] == grid.box.counts[2] else ():
        outputs[name] = Output(name, "derived", grid.areal(), study.grid.unit, (), statistics)
    quantiles = tuple(sorted(set(study.quantiles)))
    return Job(claim, tiling, study.grid.unit, count, kept, quantiles, fields, volumes, outputs, prepared.estimates)
