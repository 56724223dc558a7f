"""The forecast that needs no simulator: a decline or, on plateau, the volumetric range."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np

from geodask.engine.checks import Check
from geodask.engine.runner import Call, Runner
from geodask.forecast.decline import EXPONENT, Decline, is_open, start_of_decline
from geodask.forecast.futures import DAYS_IN_A_YEAR, Futures
from geodask.forecast.outlook import Outlook, Question, Volumes
from geodask.forecast.planning import USUAL_YEARS
from geodask.forecast.recovery import USUAL_RECOVERY, errors_of_choice, evenly, on_plateau, reconcile
from geodask.io.production.history import FLUIDS, History, dates_of
from geodask.numerics.arrays import Array
from geodask.numerics.noise import generator

_FOR_THE_FIELD, _FOR_A_WELL = 4096, 256  # draws of the posterior. A well's only share the field's forecast out
_LEAST_DAYS, _STOPPED_FOR = 15, 12  # of a month that is fitted; and the months without flow that end a field
_LATEST, _LATE_BY = 6, 12  # months: that give a ratio of fluids, and that a fluid's figures may lag
_MOST_FITTED_WELLS = 40  # the largest; the others follow the field


def _months_in_use(volumes: Array) -> Array:
    """What starts again after a year or more has not declined meanwhile, so such a stop is left out."""
    flowed, months = np.flatnonzero(volumes > 0), np.arange(len(volumes))
    lengths = np.r_[0, np.diff(flowed) - 1, 0][np.searchsorted(flowed, months).clip(max=len(flowed))]
    return months[(volumes > 0) | (lengths < _STOPPED_FOR)]


def monthly_rates(history: History, volumes: Array) -> Array:
    rates = (volumes / history.days)[_months_in_use(volumes)]
    return rates[:-1] if history.days[-1] < _LEAST_DAYS and rates[:-1].any() else rates


def _with_late_months(history: History, fluid: str, lead: str) -> Array:
    """Give the field's volumes of a fluid. Where a well's figures of it have lately run out, its last ratio goes on."""
    wells = history.of_wells(fluid).copy()
    for own, leading in zip(wells, history.of_wells(lead), strict=True):
        if len(known := np.flatnonzero(own * leading > 0)[-_LATEST:]) and len(own) - known[-1] <= _LATE_BY:
            late = slice(known[-1] + 1, None)
            own[late] = np.where(own[late] > 0, own[late], leading[late] * own[known].sum() / leading[known].sum())
    return np.asarray(wells.sum(axis=0))


def _is_building_up(rates: Array) -> bool:
    return len(rates) < 24 or bool(rates[-12:].mean() > 1.1 * rates[-24:-12].mean())


@dataclass(frozen=True, eq=False)
class Embedded:
    history: History
    has_stopped: bool
    start: int | None  # the month in which the field's decline began
    declines: Mapping[str | None, Decline]  # the field's is under None

    @classmethod
    def fitted(cls, history: History, fluid: str, seed: int, runner: Runner) -> "Embedded":
        if not history.of_field(fluid)[-_STOPPED_FOR:].any():
            return cls(history, True, None, {})
        own, series = history.of_wells(fluid), dict[str | None, Array]()
        series[None] = monthly_rates(history, history.of_field(fluid))
        for well in np.argsort(-own[:, -3:].sum(axis=1), kind="stable")[: _MOST_FITTED_WELLS * (len(own) > 1)]:
            if own[well, -3:].any():
                series[history.wells[well]] = monthly_rates(history, own[well])
        starts = {name: start for name, each in series.items() if (start := start_of_decline(each)) is not None}
        sizes = dict.fromkeys(starts, _FOR_A_WELL) | {None: _FOR_THE_FIELD}
        calls = [
            Call(None, partial(Decline.fitted, series[x], starts[x], generator(seed, "decline", x), sizes[x]))
            for x in starts
        ]
        return cls(history, False, starts.get(None), dict(zip(starts, runner.call("Declines", calls), strict=True)))

    @property
    def is_on_plateau(self) -> bool:
        return not self.has_stopped and self.start is None

    def outlook(self, question: Question) -> Outlook:
        if self.has_stopped or not len(question.days):
            nothing = dict.fromkeys(FLUIDS, np.zeros((question.realizations, len(question.days))))
            caveat = "The field has not flowed for a year, so nothing is taken to remain."
            return Outlook("none", nothing, held=question.held, caveats=[caveat] * self.has_stopped)
        method = self._on_plateau if self.is_on_plateau else self._declining
        return method(
            question,
            monthly_rates(self.history, self.history.of_field(question.fluid)),
            generator(question.seed, "forecast"),
        )

    def _declining(self, question: Question, past: Array, random: np.random.Generator) -> Outlook:
        futures, held, origins = Futures.of(self.declines[None], question, past, random), None, None
        ultimates, remaining = question.produced + futures.to_come, futures.remaining
        if question.held is None:
            chosen = evenly(remaining, np.ones(len(remaining)), question.realizations, random)
            checks = list[Check]()
        else:
            chosen, origins, checks = reconcile(ultimates, remaining, question, random)
            held = question.held[origins]
        errors, others = errors_of_choice(ultimates, remaining, futures.causes[EXPONENT], question)
        since = self.history.edges[_months_in_use(self.history.of_field(question.fluid))[self.start]]
        facts = {"declining_since": str(dates_of(since))} | self.declines[None].describe()
        found = self._with_companions(futures.volumes(chosen), question)
        causes, wells = {name: own[chosen] for name, own in futures.causes.items()}, partial(self._wells, question)
        return Outlook(
            "decline",
            found,
            wells,
            held,
            origins,
            causes,
            checks=checks,
            facts=facts,
            errors=errors,
            other_origins=others,
        )

    def _on_plateau(self, question: Question, past: Array, random: np.random.Generator) -> Outlook:
        """The rate holds until a drawn share is produced, and then falls exponentially."""
        assert question.held is not None
        origins, ultimates, shares, checks = on_plateau(question, random)
        held = question.held[origins]
        rate, left = past[past > 0][-6:].mean() * random.lognormal(0, 0.1, len(held)), ultimates - question.produced
        pays = rate[:, None] >= (question.limit or 0)
        if not question.has_an_end and _is_building_up(past):  # or it would not be drained in time
            rate = np.maximum(rate, ultimates / (DAYS_IN_A_YEAR * USUAL_YEARS / 4))
        level = (shares * ultimates - question.produced).clip(0, 0.999 * left)[:, None]
        rest, at_that_rate = left[:, None] - level, rate[:, None] * (question.edges - question.edges[0])
        volumes = np.diff(np.minimum(at_that_rate, level) - rest * np.expm1(-(at_that_rate - level).clip(0) / rest))
        volumes *= pays & is_open(volumes / question.days, question.limit or 0)
        usual = "a recovery factor of {:.0%} to {:.0%}, since the study gives none".format(
            *USUAL_RECOVERY[question.fluid]
        )
        caveat = (
            "The field is still on plateau, with no decline to fit. What remains rests on the volumetric range and "
            f"{usual if question.recovery is None else 'its recovery factor'}."
        )
        found, causes = (
            self._with_companions(volumes, question),
            {"in place": held, "recovery": ultimates / held},
        )
        return Outlook(
            "plateau", found, partial(self._wells, question), held, origins, causes, checks=checks, caveats=[caveat]
        )

    def _wells(self, question: Question, field: Volumes) -> Iterator[tuple[str, Volumes]]:
        """Wells share the field's forecast by their own, which leaves the field's departures to all of them."""
        history, lead = self.history, field[question.fluid]
        months = 3 if history.of_field(question.fluid)[-3:].any() else _STOPPED_FOR
        recent = {fluid: history.of_wells(fluid)[:, -months:].sum(axis=1) for fluid in FLUIDS}
        trend = lead / np.maximum(question.days * lead[:, :1] / question.days[:1], 1e-9)

        def rates(well: int) -> Array:
            if decline := self.declines.get(name := history.wells[well]):
                return decline.draw(lead.shape[1], len(lead), generator(question.seed, "forecast", name))[0]
            return np.asarray(trend * recent[question.fluid][well] / history.days[-months:].sum())

        ratios = {fluid: own / np.maximum(recent[question.fluid], 1e-9) + 1e-9 for fluid, own in recent.items()}
        sums, wells = dict.fromkeys(FLUIDS, np.full(lead.shape, 1e-30)), history.wells * history.is_by_well
        for well, own in enumerate(map(rates, range(len(wells)))):
            sums = {fluid: sums[fluid] + own * ratios[fluid][well] for fluid in FLUIDS}
        for well, own in enumerate(map(rates, range(len(wells)))):
            yield wells[well], {fluid: field[fluid] * own * ratios[fluid][well] / sums[fluid] for fluid in FLUIDS}

    def _with_companions(self, lead: Array, question: Question) -> dict[str, Array]:
        """The other fluids' ratios to it wander as they have done. In an oil field, water takes the oil's place."""
        history, found = self.history, {question.fluid: lead}
        flowing = np.flatnonzero((of_lead := history.of_field(question.fluid)) > 0)[::-1]
        years, last = [flowing[first : first + 12] for first in range(0, min(len(flowing), 96), 12)], flowing[:_LATEST]
        for fluid in [fluid for fluid in FLUIDS if fluid != question.fluid]:
            own, is_water = (
                _with_late_months(history, fluid, question.fluid),
                fluid == "water" and question.fluid == "oil",
            )
            ratios = np.array([own[months].sum() / of_lead[months].sum() for months in years])
            changes = np.diff(np.log(ratios[ratios > 0])).clip(-0.6, 0.6)
            doubt = 0.08 if is_water else np.sqrt((changes @ changes + 2 * 0.15**2) / (len(changes) + 2))
            noise = generator(question.seed, "ratio", fluid).standard_normal(lead.shape[::-1]).T
            steps = noise * doubt * np.sqrt(question.days / DAYS_IN_A_YEAR)
            walk = np.exp(np.cumsum(steps, axis=1).clip(-1.5, 1.5))
            found[fluid] = lead * walk * own[last].sum() / of_lead[last].sum()
            if is_water and own[last].sum() > 0.05 * of_lead[last].sum():
                liquid = (own + of_lead)[last].sum() / history.days[last].sum() * question.days
                found[fluid] = np.maximum(found[fluid], np.minimum(liquid * walk - lead, 50 * lead))
        return found
