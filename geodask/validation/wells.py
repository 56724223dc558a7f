"""A study's wells, and the study as it would be without some of them."""

from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from geodask.engine.claim import Claim
from geodask.engine.comparison import place_text
from geodask.engine.runner import Runner
from geodask.engine.tiles.job import Job
from geodask.errors import InputError, collected_warnings, concerning, warn
from geodask.framework.framework import Framework
from geodask.framework.wells.well import Well
from geodask.inputs.keys import DataSection
from geodask.io.names import well_columns
from geodask.io.tables.table import Table
from geodask.io.wells.columns import WellTable
from geodask.io.wells.matching import folded
from geodask.numerics.arrays import Array
from geodask.pipeline import Prepared, prepare_on
from geodask.store.location import Location

_SAME_PLACE = 1e-3  # in the coordinates' unit
_NOWHERE = 1e30  # in place of a missing coordinate, since a KD-tree takes no NaN


@dataclass(frozen=True, eq=False)
class Wells:
    """A study's wells: those of [wells] in a field, and otherwise the samples' names for them or their positions."""

    whole: Prepared
    framework: Framework
    job: Job  # which draws the study's realizations. Its store is never opened
    runner: Runner

    @classmethod
    def of(cls, whole: Prepared, runner: Runner) -> "Wells":
        job = whole.plan.job(Claim.on(Location.of(whole.source.default_store)))
        if not (whole.framework and job and job.realizations):
            raise InputError(
                f"{whole.source.path} simulates nothing on a grid, so there is no range to test. "
                "`geodask run` cross-validates kriging."
            )
        return cls(whole, whole.framework, job, runner)

    def without(self, names: Collection[str]) -> "Wells":
        """Infer everything again from the other wells, on the same grid."""
        source, kept = self.whole.source, [well for well in self.framework.wells if well.name not in names]
        inputs = replace(
            self.whole.inputs, is_hidden=lambda table, data: np.isin(self.of_rows(table, data), list(names))
        )
        with collected_warnings(), concerning(str(source.path)):
            framework = replace(self.framework.with_wells(kept, self.runner), inputs=inputs)
            return Wells.of(prepare_on(framework, source, inputs, self.runner), self.runner)

    @property
    def are_of_a_field(self) -> bool:
        return bool(self.framework.wells)

    @cached_property
    def tables(self) -> list[tuple[Table, DataSection]]:
        study = self.whole.source.study
        sections = [data for section in study.variables.values() if (data := section.data or study.data)]
        return [(self.whole.inputs.table(data), data) for data in sections]

    @cached_property
    def names(self) -> list[str]:
        if self.are_of_a_field:
            return [well.name for well in self.framework.wells]
        for table, data in self.tables:
            if (
                data.z
                and not well_columns(table.frame)
                and len(np.unique(_places(table, data), axis=0)) > len(table.lines) / 2
            ):
                warn(
                    f"{table.path} has no column 'well', so each position is left out alone. If its wells are "
                    "deviated, their other readings make the test too easy: add the column."
                )
        of_rows = [name for table, data in self.tables for name in self.of_rows(table, data).tolist()]
        return [name for name in dict.fromkeys(of_rows) if name]

    @cached_property
    def _named_places(self) -> tuple[Array, Array]:
        """Give the positions at which a well's name is known, and those names."""
        if self.are_of_a_field:
            found = [
                (place[:2], well.name)
                for well in self.framework.wells
                for place in [*(pick.position for pick in well.picks), *self._logged_places(well)]
            ]
        else:
            found = [row for each in self.tables for row in zip(_places(*each), self._own_names(each[0]), strict=True)]
        found = [(place, name) for place, name in found if name and np.isfinite(place).all()]
        return np.reshape([place for place, _ in found], (-1, 2)), np.array([name for _, name in found] + [""])

    @cached_property
    def _same_wells(self) -> dict[str, str]:
        """Give each folded name its well. A later table's name at an earlier table's well is that same well."""
        wells: dict[str, str] = {}
        known, owners = np.empty((0, 2)), np.array([""])
        for table, data in self.tables:
            stated, places = _stated_names(table), np.nan_to_num(_places(table, data), nan=_NOWHERE)
            there = owners[KDTree(known).query(places, distance_upper_bound=_SAME_PLACE)[1]]
            for name in filter(None, dict.fromkeys(stated.tolist())):
                [(commonest, _)] = Counter(there[stated == name].tolist()).most_common(1)
                wells.setdefault(folded(name), commonest or name)
            is_known = (stated != "") & (places != _NOWHERE).all(axis=1)
            known = np.vstack([known, places[is_known]])
            owners = np.array([*owners[:-1], *(wells[folded(name)] for name in stated[is_known]), ""])
        return wells

    def _own_names(self, table: Table) -> list[str]:
        return [self._same_wells.get(folded(name), "") for name in _stated_names(table).tolist()]

    def _logged_places(self, well: Well) -> Array:
        pieces = self.framework.zonation.pieces.get(well) if self.framework.zonation else None
        return np.empty((0, 2)) if pieces is None else pieces.positions[::10]

    def of_rows(self, table: Table, data: DataSection) -> Array:
        """Give the well of each row. In a field, a row that lies at none of its wells has ""."""
        stated, places = _stated_names(table), _places(table, data)
        known, names = self._named_places
        reach = max(self.framework.domain.grid.spacing[:2]) if self.are_of_a_field else _SAME_PLACE
        nearest = names[KDTree(known).query(np.nan_to_num(places), distance_upper_bound=reach)[1]]
        if self.are_of_a_field:
            own = {folded(name): name for name in self.names}
            return np.array([own.get(folded(name), near) for name, near in zip(stated, nearest, strict=True)])
        rows = zip(self._own_names(table), nearest, places, strict=True)
        return np.array([name or near or place_text(at) * bool(np.isfinite(at).all()) for name, near, at in rows])


# Each scenario's wells, with its number of realizations. A study without scenarios has one entry.
Dealt = dict[Wells, int]


def _places(table: Table, data: DataSection) -> Array:
    return np.column_stack([table.numbers(data.x), table.numbers(data.y)])


def _stated_names(table: Table) -> Array:
    columns = well_columns(table.frame)
    return WellTable(table, "m").labels(columns[0]) if columns else np.full(len(table.lines), "")
