"""The flow runs of an ensemble, on any axis of time."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from geodask.flow.deck import VECTORS
from geodask.flow.schedule import Schedule
from geodask.forecast.figures import periods_of
from geodask.forecast.planning import FLOWS, RECENT_DAYS
from geodask.io.production.history import History
from geodask.numerics.arrays import Array
from geodask.store.writing import Group

_MOST_DRIFT, _MOST_MISPLACED = 180, 45  # days of the field's flow
_MOST_STEP, _USUAL_CHANGE, AT_ITS_RATE = 0.1, (0.85, 1.15), 1.05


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
        """Tell whether the field is far ahead of the runs' plan or far behind it, or its wells are out of step."""
        clock = self.clock(history)
        by_role = ([name for name in quantities if name in history.volumes] for quantities in FLOWS.values())
        return (
            not abs(clock[-1] - history.end) <= _MOST_DRIFT
            or any(self._is_out_of_step(history, quantities, clock) for quantities in by_role)
            or self._has_stepped(history, clock)
        )

    def _has_stepped(self, history: History, clock: Array) -> bool:
        """Tell whether wells have changed their rates as the runs have not. A choke would pass for a lasting miss.

        A well that the runs hold to a rate of liquid is left out, since its forecast allows for that.
        """
        names, driven = ["oil", "water"][: 1 + ("water" in history.volumes)], self.schedule.driven_until
        past, missed, whole = np.sum([self.between(name, clock) for name in names], axis=0), 0.0, 0.0
        ahead = np.sum([self.between(name, clock[-1] + np.array([0, RECENT_DAYS])) for name in names], axis=0)
        for well, seen in zip(history.wells, np.sum([history.of_wells(name) for name in names], axis=0), strict=True):
            if not (seen[-3:].any() and (own := [n for n, name in enumerate(self.wells) if well in (name, "")])):
                continue
            latest, control = periods_of(history, seen > 0)[-1], self.schedule.planned(well, history.end)
            whole += seen[latest].sum()
            rate = np.median(ahead[:, own].sum(axis=1)) / RECENT_DAYS
            is_held = control and control.rate and len(names) > 1 and AT_ITS_RATE * rate > control.rate
            before = np.flatnonzero((seen > 0) & (history.edges[1:] > driven - RECENT_DAYS))
            if len(before := before[before < latest[0]]) and history.edges[latest[-1] + 1] > driven and not is_held:
                runs = past[:, own].sum(axis=1) * history.days / np.maximum(np.diff(clock), 1e-9)  # at their own pace
                missed += _step(seen, runs, history.days, before, latest)
        return bool(missed > _MOST_STEP * whole)

    def _is_out_of_step(self, history: History, quantities: list[str], clock: Array) -> bool:
        """One clock cannot make up for a well that gives another's share, or for injection that was not planned."""
        since = max(self.schedule.driven_until, history.edges[0])
        span = np.array([np.interp(since, history.edges, clock), clock[-1]])
        if not quantities or since >= history.end:
            return False
        runs = np.sum([self.between(name, span)[..., 0] for name in quantities], axis=0)
        volumes = np.sum([history.of_wells(name) for name in quantities], axis=0)
        seen = volumes @ ((history.edges[1:] - since) / history.days).clip(0, 1)
        if history.is_by_well:
            by_name = dict(zip(history.wells, seen, strict=True))
            seen = np.array([by_name.get(well, 0.0) for well in self.wells])
        else:
            runs = runs.sum(axis=1, keepdims=True)
        beyond = np.abs(seen - seen.clip(0.95 * runs.min(axis=0), 1.05 * runs.max(axis=0))).sum()
        days = np.array([span[0], max(span[1], span[0] + _MOST_MISPLACED)])
        rate = sum(self.between(name, days).sum(axis=1).mean() for name in quantities) / np.ptp(days)
        return bool(beyond > _MOST_MISPLACED * rate)


def _step(seen: Array, runs: Array, days: Array, before: Array, latest: Array) -> float:
    """Give how far a well's latest volume lies from the trend of most runs, or from its own last few months."""
    by_runs = seen[before].sum() * runs[:, latest].sum(axis=1) / (runs[:, before].sum(axis=1) + 1e-9)
    by_itself, volume = seen[before[-3:]].sum() * days[latest].sum() / days[before[-3:]].sum(), seen[latest].sum()
    ranges = np.quantile(by_runs, [0.25, 0.75]), by_itself * np.array(_USUAL_CHANGE)
    return float(max(abs(volume - np.clip(volume, *ends)) for ends in ranges))
