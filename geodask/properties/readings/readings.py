"""What the wells and tables say of each variable, with its keys."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from geodask.inputs.keys import DataSection
from geodask.model.samples import rows_in
from geodask.numerics.arrays import Array
from geodask.properties.keys.variable import VariableSection
from geodask.properties.readings.logs import Logs


class Roles(NamedTuple):
    """What the volume makes of the variables, as far as that bears on reading them."""

    fractions: Sequence[str] = ()
    saturations: Sequence[str] = ()
    facies: Sequence[str] = ()
    down: int | None = None  # −1 if z is an elevation; None if there is no volume


class Hung(NamedTuple):
    """A surface that is another one plus or minus a thickness."""

    parent: str
    thickness: str
    sign: int


@dataclass(frozen=True, eq=False)
class Readings:
    """Each step of interpretation gives a new one, with more of the keys filled in."""

    data: DataSection | None  # the study's own table
    written: Mapping[str, VariableSection]  # as the study has them
    sections: Mapping[str, VariableSection]
    raw: Mapping[str, Logs] = field(default_factory=dict)  # as they were read
    logs: Mapping[str, Logs] = field(default_factory=dict)  # by variable; those of one table are one object
    hung: Mapping[str, Hung] = field(default_factory=dict)
    idle: frozenset[tuple[str, int]] = frozenset()  # the variables that are not drawn in a zone, by its number

    @classmethod
    def unread(cls, data: DataSection | None, variables: Mapping[str, VariableSection]) -> "Readings":
        return cls(data, variables, variables)

    def data_of(self, name: str) -> DataSection | None:
        return self.sections[name].data or self.data

    def having(self, name: str, section: VariableSection) -> "Readings":
        return replace(self, sections={**self.sections, name: section})

    def changing(self, name: str, **keys: object) -> "Readings":
        return self.having(name, self.sections[name].model_copy(update=keys))

    def without_refusals(self) -> "Readings":
        """`within = false` and `correlate_with = false` stop a default. After that, they are like no key."""
        readings = self
        for name, section in self.sections.items():
            if section.within == "":
                readings = readings.changing(name, within=None)
            if section.correlate_with == []:
                readings = readings.changing(name, correlate_with=None)
        return readings

    def with_logs(self, logs: Logs) -> "Readings":
        """Put them in the place of their earlier form."""
        own = {name: logs for name in logs.values if self.logs.get(name, logs).groups is logs.groups}
        return replace(self, logs={**self.logs, **own})

    def blocked_at(self, name: str, cells: Array) -> Array:
        """Give a variable's mean, or its commonest category, in some cells. It is NaN in those without a reading."""
        logs = self.logs[name]
        values = logs.commonest(name) if self.sections[name].is_categorical else logs.blocked(name)
        return np.asarray(np.r_[values, np.nan][rows_in(logs.of_cells(logs.cells), cells)])
