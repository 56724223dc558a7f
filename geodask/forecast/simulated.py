"""The flow runs of an ensemble, on any axis of time."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from geodask.flow.deck import VECTORS
from geodask.flow.schedule import Schedule
from geodask.io.production.history import History
from geodask.numerics.arrays import Array
from geodask.store.writing import Group

_MOST_DRIFT = 180  # days


@dataclass(frozen=True, eq=False)
class Simulated:
    schedule: Schedule
    days: Array
    plans: list[str]
    wells: list[str]
    series: Mapping[str, Array]  # each as (run, plan, well, day)
    terms: Mapping[str, Array]  # that each run drew
    attempts: Array  # (run, plan)

    @classmethod
    def of(cls, group: Group, held: Array) -> "Simulated":
        """A realization that failed takes the runs of the one that is most like it, scaled to its own oil."""
        arrays = {name: values for name, (_, values, _) in group.arrays.items()}
        terms = {"in place": held, "permeability": np.log(arrays["mean_permeability"][:, 0] + 1e-3)}
        for name, (dims, values, _) in group.arrays.items():
            if dims == ("realization",) != (name,) and np.isfinite(values).all():
                terms.setdefault(name.replace("_", " "), values)
        series = {name: arrays[name].astype(float) for name in (*VECTORS, "pressure")}
        has_failed, traits = (arrays["attempts"] == 0).any(axis=1), np.column_stack(list(terms.values()))
        traits, others = traits / (traits.std(axis=0) + 1e-12), np.flatnonzero(~has_failed)
        for number in np.flatnonzero(has_failed):
            like = others[np.sum((traits[others] - traits[number]) ** 2, axis=1).argmin()]
            for name, values in series.items():
                values[number] = values[like] * (held[number] / max(held[like], 1e-9) if name in ("oil", "gas") else 1)
        schedule, labels = (
            Schedule.restored(group.attributes["schedule"]),
            (arrays[x].tolist() for x in ("plan", "well")),
        )
        return cls(schedule, arrays["day"], next(labels), next(labels), series, terms, arrays["attempts"])

    def between(self, quantity: str, edges: Array, plan: int = 0) -> Array:
        """Give volumes, or mean pressures, as (run, well, period). Beyond their end the runs keep their last rates."""
        values = self.series[quantity][:, plan]
        if quantity == "pressure":
            return values[..., np.searchsorted(self.days, (edges[1:] + edges[:-1]) / 2).clip(1, len(self.days) - 1)]
        place = (np.searchsorted(self.days, edges) - 1).clip(0, len(self.days) - 2)
        shares = ((edges - self.days[place]) / np.diff(self.days)[place]).clip(0)
        return np.diff(values[..., place] + shares * np.diff(values)[..., place]).clip(0)

    def clock(self, history: History) -> Array:
        """Give the runs' day at each of the history's edges.

        Past the rates that drove them, their time runs slower while the field gives less than any run, and faster
        while it gives more. So a stop costs no oil.
        """
        names, driven = ["oil", "water"][: 1 + ("water" in history.volumes)], self.schedule.driven_until
        rates = np.diff(np.sum([self.series[name][:, 0].sum(axis=1) for name in names], axis=0)) / np.diff(self.days)
        low, high = np.quantile(rates, [0.02, 0.98], axis=0) * [[0.95], [1.05]]
        is_driven, seen = driven > self.schedule.start, np.sum([history.of_field(name) for name in names], axis=0)
        found = [history.edges[0] if is_driven else driven]
        for first, days, rate in zip(history.edges, history.days, seen / history.days, strict=False):
            known = np.clip(driven - first, 0, days) * is_driven
            at = np.clip(np.searchsorted(self.days, found[-1] + (known + days) / 2) - 1, 0, len(low) - 1)
            pace = rate / np.clip(rate, low[at], high[at]) if rate and high[at] else float(not high[at])
            found.append(found[-1] + known + min(pace, 3) * (days - known))
        return np.array(found)

    def has_strayed(self, history: History) -> bool:
        """Tell whether the field is far ahead of the runs' plan, or far behind it."""
        return not abs(self.clock(history)[-1] - history.end) <= _MOST_DRIFT
