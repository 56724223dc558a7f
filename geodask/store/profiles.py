"""A store's history and forecast, by the month and by the year."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from geodask.model.units import FORECAST_VOLUMES
from geodask.numerics.arrays import Array
from geodask.store.run import StoredRun

_FLUIDS = ("oil", "gas", "water")


@dataclass(frozen=True, eq=False)
class Profiles:
    run: StoredRun

    @cached_property
    def fluids(self) -> list[str]:
        """The one that leads comes first. One that is neither metered nor forecast is left out."""
        lead = self.run.findings["forecast"]["fluid"]
        return [lead, *(x for x in _FLUIDS if x != lead and self.run["forecast"][x].values.any())]

    @cached_property
    def month_edges(self) -> Array:
        """Each month's first day, and the day after the last. The first and the last month may be short."""
        days = np.r_[0, self.run["forecast"]["days"].values.cumsum()].round().astype(int)
        return np.asarray(np.datetime64(self.run.findings["forecast"]["until"]) + 1 + days - days[-1])

    @cached_property
    def start(self) -> np.datetime64:
        """The forecast's first day."""
        effective = self.run.findings["forecast"]["effective_date"]
        return np.datetime64(effective) + 1 if effective else self.month_edges[0]

    @cached_property
    def edges(self) -> Array:
        """Those of the months, with the one that holds the effective date cut in two."""
        return np.union1d(self.month_edges, [self.start])

    def cumulative(self, fluid: str) -> Array:
        """Give the m³ up to each of `edges`, as (realization, edge)."""
        values = np.pad(self.run["forecast"][fluid].values, ((0, 0), (1, 0)))
        if self.start in self.month_edges:
            return values
        after = int(np.searchsorted(self.month_edges, self.start))
        found = self.run.findings["forecast"]
        if fluid == found.get("unmetered"):  # so that each realization has its own past
            return np.insert(values, after, self.run["totals"][FORECAST_VOLUMES[fluid][1]].values, axis=1)
        produced = np.clip(found["produced"][fluid], values[0, after - 1], values[:, after].min())
        return np.insert(values, after, produced, axis=1)

    @cached_property
    def _year_starts(self) -> Array:
        years = self.edges[:-1].astype("datetime64[Y]")
        return np.flatnonzero(np.r_[True, years[1:] != years[:-1]] | (self.edges[:-1] == self.start))

    def years(self) -> dict[str, Array]:
        """Label the columns of `yearly`. The year of the effective date may have one of history and one of forecast."""
        edges = self.edges[np.r_[self._year_starts, -1]]
        return {
            "year": edges[:-1].astype("datetime64[Y]").astype(int) + 1970,
            "period": np.where(edges[:-1] < self.start, "history", "forecast"),
            "days": np.diff(edges).astype(int),
        }

    def yearly(self, fluid: str) -> Array:
        return np.diff(self.cumulative(fluid)[:, np.r_[self._year_starts, -1]])
