"""A field's means by volume, and the mean Sw of the rock that holds the oil. They replace the plain means of cells."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from geodask.engine.products import Product
from geodask.engine.results import Run
from geodask.engine.tiles.job import TileWork
from geodask.model.units import FRACTIONS, plain_unit
from geodask.numerics.arrays import Array
from geodask.properties.properties import Properties
from geodask.reserves.averages import ByVolume
from geodask.reserves.saturation import ByHeight
from geodask.reserves.terms import Simulated
from geodask.reserves.volumes import Volumes
from geodask.volumes.booking import Booking


@dataclass(frozen=True, eq=False)
class Averages(Product):
    properties: Properties
    booking: Booking | None

    @cached_property
    def _saturations(self) -> dict[str, list[int]]:
        """The compartments in which each variable is Sw."""
        found: dict[str, list[int]] = {}
        for number, terms in enumerate(self.booking.volumes.terms if self.booking else ()):
            if isinstance(term := terms["water_saturation"], ByHeight):
                found.setdefault(term.name, []).append(number)
            elif isinstance(term, Simulated) and self.booking and self.booking.volumes.layers:
                found.setdefault(term.variable, []).append(number)
        return found

    @cached_property
    def _codes(self) -> dict[str, Array | None]:
        wholes = self.properties.wholes.items()
        return {name: whole.codes for name, whole in wholes if whole.zone_parts and name not in self._saturations}

    def tile_work(self) -> TileWork:
        if not (self._codes and (framework := self.properties.framework) and framework.zonation):
            return TileWork()
        net = self.booking.reservoir.net.of_variables if self.booking else {}
        return TileWork(derived=[ByVolume(framework.zonation.geometry, self._codes, net)])

    def add_results(self, run: Run) -> None:
        means = {}
        for name, codes in self._codes.items():
            sums = run.sums[f"by_volume/{name}"]
            if codes is None:
                means[f"{name}_mean"] = _ratio(*sums.T)
            else:
                means |= {
                    f"{name}_{code:g}_share": _ratio(own, sums.sum(axis=1))
                    for code, own in zip(codes, sums.T, strict=True)
                }
        for name, compartments in self._saturations.items():
            assert self.booking is not None
            filled, pores = (_in_the_legs(step, compartments, self.booking.volumes, run) for step in (3, 2))
            scale = FRACTIONS.get(plain_unit(self.properties.readings.sections[name].unit), 1.0)
            means[f"{name}_mean"] = (1 - _ratio(filled, pores)) / scale
        for name, values in means.items():
            totals = run.results.groups["totals"].arrays
            totals[name] = totals[name][0], values, totals[name][2]


def _ratio(part: Array, whole: Array) -> Array:
    return part / np.where(whole > 0, whole, np.inf)


def _in_the_legs(step: int, compartments: list[int], volumes: Volumes, run: Run) -> Array:
    table = np.sum([run.sums[f"volume/{each.chain[step]}"] for each in volumes.fluids], axis=0).reshape(
        -1, *volumes.shape
    )
    return np.asarray((table if volumes.layers else table[:, :1])[:, :, compartments].sum(axis=(1, 2, 3, 4)))
