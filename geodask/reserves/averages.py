"""Sums of variables by the volume of their cells, which in a field differ."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from geodask.model.field import Workspace
from geodask.numerics.arrays import Array
from geodask.numerics.lanes import LANES
from geodask.numerics.sums import sum_by_code, sum_each
from geodask.reserves.rock import BetweenHorizons, Cornered


@dataclass(frozen=True, eq=False)
class ByVolume:
    geometry: BetweenHorizons | Cornered
    codes: Mapping[str, Array | None]  # of each variable
    net: Mapping[str, str]  # for those that describe the net rock alone, the variable that is its share

    @property
    def columns(self) -> dict[str, int]:
        """A variable of numbers has its sum and its volume; one of categories has each one's volume."""
        return {f"by_volume/{name}": 2 if codes is None else len(codes) for name, codes in self.codes.items()}

    def evaluate(self, space: Workspace) -> None:
        sums = {name: np.zeros((LANES, width)) for name, width in zip(self.codes, self.columns.values(), strict=True)}
        for lane in range(LANES):
            volumes = self.geometry.cell_volumes(space, lane)
            volumes = (volumes if space.active is None else np.where(space.active, volumes, 0)).ravel()
            for name, codes in self.codes.items():
                values = space.values[name][lane].reshape(1, -1)
                if codes is not None:
                    sums[name][lane] = sum_by_code(volumes, values, codes)
                    continue
                own = volumes * space.values[self.net[name]][lane].ravel() if name in self.net else volumes
                sums[name][lane] = sum_each(values, own)[0], sum_each(own[None])[0]
        space.sums |= {f"by_volume/{name}": each for name, each in sums.items()}
