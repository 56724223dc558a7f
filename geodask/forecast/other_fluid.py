"""The fluid that does not lead: the gas of an oil field, or the liquid of a gas field."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from geodask.engine.results import Results
from geodask.forecast.bounds import share_that_fits
from geodask.forecast.outlook import MOST_RECOVERY, Outlook, Question
from geodask.forecast.updating import where_given
from geodask.model.units import FORECAST_VOLUMES, IN_PLACE, figure
from geodask.numerics.arrays import Array


class Other(NamedTuple):
    fluid: str
    dissolved: str  # the total of it that the leading fluid holds
    key: str  # of that ratio


OTHERS = {
    "oil": Other("gas", "solution_gas", "solution_gas_ratio"),
    "gas": Other("oil", "condensate", "condensate_ratio"),
}
_LEAST_WEIGHT = 0.01  # of a realization that holds too little of it. Its ratio may be mistyped
_LITTLE = 0.05  # of what remains of it
_MANY = 0.1  # of the realizations, which is enough to move P90


def _left(question: Question, results: Results) -> Array | None:
    """Give what each realization has yet to give. That has no end where the study does not say what is dissolved."""
    other, history = OTHERS[question.fluid], question.history
    if (dissolved := where_given(other.dissolved, results)) is None:
        return None
    held = np.nan_to_num(dissolved, nan=np.inf)
    held = held + (results.total(IN_PLACE[other.fluid]) if results.has_total(IN_PLACE[other.fluid]) else 0)
    if not history:
        return held
    return held - history.produced(other.fluid) + (history.produced("gas_injection") if other.fluid == "gas" else 0)


def with_weights(question: Question, results: Results) -> Question:
    """A realization that holds less of it than is produced is all but ruled out."""
    if question.held is None or (left := _left(question, results)) is None:
        return question
    weights = np.where(left >= 0, 1, _LEAST_WEIGHT)
    return question._replace(weights=weights / weights.max())


def with_what_is_not_metered(outlook: Outlook, question: Question, results: Results) -> tuple[Outlook, Question]:
    """Unless it is simulated, it is what each realization has dissolved in the leading fluid."""
    other, history, ratios = OTHERS[question.fluid].fluid, question.history, _ratios(outlook, question, results)
    if ratios is not None and not outlook.volumes[other].any():
        outlook = replace(outlook, volumes={**outlook.volumes, other: ratios * outlook.volumes[question.fluid]})
    if not history or history.produced(other):
        return outlook, question
    lead = history.of_field(question.fluid)
    if (past := outlook.unmetered.get(other, None if ratios is None else ratios * lead)) is None:
        return outlook, question
    by_well = history.of_wells(question.fluid) * past.mean(axis=0) / np.maximum(lead, 1e-30)
    history = replace(history, volumes=history.volumes | {other: by_well})
    return replace(outlook, unmetered={other: past * (lead > 0)}), question._replace(history=history)


def _ratios(outlook: Outlook, question: Question, results: Results) -> Array | None:
    """Give (realization, 1). A scenario that has none takes that of the others."""
    if question.held is None or (dissolved := where_given(OTHERS[question.fluid].dissolved, results)) is None:
        return None
    dissolved, held = dissolved[origins := outlook.origins_of(question)], question.held[origins]
    if not (is_known := np.isfinite(dissolved) & (held > 0)).any():
        return None
    usual = dissolved[is_known].sum() / held[is_known].sum()
    return np.where(is_known, dissolved / np.maximum(held, 1e-30), usual)[:, None]


def with_what_is_left_out(outlook: Outlook, question: Question, results: Results) -> Outlook:
    """A decline knows of no blowdown of a gas cap, and of no wells in a rim."""
    other = OTHERS[question.fluid].fluid
    if (typed := where_given(FORECAST_VOLUMES[other][0], results)) is None or outlook.method == "flow":
        return outlook
    wanted = float(np.nan_to_num(typed[outlook.origins_of(question)]).mean())
    if wanted <= _LITTLE * outlook.volumes[other].sum(axis=1).mean():
        return outlook
    caveat = (
        f"Only the {other} that comes with the {question.fluid} is forecast. The {other}'s own recovery factor, "
        f"which gives a mean of {figure(wanted)} m3, is not used."
    )
    return replace(outlook, caveats=[*outlook.caveats, caveat])


def within_the_other_fluid(outlook: Outlook, question: Question, results: Results) -> Outlook:
    """No more gas comes with the oil than is in place, and no more liquid with the gas."""
    if outlook.held is None or question.held is None or (left := _left(question, results)) is None:
        return outlook
    (other, name, key), origins = OTHERS[question.fluid], outlook.origins_of(question)
    dissolved = where_given(name, results)
    assert dissolved is not None
    growth = outlook.held / np.maximum(question.held[origins], 1e-30) - 1
    room = left[origins] + growth * np.nan_to_num(dissolved[origins])
    if other in outlook.unmetered:  # the history has only the mean
        room += (past := outlook.unmetered[other].sum(axis=1)).mean() - past
    share = share_that_fits(own := outlook.volumes[other], room)
    mend, caveats = f"Check reserves.{key} and the {other}'s unit.", list(outlook.caveats)
    short = np.mean(left[question.held * MOST_RECOVERY >= question.produced] < 0)
    if short > 0.5 and not outlook.unmetered:
        caveats.append(f"By volumes alone, {short:.0%} of the realizations hold less {other} than is produced. {mend}")
    if np.mean((share[:, 0] < 0.9) & own.any(axis=1)) > _MANY:
        caveats.append(f"The forecast of {other} is cut to the {other} in place. {mend}")
    return replace(outlook, volumes={**outlook.volumes, other: own * share}, caveats=caveats)
