"""A synthetic faulted field and the seismic interpretation of it, made with none of geodask's models.

Its errors are heaps of round bumps of many sizes. Its faults dip and curve, their throws are lopsided triangles, and
their true places wander along the strike. The interpreted times are blurred across them, or blank.
"""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import ndimage

from geodask.io.maps.irap import write_irap
from geodask.numerics.arrays import Array

SIZE, STEP = np.array([5000.0, 4000.0]), 25.0
CREST, CONTACT, CONTACT_ERROR, SHRINKAGE = 2000.0, 2055.0, 5.0, 1.3
TIME_STDS, VELOCITY_STDS, RANGE, THROW_STD, POSITION_STD = (2.0, 2.0), (8.0, 120.0), 2200.0, 4.0, 40.0
X, Y = np.meshgrid(*(np.arange(0, size + 1, STEP) for size in SIZE))


def _bumps(random: np.random.Generator, reach: float) -> Array:
    """Give a map with a variance of 1, whose correlation fades at about `reach`."""
    count, span = int(60 * SIZE.prod() / reach**2) + 40, SIZE + 2 * reach
    (x, y), widths = (random.uniform(size=(count, 2)) * span - reach).T, reach / 4 * random.lognormal(0, 0.35, count)
    along, across = (
        np.exp(-(((at - own[:, None]) / widths[:, None]) ** 2) / 2) for at, own in ((X[0], x), (Y[:, 0], y))
    )
    heights = random.choice([-1, 1], count) / widths * np.sqrt(span.prod() / count / np.pi)
    return np.asarray((across.T * heights) @ along)


class Fault(NamedTuple):
    along: Array  # maps: from −1 to 1 between its tips, and the distance to its left at the crest's depth
    across: Array
    throws: Array
    run: float

    def sides(self, depths: Array | float, cells: tuple = np.s_[:, :]) -> Array:
        return np.sign(self.across[cells] - self.run * (depths - CREST))

    def offsets(self) -> Array:
        return self.throws / 2 * np.exp(-np.abs(self.across) / 900)


class FaultedField:
    def __init__(self, seed: int) -> None:
        self.random = random = np.random.default_rng(seed)
        self.contact, self.sticks = CONTACT + random.uniform(-1, 1) * CONTACT_ERROR, list[Array]()
        self.velocities = random.uniform(2100, 2700), random.uniform(2900, 3600)
        centre, radii = SIZE * random.uniform(0.45, 0.55, 2), SIZE * random.uniform(0.28, 0.36, 2)
        self.dome = (
            CREST
            + 55 * (((X - centre[0]) / radii[0]) ** 2 + ((Y - centre[1]) / radii[1]) ** 2)
            + 4 * _bumps(random, 1500)
        )
        self.thickness = random.uniform(28, 45) * np.exp(0.1 * _bumps(random, 3000))
        strike = random.uniform(0, np.pi)
        self.mapped, self.true = zip(*(self._fault(centre, strike, place) for place in (-850, 0, 850)), strict=True)
        first, second = (std * _bumps(random, RANGE) for std in TIME_STDS)
        upper, lower = (
            own + std * _bumps(random, RANGE) for own, std in zip(self.velocities, VELOCITY_STDS, strict=True)
        )
        self.top = upper * (self.dome / self.velocities[0] + first / 2000)
        self.height = lower * (self.thickness / self.velocities[1] + (second - first) / 2000)
        sheets = np.array([0.6 * shared + 0.8 * _bumps(random, 1200) for shared in [_bumps(random, 2500)] * 8])
        self.porosities = random.uniform(0.17, 0.26) * np.exp(0.16 * sheets)

    def _fault(self, centre: Array, strike: float, place: float) -> tuple[Fault, Fault]:
        random = self.random
        strike, half, bow = strike + random.normal(0, 0.12), random.uniform(1000, 2000), random.normal(0, 100)
        ahead, left = np.array([np.cos(strike), np.sin(strike)]), np.array([-np.sin(strike), np.cos(strike)])
        middle, offsets = centre + (place + random.normal(0, 100)) * left, np.stack([X, Y], axis=-1)
        along, across = (offsets - middle) @ ahead / half, (offsets - middle) @ left
        throw, peak = random.choice([-1, 1]) * random.uniform(20, 50), random.uniform(-0.3, 0.3)
        run, shape = (
            np.sign(throw) / np.tan(np.radians(random.uniform(55, 75))),
            np.interp(along, [-1, peak, 1], [0, 1, 0]),
        )
        ends, depths = np.linspace(-1, 1, 9)[:, None, None], np.array([1900.0, 2200.0])[:, None]
        places = middle + ends * half * ahead + (bow * ends**2 + run * (depths - CREST)) * left
        self.sticks.append(np.concatenate([places, np.broadcast_to(depths, (9, 2, 1))], axis=2))
        wander = POSITION_STD * (0.9 * random.normal() + 0.6 * np.sin(2.5 * along + random.uniform(0, 7)))
        error = THROW_STD * random.uniform(-1, 1) * np.sqrt(3) * np.sqrt(shape)
        mapped = Fault(along, across - bow * along**2, throw * shape, run)
        return mapped, mapped._replace(across=mapped.across - wander, throws=mapped.throws + error)

    def _rock(self, cells: tuple, depths: Array) -> tuple[Array, Array, Array]:
        """Give the share of the way down the reservoir, the porosity and Sw, at depths under some nodes."""
        top = self.top[cells] + sum(fault.sides(depths, cells) * fault.offsets()[cells] for fault in self.true)
        shares = (depths - top) / self.height[cells]
        porosity = self.porosities[(8 * shares.clip(0, 0.999)).astype(int), *cells]
        water = 0.12 + 0.88 / np.sqrt(1 + np.maximum(self.contact - depths, 0) * (porosity / 0.2) ** 3)
        return shares, porosity, water

    def volumes(self) -> tuple[float, float]:
        """Give the oil in place and the rock above the contact."""
        cells, oil, rock = np.nonzero(self.top < self.contact + 60), 0.0, 0.0
        for depth in np.arange(self.contact - 0.25, self.top.min() - 60, -0.5):
            shares, porosity, water = self._rock(cells, depth)
            is_inside = (shares > 0) & (shares < 1)
            oil, rock = oil + (porosity * (1 - water))[is_inside].sum(), rock + is_inside.sum()
        return oil * STEP**2 / 2 / SHRINKAGE, rock * STEP**2 / 2

    def _interpreted(self, depths: Array) -> Array:
        return ndimage.gaussian_filter(
            depths + sum(f.sides(depths) * f.offsets() for f in self.mapped), 1.2, mode="nearest"
        )

    def _logs(self, name: str, places: Array, depths: Array) -> pd.DataFrame:
        """A well is read at the nearest node, along the dip that the top has there."""
        nodes = np.round(places / STEP).astype(int)
        cells = (nodes[:, 1], nodes[:, 0])
        slopes = np.column_stack([np.gradient(self.top, STEP, axis=axis)[cells] for axis in (1, 0)])
        shares, porosity, water = self._rock(cells, depths - (slopes * (places - STEP * nodes)).sum(axis=1))
        logs = {"zone": np.digitize(shares, [0, 1]), "phi": porosity, "sw": water}
        logs |= {
            key: (logs[key] * self.random.normal(1, 0.04, len(depths))).clip(0, 1).round(4) for key in ("phi", "sw")
        }
        return pd.DataFrame({"well": name, "x": places[:, 0], "y": places[:, 1], "tvdss": depths} | logs)

    def write(self, folder: Path) -> None:
        """Six wells are upright. The seventh runs on for 900 m, along the middle of the reservoir as it was mapped."""
        random, (top, base) = self.random, (self._interpreted(self.dome + below) for below in (0, self.thickness))
        is_blank = random.uniform() < 0.5 and np.any(
            [(np.abs(f.across) < 70) & (np.abs(f.along) < 1) for f in self.mapped], axis=0
        )
        times = 2000 * top / self.velocities[0] + np.array([0 * top, 2000 * (base - top) / self.velocities[1]])
        for name, values in zip(("top", "base"), times, strict=True):
            write_irap(folder / f"{name}.gri", np.where(is_blank, np.nan, values), (0, 0), (STEP, STEP), 0)
        for number, sticks in enumerate(self.sticks):
            np.savetxt(
                folder / f"F{number}.pol",
                np.pad(sticks, ((0, 0), (0, 1), (0, 0)), constant_values=999).reshape(-1, 3),
                "%.2f",
            )
        heads, depths = random.uniform(0.25, 0.75, (7, 2)) * SIZE, np.arange(1900, 2200, 0.5)
        logs = [self._logs(f"W{n}", head + 0 * depths[:, None], depths) for n, head in enumerate(heads[1:])]
        along, turn = np.arange(-150, 900, 1.0), random.uniform(0, 2 * np.pi)
        places = heads[0] + along[:, None] * [np.cos(turn), np.sin(turn)]
        planned = np.polyfit(along, ndimage.map_coordinates((top + base) / 2, places.T[::-1] / STEP, order=1), 1)
        logs.append(self._logs("H", places, np.polyval(planned, along) - np.minimum(along, 0) ** 2 / 200))
        pd.concat(logs).to_csv(folder / "logs.csv", index=False, float_format="%.3f")
