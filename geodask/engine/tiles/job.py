"""A job is all that a worker needs for any task of a run. It names no input file."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Protocol

from geodask.engine.claim import Claim
from geodask.engine.tiles.plans import PlanCache
from geodask.model.field import Field, Workspace
from geodask.model.frame import Frame
from geodask.model.grid import Box, Grid
from geodask.model.guides import Course
from geodask.model.steering import Steering
from geodask.model.tiling import Tiling
from geodask.numerics.arrays import Array
from geodask.numerics.lanes import LANES
from geodask.store.ledger import Ledger
from geodask.store.location import Location
from geodask.store.scratch import Scratch
from geodask.store.writing import open_array

_FEWEST_TASKS = 32
# So many batches take as much disk as a summary; and a task that maps holds so many realizations of a chunk.
_BATCHES_LIKE_A_SUMMARY, _MOST_SPILLED = 4, 1024
_FEWEST_RUNGS, _MOST_RUNG_VALUES = 33, 2**24
CASES, RUNGS = "cases", "scratch/rungs"


@dataclass(frozen=True)
class Output:
    """Something that is mapped."""

    name: str
    group: str | None  # that holds its realizations; None if its maps are estimated directly
    grid: Grid
    unit: str
    thresholds: tuple[float, ...] = ()
    statistics: tuple[str, ...] = ()  # its maps; left out: those of an ensemble of numbers
    categories: tuple[float, ...] = ()  # `thresholds` then lie between them
    names: tuple[str, ...] = ()  # of the categories, if the study or the logs give any

    @property
    def path(self) -> str:
        return f"{self.group}/{self.name}"

    def region(self, box: Box) -> tuple[slice, ...]:
        """Tell where a box lies in this output's arrays."""
        return box.slices[-self.grid.ndim :]


class Derived(Protocol):
    """Something that is worked out from the fields of each batch, once they are all drawn."""

    @property
    def columns(self) -> dict[str, int]:
        """These are the names and widths of the sums that `evaluate` leaves in the workspace."""

    def evaluate(self, space: Workspace) -> None: ...


class Tally(Derived, Protocol):
    """The last thing that is derived. A study may change it, and keep its fields."""

    @property
    def maps(self) -> list[str]: ...

    @property
    def variables(self) -> list[str]:
        """These are the other outputs that it makes, which a change of its parts seldom touches."""

    def rescaled(self, sums: dict[str, Array], batch: int) -> dict[str, Array]:
        """Give its sums, from those of a study that differs in nothing but factors on them."""

    def undivided(self) -> Derived:
        """Give one whose maps do not depend on how its sums are divided into parts."""


class Survey(Protocol):
    """Something that is found on a batch's whole maps, before its tiles are drawn."""

    @property
    def fields(self) -> Sequence[str]:
        """These are the surfaces that it needs."""

    def survey(self, spaces: Iterable[Workspace]) -> list[Array]:
        """It is given every tile in plan, and gives what each workspace will have among its `surveys`."""


class Estimate(Protocol):
    """Maps that need no ensemble."""

    def estimate(self, box: Box) -> dict[str, Array]:
        """Give each map, with the box's cells along the last axis."""


@dataclass
class TileWork:
    """What a product adds to the work on the grid. Fields are drawn in the order in which they are added."""

    outputs: list[Output] = field(default_factory=list)
    fields: dict[str, Field] = field(default_factory=dict)
    derived: list[Derived] = field(default_factory=list)
    surveys: dict[str, Survey] = field(default_factory=dict)
    estimates: dict[str, Estimate] = field(default_factory=dict)
    tilings: dict[str, Tiling] = field(default_factory=dict)  # of fields that may have only some of the layers
    grid: tuple[Tiling, str, Frame | None] | None = None  # with its unit and frame, from the product that lays it out
    tally: Tally | None = None  # one of `derived`
    steering: Steering | None = None  # of its total, over which the realizations should spread evenly


@dataclass(frozen=True, eq=False)
class Job:
    claim: Claim
    tiling: Tiling
    unit: str
    frame: Frame | None  # None where x and y are all the coordinates that the store needs
    realizations: int
    kept: int
    quantiles: tuple[float, ...]
    fields: dict[str, Field]
    derived: list[Derived]
    outputs: dict[str, Output]
    estimates: dict[str, Estimate]
    tilings: dict[str, Tiling]
    surveys: dict[str, Survey] = field(default_factory=dict)
    is_scenario: bool = False  # so that its maps are mixed with others'
    tally: Tally | None = None
    steering: Steering | None = None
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
    def keeps_few(self) -> bool:
        return self.kept < self.realizations

    @property
    def _batches_for_a_task(self) -> int:
        return len(self.tiling.tiles) * self.batches // _FEWEST_TASKS

    @property
    def is_spilled(self) -> bool:
        """Realizations that are not kept wait in the scratch for their maps, unless summaries would take less room."""
        is_small = min(2 * self._batches_for_a_task, self.batches) <= _BATCHES_LIKE_A_SUMMARY
        return self.keeps_few and is_small and self.realizations <= _MOST_SPILLED

    @property
    def is_summarized(self) -> bool:
        return self.keeps_few and not self.is_spilled

    @property
    def surfaces(self) -> dict[str, Field]:
        return {name: own for name, own in self.fields.items() if own.grid.ndim == 2}

    def course(self, batch: int, fields: dict[str, Field]) -> Course:
        return self.steering.course(batch, fields) if self.steering and self.steering.weights else Course()

    def rungs(self, name: str) -> int:
        """Give how many of each cell's values wait for the quantiles of a mixture, if the store lacks some."""
        output = self.outputs[name]
        if not (self.is_scenario and self.keeps_few and output.group) or output.categories:
            return 0
        affordable = 0 if self.is_summarized else _MOST_RUNG_VALUES // output.grid.size
        return min(self.realizations, max(_FEWEST_RUNGS, affordable))

    def batch_groups(self) -> list[range]:
        """Give the batches that one task draws for a tile: enough to pay for its plan, and for its summary."""
        share = self._batches_for_a_task
        size = min(max(2 * share, _BATCHES_LIKE_A_SUMMARY), 128) if self.is_summarized else min(max(share, 1), 8)
        return [range(first, min(first + size, self.batches)) for first in range(0, self.batches, size)]

    @cached_property
    def scratch(self) -> Scratch:
        return Scratch(self.store)

    @cached_property
    def ledger(self) -> Ledger:
        columns: dict[str, int] = {}
        for name, simulated in self.fields.items():
            columns |= {f"sum/{name}": 1, **simulated.columns}
        for derived in self.derived:
            columns |= derived.columns
        return Ledger(self.store, columns, LANES)

    def box_of(self, name: str, tile_number: int) -> Box | None:
        """Give the cells of an output that this tile writes. Of a surface, only one tile in a column writes any."""
        tile = self.tiling.tiles[tile_number]
        is_surface = self.tiling_of(name).domain.grid.ndim < self.tiling.domain.grid.ndim
        return None if is_surface and tile not in self.tiling.lowest_tiles else self.part_of(name, tile)

    def part_of(self, name: str, tile: Box) -> Box:
        """Give a tile in the cells of a field's own grid."""
        own = self.tiling_of(name)
        return tile if own is self.tiling else tile.with_layers(own.domain.grid.box.counts[2])

    def tiling_of(self, name: str) -> Tiling:
        own = self.tilings.get(name)
        return own or self.tiling.in_dimensions((self.outputs.get(name) or self.fields[name]).grid.ndim)

    def array(self, path: str) -> Any:
        return self.plans.remember(("array", path), lambda: open_array(self.store / path))
