"""What errors of time and of velocity do to the increments of the horizons that are converted."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from geodask.framework.horizons.conversion import Conversion
from geodask.framework.keys import HorizonSection
from geodask.geometry.faults import nearest_of
from geodask.geometry.maps import interpolate
from geodask.geometry.velocities import Cake, Mapped
from geodask.model.grid import Grid
from geodask.model.variogram import Variogram
from geodask.numerics.arrays import Array
from geodask.simulation.increments import Increment, Moved, Source

_LEAST = 0.1  # metres of error, which let picks tell a velocity although no surface meets them all


@dataclass(frozen=True, eq=False)
class Converting:
    """A conversion on the box of a structure. Its maps are flat, and have no blanks."""

    cake: Cake
    grid: Grid
    mapped: Mapped
    central: Array

    @classmethod
    def of(cls, conversion: Conversion, grid: Grid, centres: Array) -> "Converting":
        """A blank has the interval that is nearest to it."""

        def filled(values: Array) -> Array:
            return nearest_of(values.reshape(centres.shape[:2]), np.isfinite(values).reshape(centres.shape[:2])).ravel()

        mapped, times, above = conversion.mapped(centres.reshape(-1, 2)), {}, np.array(0.0)
        for number, own in mapped.times.items():
            times[number] = above = above + filled(own - above)
        velocities = {number: filled(own) for number, own in mapped.velocities.items()}
        return cls(conversion.cake, grid, Mapped(times, velocities), conversion.central)

    def _changes(self, mapped: Mapped, numbers: Array, before: Mapped, points: int) -> dict[int, Array]:
        new, old = (
            self.cake.increments(mapped, numbers, points),
            self.cake.increments(before, self.central[:, None], points),
        )
        return {horizon: new[horizon] - old[horizon] for horizon in new}

    def at(self, points: Array) -> Moved:
        places, shape = (points - self.grid.origin) / self.grid.spacing, self.grid.shape[::-1]
        places = places.clip(0, np.array(self.grid.shape) - 1)
        mapped = Mapped(*({n: interpolate(x.reshape(shape), places) for n, x in maps.items()} for maps in self.mapped))
        return _Converted(self, mapped, len(points))

    def _rates(self, mapped: Mapped, numbers: Array) -> dict[int, Array]:
        changes = self._changes(mapped, numbers[:, None], self.mapped, self.grid.size)
        return {n: own.reshape(self.grid.shape[::-1]) for n, own in changes.items() if np.abs(own).max() > 1e-9}

    def by_time(self, horizon: int) -> dict[int, Array]:
        """Give how each increment (y, x) changes with 1 ms of a horizon's time."""
        times = {n: own + (n == horizon) for n, own in self.mapped.times.items()}
        return self._rates(self.mapped._replace(times=times), self.central)

    def by_velocity(self, horizon: int) -> dict[int, Array]:
        """Likewise with 1 m/s of the velocity above it."""
        row = next(layer.first for layer in self.cake.layers if layer.horizon == horizon)
        return {horizon: np.zeros(self.grid.shape[::-1])} | self._rates(
            self.mapped, self.central + (np.arange(len(self.central)) == row)
        )


@dataclass(frozen=True, eq=False)
class _Converted:
    converting: Converting
    mapped: Mapped
    points: int

    def __call__(self, numbers: Array, terms: Array) -> dict[int, Array]:
        return self.converting._changes(self.mapped, numbers, self.mapped, self.points)


@dataclass(frozen=True, eq=False)
class ConvertedErrors:
    """The horizons' errors are first modelled in depth, like any others, and then shared out."""

    conversion: Conversion
    converting: Converting
    sections: Sequence[HorizonSection]
    time_stds: Mapping[int, Array]  # those that are given, as maps on the box
    velocity_stds: Mapping[int, Array]
    picked: Sequence[int]  # the horizons that have picks

    @cached_property
    def _of_times(self) -> dict[int, Source]:
        given = {number: std for number, std in self.time_stds.items() if std.any()}
        return {number: Source(std=std, shares=self.converting.by_time(number)) for number, std in given.items()}

    def _by_times(self, number: int) -> Array:
        parts = [(each.shares.get(number, 0) * each.std) ** 2 for each in self._of_times.values()]
        return np.sqrt(sum(parts, np.zeros(self.converting.grid.shape[::-1])))

    def in_depth(self, stds: Sequence[Array | None]) -> tuple[list[HorizonSection], list[Array | None]]:
        """Give the sections and the errors that surfaces in depth would have."""
        sections, found = list(self.sections), list(stds)
        for layer in self.conversion.cake.layers:
            number, is_moved = layer.horizon, self.conversion.is_drawn(layer) or layer.horizon in self.conversion.free
            is_picked, std = number in self.picked, found[number]
            if number in self.velocity_stds:
                std = np.hypot(
                    self.velocity_stds[number] * self.converting.by_velocity(number)[number], self._by_times(number)
                )
            elif std is None and not is_picked and (is_moved or self._by_times(number).any()):
                std = self._by_times(number)
            if std is not None and is_picked and is_moved:
                std = np.maximum(std, _LEAST * self.conversion.cake.metre)
            keys = {"holds": "depth", "std": None if std is None else float(std.max())}
            sections[number], found[number] = sections[number].model_copy(update=keys), std
        return sections, found

    def shared_out(
        self, increments: Sequence[Increment], models: Sequence[Variogram]
    ) -> tuple[list[Increment], dict[int, Source]]:
        """Give the increments with the error of their velocity alone, and the errors of the times."""
        found = list(increments)
        for layer in self.conversion.cake.layers:
            number, own = layer.horizon, increments[layer.horizon]
            keeps_level = own.has_level and not (own.posterior and self.conversion.is_drawn(layer))
            found[number] = own = replace(own, has_level=keeps_level or number in self.conversion.free)
            if layer.gradient is not None:
                found[number] = self._of_the_velocity(number, own)
        return found, {number: replace(each, models=[models[number]]) for number, each in self._of_times.items()}

    def _of_the_velocity(self, number: int, own: Increment) -> Increment:
        rates, by_times = self.converting.by_velocity(number), self._by_times(number)
        rate = np.maximum(rates.pop(number), 1e-9)
        if own.posterior:
            left = 1 - np.mean(by_times**2) / own.scales(None)[0] ** 2
            std = own.std * rate / rate.mean() * np.sqrt(max(left, 0.25))
        else:
            std = np.sqrt(np.maximum(own.std**2 - by_times**2, 0))
            std = np.maximum(std * (std > 1e-6), _LEAST * self.conversion.cake.metre * own.has_level)
        shares = {other: each / rate for other, each in rates.items()}
        return replace(own, std=std, models=own.models if std.any() else (), shape=rate / rate.mean(), shares=shares)
