"""From a study's keys to the products of its forecast."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import partial
from pathlib import Path

import numpy as np

from geodask.engine.runner import Runner
from geodask.errors import InputError, concerning, note
from geodask.flow.simulator import command
from geodask.forecast.bores import Placer, other_names
from geodask.forecast.embedded import Embedded
from geodask.forecast.keys import ForecastKeys
from geodask.forecast.leading import Models, holds_only_gas, is_led_by_gas
from geodask.forecast.outlook import Question
from geodask.forecast.planning import role_of, schedule_of, span_of
from geodask.forecast.product import Forecast
from geodask.forecast.runs import FlowRuns, Option
from geodask.forecast.setting import Setting
from geodask.inputs.files import Inputs
from geodask.io.production.history import History, month_edges
from geodask.io.production.reading import read_production
from geodask.io.production.request import Request
from geodask.volumes.booking import Booking

_MOST_FORECASTS, _MOST_FLOW_RUNS = 20_000, 4000
_MONTHS_OF_INJECTION, _MOST_INJECTED = 36, 0.9  # over which its share of the gas is taken; and the most of that
_LIMITS = {"oil": "economic_limit", "gas": "gas_economic_limit"}


def _as_it_declines(history: History) -> History:
    """Take one share of a gas field's gas as injected throughout, or a change of that share would pass for decline."""
    gross, injected = (history.of_field(name)[-_MONTHS_OF_INJECTION:].sum() for name in ("gas", "gas_injection"))
    if (share := injected / gross if gross else 0) > _MOST_INJECTED:
        raise InputError(
            "production: nearly all the gas is injected again, so no decline can tell what remains. "
            "Remove [production], and give reserves.gas_recovery_factor."
        )
    note(f"production: the gas is counted net of what is injected, which is taken to go on at {share:.0%} of it.")
    return replace(history, volumes=history.volumes | {"gas": (1 - share) * history.of_wells("gas")})


@dataclass(frozen=True, eq=False)
class Forecasting:
    keys: ForecastKeys
    history: History | None
    later: History | None
    aliases: Sequence[Sequence[str]]
    hashes: dict[str, str]  # of the history's files

    @classmethod
    def of(cls, keys: ForecastKeys, folder: Path, aliases: Mapping[str, Sequence[str]], today: date) -> "Forecasting":
        """A well that the plan names has that name in the history too."""
        inputs, section = Inputs(folder), keys.production
        groups = [
            [name, *others] for given in (section.aliases if section else {}, aliases) for name, others in given.items()
        ]
        if not section:
            return cls(keys, None, None, groups, inputs.hashes)
        names = {name: other_names(name, groups) for name in (*keys.forecast.wells, *(own[0] for own in groups))}
        request = Request(section.columns, section.unit, section.field, section.rates, names, today)  # type: ignore[arg-type]
        with concerning("production"):
            included = partial(inputs.fingerprint_included, section.path)
            history, later = read_production(inputs.path(section.path), request, section.sheet, section.until, included)
        return cls(keys, history, later, groups, inputs.hashes)

    def _fluid(self, models: Models) -> str:
        history = self.history
        is_gas = any(holds_only_gas(own) for _, own in models) if self.keys.flow else is_led_by_gas(history, models)
        fluid, other = ("gas", "oil") if is_gas else ("oil", "gas")
        if history and not history.produced(fluid):
            raise InputError(f"production: it has no {fluid}, which is what [reserves] holds. Check reserves.fluid.")
        if getattr(self.keys.forecast, _LIMITS[other]):
            raise InputError(
                f"forecast.{_LIMITS[other]}: this is a field of {fluid}. Give {_LIMITS[fluid]} in its place."
            )
        if is_gas and self.keys.flow:
            raise InputError("flow: it forecasts fields of oil. Remove it, for a decline analysis of the gas.")
        return fluid

    def forecast(self, models: Models, count: int, seed: int, runner: Runner) -> Forecast:
        keys, history, later, fluid = self.keys, self.history, self.later, self._fluid(models)
        declining = history
        if fluid == "gas":  # gas that goes round again is no reserve twice
            declining = _as_it_declines(history) if history and history.produced("gas_injection") else history
            history, later = (own and own.less_injected_gas() for own in (history, later))
        if count > (most := _MOST_FLOW_RUNS if keys.flow else _MOST_FORECASTS):
            raise InputError(f"realizations: this forecast takes at most {most:,}. Lower it.")
        (start, end), limit = span_of(keys, history), getattr(keys.forecast, _LIMITS[fluid])
        edges = month_edges(start, end) if end > start else np.array([start])
        embedded = Embedded.fitted(declining, fluid, seed, runner) if declining and not keys.flow else None
        if embedded and embedded.is_on_plateau and not models:
            raise InputError(
                f"production: the field is still on plateau at {embedded.history.effective_date}, so there is no "
                "decline to fit. Add a grid and [reserves], and the forecast will rest on the volumetric range."
            )
        question = Question(history, edges, fluid, limit, bool(keys.forecast.until), count, seed)
        return Forecast(question, embedded, keys.flow.pressure.bar if keys.flow else 0, later)

    def runs(self, keys: ForecastKeys, booking: Booking) -> FlowRuns:
        """`keys` are those of one scenario."""
        assert keys.flow is not None
        command()
        setting, schedule = Setting.of(keys.flow, booking), schedule_of(keys, self.history)
        faulting = (framework := booking.reservoir.framework).faulting
        if faulting and (
            unsaid := [x for x, seals in zip(faulting.names, faulting.seals, strict=True) if seals is None]
        ):
            raise InputError(f"faults.{unsaid[0]}.seals: a flow run depends on it. Give a chance from 0 to 1.")
        roles = [role_of(well) for option in keys.options.values() for well in option.wells.values()]
        if "gas" in (*roles, *(each.role for each in schedule.controls)) and not setting.has_gas:
            raise InputError("flow: gas is injected, and the oil is dead. Give pvt with a gas's table, or gas_gravity.")
        placer = Placer(framework, self.aliases, keys.flow.pressure.bar)
        bores = placer.of_the_plan(schedule.wells, keys.forecast.wells)
        options = {name: Option(x.wells, placer.of_an_option(name, x.wells, bores)) for name, x in keys.options.items()}
        return FlowRuns(setting, self.history, schedule, bores, options)
