"""A field's production by well and month, from records of any periods."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from typing import NamedTuple

import numpy as np

from geodask.numerics.arrays import Array

FLUIDS = ("oil", "gas", "water")
QUANTITIES = (*FLUIDS, "water_injection", "gas_injection")
WHOLE_FIELD = ""


def day_of(when: date) -> int:
    """Time is counted in days from 1970."""
    return int(np.datetime64(when, "D").astype(int))


def dates_of(days: Array | float) -> Array:
    return np.floor(days).astype(int).astype("datetime64[D]")


def first_days(months: Array) -> Array:
    """`months` are counted from 1970."""
    return np.asarray(months).astype("datetime64[M]").astype("datetime64[D]").astype(int)


def months_of(days: Array | float) -> Array:
    return dates_of(days).astype("datetime64[M]").astype(int)


def month_edges(first: float, end: float) -> Array:
    """Give `first`, the beginning of each later month, and `end`."""
    return np.r_[first, first_days(np.arange(int(months_of(first)), int(months_of(np.ceil(end) - 1))) + 1), end].astype(
        float
    )


class Periods(NamedTuple):
    """One well's records, in order, and without overlaps."""

    begins: Array
    ends: Array
    volumes: Mapping[str, Array]  # standard m³, of those quantities that the file has
    pressures: Array | None = None  # bar, at the bottom of the hole

    def by(self, edges: Array, amounts: Array) -> Array:
        """Spread some amounts evenly over their periods, and add them up between the edges."""
        sums = np.r_[0, np.cumsum(amounts)]
        return np.diff(np.interp(edges, np.c_[self.begins, self.ends].ravel(), np.c_[sums[:-1], sums[1:]].ravel()))

    @property
    def is_flowing(self) -> Array:
        return np.any([own > 0 for own in self.volumes.values()], axis=0)


@dataclass(frozen=True, eq=False)
class History:
    edges: Array  # of its months: the first is its first day of flow, and the last the day after the effective date
    wells: list[str]
    starts: Array  # each well's first day of flow
    volumes: dict[str, Array]  # each as (well, month)
    pressures: Array  # the mean while it flowed, or NaN

    @classmethod
    def of(cls, wells: Mapping[str, Periods], end: float) -> "History | None":
        """Give None if nothing had flowed by then."""
        starts = {name: own.begins[own.is_flowing].min(initial=np.inf) for name, own in wells.items()}
        if not (flowing := {name: wells[name] for name in sorted(wells) if starts[name] < end}):
            return None
        edges, quantities = month_edges(np.floor(min(starts.values())), end), next(iter(wells.values())).volumes
        volumes = {
            name: np.array([_corrected(own.by(edges, own.volumes[name])) for own in flowing.values()])
            for name in quantities
        }
        pressures = np.array([_mean_pressures(own, edges) for own in flowing.values()])
        return cls(edges, list(flowing), np.floor([starts[name] for name in flowing]), volumes, pressures)

    @property
    def end(self) -> float:
        return float(self.edges[-1])

    @property
    def effective_date(self) -> str:
        return str(dates_of(self.end - 1))

    @cached_property
    def days(self) -> Array:
        return np.diff(self.edges)

    @property
    def is_by_well(self) -> bool:
        return self.wells != [WHOLE_FIELD]

    def of_wells(self, quantity: str) -> Array:
        return self.volumes.get(quantity, np.zeros_like(self.pressures))

    def of_field(self, quantity: str) -> Array:
        return self.of_wells(quantity).sum(axis=0)

    def produced(self, quantity: str) -> float:
        return float(self.of_field(quantity).sum())

    def less_injected_gas(self) -> "History":
        """Each month's injection is taken from the wells by their shares of its gas."""
        if not self.produced("gas_injection"):
            return self
        gross, others = self.of_field("gas"), {x: own for x, own in self.volumes.items() if x != "gas_injection"}
        shares = _corrected(gross - self.of_field("gas_injection")) / np.maximum(gross, 1e-30)
        return replace(self, volumes=others | {"gas": self.of_wells("gas") * shares})


def _corrected(volumes: Array) -> Array:
    """A negative entry takes back what earlier months reported, so that the cumulative never falls."""
    if np.all(volumes >= 0):
        return volumes
    return np.diff(np.minimum.accumulate(np.cumsum(volumes)[::-1])[::-1].clip(0), prepend=0)


def _mean_pressures(well: Periods, edges: Array) -> Array:
    if well.pressures is None:
        return np.full(len(edges) - 1, np.nan)
    days = (well.ends - well.begins) * (well.is_flowing & (well.pressures > 1))  # a dead gauge reads 0
    weights = well.by(edges, days)
    return well.by(edges, days * np.nan_to_num(well.pressures)) / np.where(weights > 0, weights, np.nan)
