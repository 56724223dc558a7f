"""The forecast as a product."""

from dataclasses import dataclass, replace

import numpy as np

from geodask.engine.paragraphs import Paragraph, Table
from geodask.engine.products import Product
from geodask.engine.results import Results, Run
from geodask.errors import InputError
from geodask.forecast.conditioning import outlook_of_runs
from geodask.forecast.embedded import Embedded
from geodask.forecast.outlook import MOST_RECOVERY, Outlook, Question
from geodask.forecast.profiles import record_profiles
from geodask.forecast.results import record_totals
from geodask.forecast.runs import FLOW
from geodask.forecast.simulated import Simulated
from geodask.io.production.history import History, dates_of
from geodask.model.units import FORECAST_VOLUMES, IN_PLACE, figure
from geodask.numerics.arrays import Array


@dataclass(frozen=True, eq=False)
class Forecast(Product):
    question: Question
    embedded: Embedded | None  # None where flow is simulated
    bar: float  # the first pressure, for that
    later: History | None  # the whole of a history that has rows after the effective date

    @property
    def draws_off_the_grid(self) -> bool:
        return True

    def preview(self) -> list[Paragraph]:
        if not (history := self.question.history):
            return []
        rows = [
            [name or "the field", str(dates_of(start)), *(figure(own[well].sum()) for own in history.volumes.values())]
            for well, (name, start) in enumerate(zip(history.wells, history.starts, strict=True))
        ]
        names = [f"{name.replace('_', ' ')}, m3" for name in history.volumes]
        return [Table([f"up to {history.effective_date}", "since", *names], rows, 2)]

    def add_results(self, run: Run) -> None:
        results, question = run.results, _with_volumes(self.question, run.results)
        if self.embedded:
            outlook = self.embedded.outlook(question)
        else:
            outlook = outlook_of_runs(Simulated.of(results.groups[FLOW], results.total("in_place")), question, self.bar)
        outlook, question = _with_solution_gas(_within_what_is_held(outlook, question), question, results)
        record_totals(outlook, question, results)
        record_profiles(outlook, question, results, self.later)


def _with_volumes(question: Question, results: Results) -> Question:
    if not results.has_total(name := IN_PLACE[question.fluid]):
        return question
    held, typed = results.total(name), FORECAST_VOLUMES[question.fluid][0]
    if question.produced >= MOST_RECOVERY * held.max():
        raise InputError(
            f"production: {figure(question.produced)} m3 of {question.fluid} is produced, and no realization holds "
            f"more than {figure(held.max())}. Check production.unit and production.field, and then [reserves]."
        )
    parts = results.groups["volumes"].arrays[name][1]
    question = question._replace(held=held, sampling=results.sampling, parts=parts)
    if not results.has_total(typed):
        return question
    recovered = results.total(typed)
    return question._replace(
        recovery=np.where(held > 0, recovered, recovered.mean()) / np.where(held > 0, held, held.mean())
    )


def _share_that_fits(volumes: Array, room: Array) -> Array:
    return np.minimum(room.clip(0) / np.maximum(volumes.sum(axis=1), 1e-30), 1)[:, None]


def _within_what_is_held(outlook: Outlook, question: Question) -> Outlook:
    """No realization holds less than has been produced, or recovers more than it holds."""
    if not question.history or outlook.held is None or question.held is None:
        return outlook
    others = np.resize(np.flatnonzero(question.held * MOST_RECOVERY > question.produced), question.realizations)
    is_enough = outlook.held * MOST_RECOVERY > question.produced
    held, origins = (
        np.where(is_enough, outlook.held, question.held[others]),
        np.where(is_enough, outlook.origins_of(question), others),
    )
    share = _share_that_fits(outlook.volumes[question.fluid], MOST_RECOVERY * held - question.produced)
    options = {
        name: own * _share_that_fits(own, MOST_RECOVERY * held - question.produced)
        for name, own in outlook.options.items()
    }
    return replace(
        outlook,
        volumes={x: own * share for x, own in outlook.volumes.items()},
        held=held,
        origins=origins,
        options=options,
    )


def _with_solution_gas(outlook: Outlook, question: Question, results: Results) -> tuple[Outlook, Question]:
    """Gas that is neither metered nor simulated is the study's Rs times the oil. None comes beyond what is in place."""
    if question.fluid != "oil" or outlook.held is None or not results.has_total("solution_gas"):
        return outlook, question
    (dissolved, oil), history = map(results.total, ("solution_gas", "in_place")), question.history
    origins, gas = outlook.origins_of(question), outlook.volumes["gas"]
    usual = dissolved[origins].sum() / max(oil[origins].sum(), 1e-30)
    ratios = np.where(oil > 0, dissolved / np.maximum(oil, 1e-30), usual)[origins]
    if history and "gas" not in history.volumes:
        history = replace(history, volumes=history.volumes | {"gas": usual * history.of_wells("oil")})
    gas = gas if gas.any() else outlook.volumes["oil"] * ratios[:, None]
    room = ratios * outlook.held + (results.total("free_gas")[origins] if results.has_total("free_gas") else 0)
    share = _share_that_fits(gas, room - (history.produced("gas") if history else 0))
    caveat = "The forecast of gas is cut to the gas in place. Check reserves.solution_gas_ratio and the gas's unit."
    caveats = outlook.caveats + [caveat] * bool(np.mean((share[:, 0] < 0.9) & gas.any(axis=1)) > 0.5)
    outlook = replace(outlook, volumes={**outlook.volumes, "gas": gas * share}, caveats=caveats)
    return outlook, question._replace(history=history)
