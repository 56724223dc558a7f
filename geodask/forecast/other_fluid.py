"""The fluid that does not lead: the gas of an oil field, or the liquid of a gas field."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from geodask.engine.results import Results
from geodask.forecast.bounds import share_that_fits
from geodask.forecast.outlook import MOST_RECOVERY, Outlook, Question
from geodask.forecast.updating import where_given
from geodask.model.units import FORECAST_VOLUMES, IN_PLACE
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
    """It is then what is dissolved in the leading fluid, and what its own leg gives by the study's factor."""
    other, history, lead = OTHERS[question.fluid], question.history, outlook.volumes[question.fluid]
    if outlook.held is None or question.held is None:
        return outlook, question
    origins, own = outlook.origins_of(question), np.zeros_like(lead)
    is_metered = history is not None and history.produced(other.fluid) > 0
    dissolved = where_given(other.dissolved, results)
    if dissolved is not None and (is_known := np.isfinite(dissolved[origins]) & (question.held[origins] > 0)).any():
        dissolved, held = dissolved[origins], question.held[origins]
        usual = dissolved[is_known].sum() / held[is_known].sum()
        own = lead * np.where(is_known, dissolved / np.maximum(held, 1e-30), usual)[:, None]
        if history and other.fluid not in history.volumes:
            volumes = history.volumes | {other.fluid: usual * history.of_wells(question.fluid)}
            question = question._replace(history=replace(history, volumes=volumes))
    if outlook.volumes[other.fluid].any():
        return outlook, question
    if not is_metered and (typed := where_given(FORECAST_VOLUMES[other.fluid][0], results)) is not None:
        outlook = replace(outlook, is_other_by_its_factor=not own.any())
        own += lead * (np.nan_to_num(typed[origins]) / np.maximum(lead.sum(axis=1), 1e-30))[:, None]
    return replace(outlook, volumes={**outlook.volumes, other.fluid: own}), question


def with_what_is_left_out(outlook: Outlook, question: Question, results: Results) -> Outlook:
    """A decline knows of no blowdown, so tell if the study's factor counts on much more than the meters lead to."""
    other, history = OTHERS[question.fluid].fluid, question.history
    typed = where_given(FORECAST_VOLUMES[other][0], results)
    if typed is None or outlook.method == "flow" or not (history and history.produced(other)):
        return outlook
    wanted = np.nan_to_num(typed[outlook.origins_of(question)]).mean()
    if wanted <= history.produced(other) + np.quantile(outlook.volumes[other].sum(axis=1), 0.9):
        return outlook
    caveat = f"Only the {other} that comes with the {question.fluid} is forecast. Its recovery factor would give more."
    return replace(outlook, caveats=[*outlook.caveats, caveat])


def within_the_other_fluid(outlook: Outlook, question: Question, results: Results) -> Outlook:
    """No more gas comes with the oil than is in place, and no more liquid with the gas."""
    if outlook.held is None or question.held is None or (left := _left(question, results)) is None:
        return outlook
    (other, name, key), origins = OTHERS[question.fluid], outlook.origins_of(question)
    dissolved = where_given(name, results)
    assert dissolved is not None
    growth = outlook.held / np.maximum(question.held[origins], 1e-30) - 1
    share = share_that_fits(own := outlook.volumes[other], left[origins] + growth * np.nan_to_num(dissolved[origins]))
    mend, caveats = f"Check reserves.{key} and the {other}'s unit.", list(outlook.caveats)
    if (short := np.mean(left[question.held * MOST_RECOVERY >= question.produced] < 0)) > 0.5:
        caveats.append(f"By volumes alone, {short:.0%} of the realizations hold less {other} than is produced. {mend}")
    if np.mean((share[:, 0] < 0.9) & own.any(axis=1)) > _MANY:
        caveats.append(f"The forecast of {other} is cut to the {other} in place. {mend}")
    return replace(outlook, volumes={**outlook.volumes, other: own * share}, caveats=caveats)
