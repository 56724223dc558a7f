"""Whether the flow runs of an earlier night still stand for today's history and plan."""

from collections import defaultdict
from itertools import pairwise

import numpy as np

from geodask.flow.schedule import Role, Schedule
from geodask.forecast.planning import FLOWS, RECENT_DAYS, observed_rates
from geodask.io.production.history import History

# Of the volumes that drove the runs, and of the rates at which the wells go on.
_CORRECTIONS, _CHANGE_OF_RATES = 0.05, 0.1
_DAYS_OFF = 92  # that a well may have started early or late
Flow = tuple[str, Role]


def still_stands(old: Schedule, new: Schedule, history: History | None) -> bool:
    """`new` is what `history` gives today. Both are of the same plan."""
    if new.observes_oil_alone and old.driven_until != new.driven_until:
        return False  # only the liquid tells whether the field has kept to the plan
    firsts = _first_days(old), _first_days(new)
    return (
        firsts[0].keys() == firsts[1].keys()
        and all(abs(day - firsts[1][flow]) <= _DAYS_OFF for flow, day in firsts[0].items())
        and _goes_on_alike(old, new, history)
        and _is_driven_by(old, history)
    )


def _first_days(schedule: Schedule) -> dict[Flow, float]:
    days: dict[Flow, float] = {}
    for each in sorted(schedule.controls, key=lambda each: each.day):
        if each.rate != 0:
            days.setdefault((each.well, each.role), each.day)
    return days


def _goes_on_alike(old: Schedule, new: Schedule, history: History | None) -> bool:
    """A well that is not in the plan keeps its latest rate for good, so a late row or a short stop counts for much."""
    if history is None:
        return True
    misses = defaultdict[Flow, float](float)
    for sign, schedule in ((-1, old), (1, new)):
        for well in schedule.wells:
            if control := schedule.planned(well, new.driven_until):
                misses[well, control.role] += sign * (control.rate or 0)
    # The field's own rates are the measure, since a plan's may be limits that no well comes near.
    span, wells = new.driven_until - np.array([RECENT_DAYS, 0]), range(len(history.wells))
    totals = {role: sum(float(observed_rates(history, well, role, span)[0]) for well in wells) for role in FLOWS}
    return _are_within(_CHANGE_OF_RATES, misses, totals)


def _is_driven_by(schedule: Schedule, history: History | None) -> bool:
    """Tell whether a history still says, to within corrections, what once drove a schedule."""
    if not (observed := [each for each in schedule.controls if each.is_observed]):
        return True
    if history is None or history.end < schedule.driven_until:
        return False
    span = np.array([min(schedule.start, history.edges[0]), schedule.driven_until])
    misses, totals = defaultdict[Flow, float](float), defaultdict[Role, float](float)
    for control, following in pairwise(sorted(observed, key=lambda each: (each.well, each.role, each.day))):
        volume = (control.rate or 0) * (following.day - control.day)
        misses[control.well * history.is_by_well, control.role] += volume
        totals[control.role] += volume
    for number, well in enumerate(history.wells):
        for role in FLOWS:
            misses[well, role] -= observed_rates(history, number, role, span)[0] * np.ptp(span)
    return _are_within(_CORRECTIONS, misses, totals)


def _are_within(share: float, misses: dict[Flow, float], totals: dict[Role, float]) -> bool:
    """Each role is judged alone, since a volume of gas is no measure for one of oil."""
    return all(
        sum(abs(miss) for (_, own), miss in misses.items() if own == role) <= share * totals.get(role, 0)
        for role in FLOWS
    )
