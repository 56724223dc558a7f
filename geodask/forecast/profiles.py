"""The history and the forecast month by month, for the field and for each well."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from geodask.engine.results import Results
from geodask.forecast.outlook import Outlook, Question
from geodask.io.production.history import FLUIDS, History, dates_of, first_days, month_edges, months_of
from geodask.model.units import FORECAST_VOLUMES, PERCENTILES, VOLUME_UNIT
from geodask.numerics.arrays import Array
from geodask.store.summary import describe_total
from geodask.store.writing import Group

_LEVELS, _RATE = list(PERCENTILES.values()), f"{VOLUME_UNIT}/d"


def _observed(history: History | None, fluid: str, well: str | None = None) -> Array:
    return (
        history.of_wells(fluid)[[well in (None, name) for name in history.wells]].sum(axis=0)
        if history
        else np.zeros(0)
    )


@dataclass(frozen=True, eq=False)
class _Calendar:
    """The month of the effective date has a part of the history and a part of the forecast."""

    question: Question

    @cached_property
    def parts(self) -> Array:
        return np.r_[self.question.history.edges[:-1] if self.question.history else [], self.question.edges]

    @cached_property
    def months(self) -> Array:
        return month_edges(self.parts[0], self.parts[-1])

    def monthly(self, volumes: Array) -> Array:
        return np.add.reduceat(volumes, np.searchsorted(self.parts, self.months[:-1]), axis=1)

    def joined(self, fluid: str, well: str | None, to_come: Array) -> Array:
        return self.monthly(
            np.hstack([np.tile(_observed(self.question.history, fluid, well), (len(to_come), 1)), to_come])
        )

    def fan(self, monthly: Array) -> Array:
        return (np.quantile(monthly, _LEVELS, axis=0) / np.diff(self.months)).astype(np.float32)


def record_profiles(outlook: Outlook, question: Question, results: Results, later: History | None) -> None:
    history, calendar, lead = question.history, _Calendar(question), question.fluid
    group = Group(attributes={"effective_date": history and history.effective_date, "method": outlook.method})
    group.add("realization", "realization", np.arange(question.realizations)).add("quantile", "quantile", _LEVELS)
    group.add("time", "time", dates_of(first_days(months_of(calendar.months[:-1]) + 1) - 1).astype(str))
    group.add("days", "time", np.diff(calendar.months))
    for fluid in FLUIDS:
        profiles = {fluid: calendar.joined(fluid, None, outlook.volumes[fluid])}
        if fluid in outlook.unmetered:
            profiles[fluid] = calendar.monthly(np.hstack([outlook.unmetered[fluid], outlook.volumes[fluid]]))
        if outlook.prior:
            profiles[f"prior_{fluid}"] = calendar.monthly(
                np.sum([own[fluid] for own in outlook.prior.values()], axis=0)
            )
        for name, own in profiles.items():
            group.add(name, ("realization", "time"), own.cumsum(axis=1), units=VOLUME_UNIT)
    left, fans, held_back = dict[str, Array](), dict[str, list[Array]](), {}
    for well, volumes in outlook.wells(outlook.volumes):
        if volumes[lead].any() or _observed(history, lead, well).any():
            left[well], held_back[well] = volumes[lead].sum(axis=1), _held_back(later, well, volumes[lead], question)
            for fluid in FLUIDS:
                fans.setdefault(fluid, []).append(calendar.fan(calendar.joined(fluid, well, volumes[fluid])))
                if outlook.prior:
                    fans.setdefault(f"prior_{fluid}", []).append(
                        calendar.fan(calendar.monthly(outlook.prior[well][fluid]))
                    )
    if left:
        group.add("well", "well", list(left))
        group.add("remaining_by_well", ("realization", "well"), np.column_stack(list(left.values())), units=VOLUME_UNIT)
    for name, each in fans.items():
        group.add(f"{name}_rate_by_well", ("well", "quantile", "time"), each, units=_RATE)
    results.groups["forecast"], found = group, results.findings["forecast"]
    found["wells"] = {
        well: {
            "produced": float(_observed(history, lead, well).sum()),
            "remaining": describe_total(own, VOLUME_UNIT, FORECAST_VOLUMES[lead][2]),
        }
        for well, own in left.items()
    }
    if later and (field := _held_back(later, None, outlook.volumes[lead], question)):
        until = str(dates_of(min(later.end, question.edges[-1]) - 1))
        found["held_back"] = {"until": until, "field": field, "wells": held_back if later.is_by_well else {}}


def _held_back(later: History | None, well: str | None, volumes: Array, question: Question) -> dict[str, Any] | None:
    """Set what was produced after the effective date beside its forecast."""
    if not later or (end := min(later.end, question.edges[-1])) <= question.edges[0]:
        return None
    actual = np.interp(end, later.edges, np.r_[0, np.cumsum(_observed(later, question.fluid, well))])
    actual -= _observed(question.history, question.fluid, well).sum()
    forecast = np.quantile(volumes @ ((end - question.edges[:-1]) / question.days).clip(0, 1), _LEVELS)
    return {"produced": float(actual), **dict(zip(PERCENTILES, forecast.tolist(), strict=True))}
