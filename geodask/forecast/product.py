"""The forecast as a product."""

from dataclasses import dataclass

from geodask.engine.paragraphs import Paragraph, Table
from geodask.engine.products import Product
from geodask.engine.results import Run
from geodask.forecast.bounds import with_volumes, within_what_is_held
from geodask.forecast.conditioning import outlook_of_runs
from geodask.forecast.embedded import Embedded
from geodask.forecast.other_fluid import (
    with_weights,
    with_what_is_left_out,
    with_what_is_not_metered,
    within_the_other_fluid,
)
from geodask.forecast.outlook import Question
from geodask.forecast.profiles import record_profiles
from geodask.forecast.results import record_totals
from geodask.forecast.runs import FLOW
from geodask.forecast.simulated import Simulated
from geodask.io.production.history import History, dates_of
from geodask.model.units import figure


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
        results, question = run.results, with_weights(with_volumes(self.question, run.results), run.results)
        if self.embedded:
            outlook = self.embedded.outlook(question)
        else:
            outlook = outlook_of_runs(Simulated.of(results.groups[FLOW], results.total("in_place")), question, self.bar)
        outlook, question = with_what_is_not_metered(within_what_is_held(outlook, question), question, results)
        outlook = with_what_is_left_out(within_the_other_fluid(outlook, question, results), question, results)
        record_totals(outlook, question, results)
        record_profiles(outlook, question, results, self.later)
