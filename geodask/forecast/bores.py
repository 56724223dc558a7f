"""Where each well of a plan lies."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from geodask.errors import InputError, suggest
from geodask.flow.perforations import Bore
from geodask.forecast.keys import PlannedWell
from geodask.framework.framework import Framework
from geodask.framework.wells.results import stations_of
from geodask.io.wells.matching import folded
from geodask.numerics.arrays import Array


def other_names(name: str, groups: Sequence[Sequence[str]]) -> list[str]:
    return [other for group in groups if folded(name) in map(folded, group) for other in group]


@dataclass(frozen=True, eq=False)
class Placer:
    framework: Framework
    aliases: Sequence[Sequence[str]]
    bar: float

    def of_the_plan(self, names: Sequence[str], plan: Mapping[str, PlannedWell]) -> dict[str, Bore]:
        return {name: self._bore(f"forecast.wells.{name}", name, plan.get(name)) for name in names}

    def of_an_option(self, option: str, wells: Mapping[str, PlannedWell], known: Mapping[str, Bore]) -> dict[str, Bore]:
        """A well of the plan keeps its place and its perforations."""
        for name in [name for name in wells if name in known]:
            if given := sorted(wells[name].model_fields_set & {"x", "y", "zones", "skin"}):
                raise InputError(
                    f"options.{option}.wells.{name}.{given[0]}: this well is in the plan, so only its controls may "
                    "change. Remove the key, or give the well another name."
                )
        return {x: self._bore(f"options.{option}.wells.{x}", x, well) for x, well in wells.items() if x not in known}

    def _bore(self, key: str, name: str, well: PlannedWell | None) -> Bore:
        if not well:
            return Bore(self._path(key, name))
        if strange := [zone for zone in well.zones if zone not in self.framework.layers]:
            raise InputError(
                f"{key}.zones: there is no zone {strange[0]!r}. {suggest(strange[0], self.framework.layers)}"
            )
        if well.kind == "producer" and well.bhp > 1.5 * self.bar:
            raise InputError(f"{key}.bhp: {well.bhp:g} is far above the {self.bar:g} of flow.pressure. Give it in bar.")
        if well.x is None and well.y is None:
            return Bore(self._path(key, name), well.zones, well.skin)
        if well.x is None or well.y is None:
            raise InputError(f"{key}: a vertical well needs both x and y. Add the other.")
        place, (low, high) = np.array([[well.x, well.y]]), (np.array(x[:2]) for x in self.framework.grid.corners)
        if np.any(np.abs(self.framework.inputs.frame.from_map(place) - (low + high) / 2) > (high - low) / 2):
            raise InputError(f"{key}: ({well.x:.10g}, {well.y:.10g}) lies outside the grid. Check x and y.")
        return Bore(place, well.zones, well.skin)

    def _path(self, key: str, name: str) -> Array:
        names = {folded(each) for each in (name, *other_names(name, self.aliases))}
        for well in self.framework.wells:
            if (
                names & set(map(folded, (well.name, *well.called.values())))
                and np.isfinite(own := stations_of(well)).all()
            ):
                return own[:, :3]
        advice = suggest(name, [well.name for well in self.framework.wells]) if self.framework.wells else ""
        raise InputError(
            f"{key}: [wells] has no path for it. Give it x and y, or its other name in production.aliases."
            + f" {advice}".rstrip()
        )
