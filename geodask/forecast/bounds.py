"""What the static model tells a forecast, and the bounds that it sets on it."""

from dataclasses import replace

import numpy as np

from geodask.engine.results import Results
from geodask.errors import InputError
from geodask.forecast.outlook import MOST_RECOVERY, Outlook, Question
from geodask.forecast.updating import where_given
from geodask.model.units import FORECAST_VOLUMES, IN_PLACE, figure
from geodask.numerics.arrays import Array

_FEWEST = 0.1  # the share that must hold enough of the other fluid, for that to rule out the rest of a stopped field


def with_volumes(question: Question, results: Results) -> Question:
    if not results.has_total(name := IN_PLACE[question.fluid]):
        return question
    if question.produced >= MOST_RECOVERY * (held := results.total(name)).max():
        raise InputError(
            f"production: {figure(question.produced)} m3 of {question.fluid} is produced, and no realization holds "
            f"more than {figure(held.max())}. Check production.unit and production.field, and then [reserves]."
        )
    return question._replace(
        held=held,
        recovery=_typed_recovery(held, FORECAST_VOLUMES[question.fluid][0], results),
        sampling=results.sampling,
        parts=results.groups["volumes"].arrays[name][1],
    )


def _typed_recovery(held: Array, total: str, results: Results) -> Array | None:
    """It is NaN in a scenario that gives none."""
    if (recovered := where_given(total, results)) is None:
        return None
    return np.asarray(np.where(held > 0, recovered, np.nanmean(recovered)) / np.where(held > 0, held, held.mean()))


def share_that_fits(volumes: Array, room: Array) -> Array:
    return np.minimum(room.clip(0) / np.maximum(volumes.sum(axis=1), 1e-30), 1)[:, None]


def within_what_is_held(outlook: Outlook, question: Question) -> Outlook:
    """No realization holds less than has been produced, or recovers more than it holds."""
    if not question.history or outlook.held is None or question.held is None:
        return outlook
    fits, is_enough = (held * MOST_RECOVERY > question.produced for held in (question.held, outlook.held))
    if outlook.method == "none" and question.weights is not None and np.mean(question.weights[fits] == 1) >= _FEWEST:
        fits = is_enough = fits & (question.weights == 1)
    others = np.resize(np.flatnonzero(fits), question.realizations)
    held = np.where(is_enough, outlook.held, question.held[others])
    origins, room = np.where(is_enough, outlook.origins_of(question), others), MOST_RECOVERY * held - question.produced
    share = share_that_fits(outlook.volumes[question.fluid], room)
    options = {name: own * share_that_fits(own, room) for name, own in outlook.options.items()}
    volumes = {fluid: own * share for fluid, own in outlook.volumes.items()}
    return replace(outlook, volumes=volumes, held=held, origins=origins, options=options)
