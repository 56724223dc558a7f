"""From the history and the plan to the schedule of the flow runs."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from geodask.errors import InputError, abbreviate, note
from geodask.flow.schedule import Control, Role, Schedule
from geodask.forecast.keys import ForecastKeys, PlannedWell
from geodask.io.production.dates import end_of
from geodask.io.production.history import History, dates_of, day_of, first_days, months_of
from geodask.numerics.arrays import Array

USUAL_YEARS, MOST_YEARS = 40, 100
_MOST_PERIODS, RECENT_DAYS = 18, 90
# While rates are observed, these shares of the first pressure only keep a poor realization from the impossible.
_LOWEST, _HIGHEST = 0.15, 2.5
FLOWS: dict[Role, tuple[str, ...]] = {
    "producer": ("oil", "water"),
    "water": ("water_injection",),
    "gas": ("gas_injection",),
}


def role_of(well: PlannedWell) -> Role:
    return "producer" if well.kind == "producer" else well.fluid


def span_of(keys: ForecastKeys, history: History | None) -> tuple[float, float]:
    """Give the forecast's first day, and the day after its last."""
    starts = [day_of(well.start) for well in keys.forecast.wells.values() if well.start]
    if not (history or starts):
        raise InputError(
            f"forecast.wells.{next(iter(keys.forecast.wells))}.start: with no history, give the first day."
        )
    start = history.end if history else min(starts)
    year_before = months_of(start - 1) // 12  # that of the effective date
    end = end_of(keys.forecast.until) if keys.forecast.until else first_days((year_before + USUAL_YEARS + 1) * 12)
    if not start <= end <= start + 366 * MOST_YEARS or (end == start and keys.flow):
        raise InputError(
            f"forecast.until: the forecast starts on {dates_of(start)}. Give a later day, within {MOST_YEARS} years."
        )
    return start, float(end)


def schedule_of(keys: ForecastKeys, history: History | None) -> Schedule:
    assert keys.flow is not None
    (start, end), plan, bar = span_of(keys, history), keys.forecast.wells, keys.flow.pressure.bar
    controls: list[Control] = []
    if history:
        start = float(np.clip(end_of(keys.flow.driven_until), history.edges[0], history.end))
        controls += _observed(history, plan, start, bar)
        controls += _carried_on(history, plan, start, bar)
    for name, well in plan.items():
        is_unmetered = history is not None and well.kind == "injector" and FLOWS[well.fluid][0] not in history.volumes
        first = history.edges[0] if history and is_unmetered else start  # then the plan is all that is known of it
        controls.append(_planned(name, well, first))
    if not any(each.role == "producer" and each.rate != 0 and each.day < end for each in controls):
        raise InputError("forecast.wells: no producer flows before the forecast ends. Add one.")
    return Schedule(controls, start, end, history is not None and "water" not in history.volumes)


def with_option(schedule: Schedule, wells: Mapping[str, PlannedWell]) -> Schedule:
    """An option's control for a well of the plan takes over on its own first day."""
    added = [_planned(name, well, schedule.driven_until) for name, well in wells.items()]
    firsts = {each.well: each.day for each in added}
    kept = [each for each in schedule.controls if each.day < firsts.get(each.well, np.inf)]
    shut = {
        (each.well, each.role): each._replace(day=firsts[each.well], rate=0) for each in kept if each.well in firsts
    }
    return replace(schedule, controls=[*kept, *shut.values(), *added])


def _planned(name: str, well: PlannedWell, earliest: float) -> Control:
    return Control(
        float(max(day_of(well.start), earliest) if well.start else earliest), name, role_of(well), well.rate, well.bhp
    )


def observed_rates(history: History, well: int, role: Role, edges: Array) -> Array:
    volumes = np.sum([history.of_wells(quantity)[well] for quantity in FLOWS[role]], axis=0)
    knots = np.maximum(history.edges, history.starts[well])
    return np.asarray(np.diff(np.interp(edges, knots, np.r_[0, np.cumsum(volumes)])) / np.diff(edges))


def _observed(history: History, plan: Mapping[str, PlannedWell], end: float, bar: float) -> Iterator[Control]:
    months = history.edges[history.edges < end]
    planned = [day_of(well.start) for well in plan.values() if well.start and not history.is_by_well]
    starts = np.array([day for day in (*history.starts, *planned) if history.edges[0] <= day < end], dtype=float)
    even = months[:: min(-(-len(months) // _MOST_PERIODS), 12) or 1]
    is_apart = np.abs(even[:, None] - np.r_[starts, end]).min(axis=1, initial=np.inf) > 15
    edges = np.unique(np.r_[even[is_apart], starts, end])
    for number, name in enumerate(history.wells):
        for role in FLOWS:
            if not (rates := observed_rates(history, number, role, edges)).any():
                continue
            limit, shares = bar * (_LOWEST if role == "producer" else _HIGHEST), {name: np.ones(len(rates))}
            for well, share in (shares if history.is_by_well else _shares(plan, role, edges[:-1])).items():
                own = np.r_[rates * share, 0].tolist()
                yield from (
                    Control(day, well, role, rate, limit, True) for day, rate in zip(edges.tolist(), own, strict=True)
                )


def _shares(plan: Mapping[str, PlannedWell], role: Role, days: Array) -> dict[str, Array]:
    """A history of the whole field is shared among the wells that have started, by their planned rates."""
    wells = {name: well for name, well in plan.items() if role_of(well) == role}
    has_rates = all(well.rate for well in wells.values())
    sizes = {
        name: (well.rate or 1 if has_rates else 1) * (days + 31 > (day_of(well.start) if well.start else -np.inf))
        for name, well in wells.items()
    }
    if not np.all(total := np.sum(list(sizes.values()), axis=0)) and (role == "producer" or not wells):
        kind = "producer" if role == "producer" else f"injector of {role}"
        raise InputError(
            f"forecast.wells: the history is of the whole field, and no {kind} has started by then. Add it."
        )
    return {name: size / np.maximum(total, 1e-9) for name, size in sizes.items()}


def _carried_on(history: History, plan: Mapping[str, PlannedWell], start: float, bar: float) -> list[Control]:
    controls, recent = [], np.array([start - RECENT_DAYS, start])
    months = (history.edges[1:] > recent[0]) & (history.edges[:-1] < start)
    for number, name in enumerate(history.wells if history.is_by_well else ()):
        span = np.maximum(recent, [min(history.starts[number], start - 1), 0])
        rates = {role: observed_rates(history, number, role, span)[0] for role in FLOWS}
        planned = _planned(name, plan[name], start).day if name in plan else np.inf
        if planned > start and rates[role := max(rates, key=lambda role: rates[role])]:
            seen = history.pressures[number, months]
            limit = np.fmin.reduce(seen, initial=np.nan) if role == "producer" else np.nan
            limit = limit if np.isfinite(limit) else bar * (_LOWEST if role == "producer" else _HIGHEST)
            controls.append(Control(start, name, role, float(rates[role]), float(limit)))
            controls += [controls[-1]._replace(day=planned, rate=0)] * (name in plan)
    if names := dict.fromkeys(each.well for each in controls):
        note(f"forecast.wells has nothing for {abbreviate(names)} on {dates_of(start)}: they keep their latest rates.")
    return controls
