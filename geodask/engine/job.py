"""A job is all that a worker needs for any task of a run. It names no input file."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from geodask.engine.plans import PlanCache
from geodask.model.grid import Box, Grid
from geodask.model.tiling import Tiling
from geodask.numerics.lanes import LANES
from geodask.reserves.volumes import Volumes
from geodask.simulation.field import GaussianField
from geodask.store.ledger import Ledger
from geodask.store.location import Location
from geodask.store.writing import open_array
from geodask.study.prepare import Prepared


@dataclass(frozen=True)
class Output:
    """An ensemble of fields that is stored and mapped."""

    name: str
    group: str
    grid: Grid
    unit: str
    thresholds: tuple[float, ...]

    @property
    def path(self) -> str:
        return f"{self.group}/{self.name}"

    @property
    def statistics(self) -> tuple[str, ...]:
        return ("mean", "std", "quantile", "exceedance") if self.thresholds else ("mean", "std", "quantile")

    def region(self, box: Box) -> tuple[slice, ...]:
        """Where a box lies in this output's arrays."""
        return box.slices[-self.grid.ndim :]


@dataclass(frozen=True, eq=False)
class Job:
    store: Location
    tiling: Tiling
    realizations: int
    quantiles: tuple[float, ...]
    fields: dict[str, GaussianField]
    volumes: Volumes | None
    outputs: dict[str, Output]
    plans: PlanCache = field(default_factory=PlanCache)

    @property
    def batches(self) -> int:
        return -(-self.realizations // LANES)

    @cached_property
    def ledger(self) -> Ledger:
        columns = {f"{kind}/{name}": 1 for name in self.fields for kind in ("sum", "score_sum")}
        columns |= dict.fromkeys(self.volumes.totals if self.volumes else (), 1)
        return Ledger(self.store, columns, LANES)

    def array(self, path: str) -> Any:
        return self.plans.remember(("array", path), lambda: open_array(self.store / path))


def build_job(prepared: Prepared, store: Location) -> Job:
    study, outputs = prepared.study, {}
    for name, simulated in prepared.fields.items():
        section = study.variables[name]
        thresholds = tuple(sorted(set(section.thresholds)))
        outputs[name] = Output(name, "realizations", simulated.grid, section.unit, thresholds)
    quantiles = tuple(sorted(set(study.quantiles)))
    return Job(store, prepared.tiling, study.realizations, quantiles, prepared.fields, prepared.volumes, outputs)
