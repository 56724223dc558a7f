"""The history, and each run's version of it, as a few figures for each well."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from geodask.flow.schedule import Control, Schedule
from geodask.io.production.history import QUANTITIES, History, dates_of
from geodask.numerics.arrays import Array

_PERIODS, _LATEST_DAYS = 4, 55
# What the meters and a coarse model may be out by, and how much of that lasts from one period to the next.
_OF_THE_CUT, _OF_A_RATIO, _OF_THE_GAUGE, _OF_THE_DRAWDOWN = 0.04, 0.07, 1.0, 0.08
_LASTING = {"water cut": 0.5, "gas-oil ratio": 0.5, "rate": 0.5, "pressure": 0.85}
_SPELLINGS = {"water cut": "{:.0%}", "gas-oil ratio": "{:,.0f}", "rate": "{:,.0f} m3/d", "pressure": "{:.0f} bar"}
_FAR_OUT = 3.0  # errors beyond the nearest run


class Figures(NamedTuple):
    """One quantity of one well, in each of its periods. The first row is observed, and the others are runs."""

    well: str
    quantity: str
    periods: Array  # in words
    values: Array
    scores: Array  # on the scale on which the errors are normal
    errors: Array

    def whitened(self) -> Array:
        """A regression says nothing of what lies far beyond the runs. That is brought nearer, and counts for less."""
        reach, lasting = _FAR_OUT * self.errors, _LASTING[self.quantity]
        scores = self.scores.clip(self.scores[1:].min(axis=0) - reach, self.scores[1:].max(axis=0) + reach)
        root = np.linalg.cholesky(lasting + (1 - lasting) * np.eye(len(self.errors)))
        return np.asarray(np.linalg.solve(root, (scores / self.errors).T).T / max(_FAR_OUT * self.worst()[0], 1))

    def worst(self) -> tuple[float, str]:
        """Give how far the history lies beyond all the runs, over what is allowed, and a phrase that says where."""
        scores, runs = self.scores[0], self.scores[1:]
        beyond = np.maximum(scores - runs.max(axis=0), runs.min(axis=0) - scores) / (_FAR_OUT * self.errors)
        values = self.values[:, at := int(beyond.argmax())]
        seen, low, high = map(_SPELLINGS[self.quantity].format, (values[0], values[1:].min(), values[1:].max()))
        subject = f"the {self.quantity} of {self.well or 'the field'} {self.periods[at]}"
        return float(beyond[at]), f"{subject} is {seen}, and the runs give {low} to {high}"

    def within(self, is_kept: Array) -> "Figures":
        """Leave out, too, any period in which the runs were made to give what is observed."""
        is_kept = is_kept & (np.ptp(np.nan_to_num(self.scores), axis=0) > 0.3 * self.errors)
        return Figures(self.well, self.quantity, *(own[..., is_kept] for own in self[2:]))


def follows(control: Control | None, rate: float, bar: float) -> bool:
    """Tell whether a well did as the plan has it: at its rate, or at its limit of pressure."""
    if control is None or control.rate == 0:
        return False
    return bool(abs(bar / control.bar - 1) < 0.05 or (control.rate and abs(rate / control.rate - 1) < 0.05))


def periods_of(history: History, is_flowing: Array) -> list[Array]:
    """Give the months of each period. The last is short, since the forecast starts from it."""
    months = np.flatnonzero(is_flowing)
    cut = max(len(months) - 1 - int(np.searchsorted(np.cumsum(history.days[months[::-1]]), _LATEST_DAYS)), 0)
    return [part for part in (*np.array_split(months[:cut], _PERIODS - 1), months[cut:]) if len(part)]


def figures_of(history: History, well: int, runs: Mapping[str, Array], schedule: Schedule, bar: float) -> list[Figures]:
    """`runs` has this well's volumes and pressures, as (run, month). `bar` is the pressure before production."""
    both = {
        name: np.vstack([history.of_wells(name)[well], runs[name] * (name in history.volumes)]) for name in QUANTITIES
    }
    pressures, found = np.vstack([history.pressures[well], runs["pressure"]]), list[Figures]()
    for flows, fluids in ((both["oil"] + both["water"], both), (both["water_injection"] + both["gas_injection"], {})):
        if periods := periods_of(history, flows[0] > 0):
            found += _of_one_role(history, history.wells[well], periods, flows, fluids, pressures, schedule, bar)
    return [each for each in found if len(each.errors)]


def _of_one_role(
    history: History,
    well: str,
    periods: list[Array],
    flows: Array,
    fluids: Mapping[str, Array],
    pressures: Array,
    schedule: Schedule,
    bar: float,
) -> Iterator[Figures]:
    """An injector has no `fluids`."""
    firsts, ends = history.edges[[own[0] for own in periods]], history.edges[[own[-1] + 1 for own in periods]]
    spans = np.array(
        [f"from {first} to {last}" for first, last in zip(dates_of(firsts), dates_of(ends - 1), strict=True)]
    )
    among, ones = np.array([np.isin(np.arange(len(history.days)), own) for own in periods]).T, np.ones(len(periods))
    total, days = flows @ among, history.days @ among
    least = 0.02 * total[0]
    if fluids and "water" in history.volumes:
        cut = ((fluids["water"] @ among + 1e-9) / (total + 1e-9)).clip(0, 1)
        yield Figures(well, "water cut", spans, cut, np.arcsin(np.sqrt(cut)), _OF_THE_CUT * ones).within(ones > 0)
    if fluids and fluids["gas"][1:].any():
        gas, oil = fluids["gas"] @ among, fluids["oil"] @ among
        scores = np.log((gas + least * gas[0] / (oil[0] + least) + 1e-9) / (oil + least))
        yield Figures(well, "gas-oil ratio", spans, gas / (oil + 1e-9), scores, _OF_A_RATIO * ones).within(gas[0] > 0)
    # A well that cannot flow in a run counts as being at the pressure of the worst that can.
    known = np.where(pressures > 0, pressures, np.nan)
    known = np.where(np.isnan(known), (np.fmin if fluids else np.fmax).reduce(known[1:], axis=0), known)
    weights = among * (history.days * (np.isfinite(pressures[0]) & np.isfinite(known[1])))[:, None]
    bars = np.nan_to_num(known) @ weights / np.where(weights.any(axis=0), weights.sum(axis=0), np.nan)
    # Past the observed rates, a run's rate and pressure say something only if the well kept to the plan.
    kept_to_it = [
        follows(schedule.planned(well, end - 1), *own) for end, *own in zip(ends, total[0] / days, bars[0], strict=True)
    ]
    is_alike = (firsts < schedule.driven_until) & (ends <= schedule.driven_until + 0.2 * days) | kept_to_it
    yield Figures(well, "rate", spans, total / days, np.log(total + 5 * least), _OF_A_RATIO * ones).within(is_alike)
    errors = _OF_THE_GAUGE + _OF_THE_DRAWDOWN * np.abs(bar - np.nan_to_num(bars[0]))
    yield Figures(well, "pressure", spans, bars, bars, errors).within(is_alike & np.isfinite(bars[0]) & bool(well))
