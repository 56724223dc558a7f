"""What the static model tells a forecast, and the bounds that it sets on it."""

from dataclasses import replace

import numpy as np

from geodask.engine.results import Results
from geodask.errors import InputError
from geodask.forecast.outlook import MOST_RECOVERY, Outlook, Question
from geodask.model.units import FORECAST_VOLUMES, IN_PLACE, figure
from geodask.numerics.arrays import Array

# Beside each fluid that leads: the other, the total that it has dissolved, and the key of that.
_OTHERS = {"oil": ("gas", "solution_gas", "solution_gas_ratio"), "gas": ("oil", "condensate", "condensate_ratio")}
_LEAST_WEIGHT = 0.01  # of a scenario that holds too little of the other fluid. Its ratio may be mistyped
_MANY = 0.1  # of the realizations, which is enough to move P90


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
        weights=_weights_of_scenarios(question, results),
    )


def _typed_recovery(held: Array, total: str, results: Results) -> Array | None:
    """It is NaN in a scenario that gives none."""
    if results.has_total(total):
        recovered = results.total(total)
    elif by_scenario := results.groups["reserves"].arrays.get(f"{total}_by_scenario"):
        recovered = np.fmax.reduce(by_scenario[1], axis=1)
    else:
        return None
    return np.asarray(np.where(held > 0, recovered, np.nanmean(recovered)) / np.where(held > 0, held, held.mean()))


def _other_fluid_left(question: Question, results: Results) -> Array | None:
    """Give what each realization has yet to give, if the study says how much is dissolved."""
    (other, dissolved, _), history = _OTHERS[question.fluid], question.history
    if not results.has_total(dissolved):
        return None
    held = results.total(dissolved) + (results.total(IN_PLACE[other]) if results.has_total(IN_PLACE[other]) else 0)
    if not history:
        return held
    return held - history.produced(other) + (history.produced("gas_injection") if other == "gas" else 0)


def _weights_of_scenarios(question: Question, results: Results) -> Array | None:
    """A scenario is less likely by the share of its realizations that hold less of the other fluid than is produced."""
    if (names := results.sampling.scenarios) is None or (left := _other_fluid_left(question, results)) is None:
        return None
    _, places, counts = np.unique(names, return_inverse=True, return_counts=True)
    shares = np.maximum(np.bincount(places, left >= 0) / counts, _LEAST_WEIGHT)
    return np.asarray(shares[places] / shares.max())


def _share_that_fits(volumes: Array, room: Array) -> Array:
    return np.minimum(room.clip(0) / np.maximum(volumes.sum(axis=1), 1e-30), 1)[:, None]


def within_what_is_held(outlook: Outlook, question: Question) -> Outlook:
    """No realization holds less than has been produced, or recovers more than it holds."""
    if not question.history or outlook.held is None or question.held is None:
        return outlook
    others = np.resize(np.flatnonzero(question.held * MOST_RECOVERY > question.produced), question.realizations)
    is_enough = outlook.held * MOST_RECOVERY > question.produced
    held = np.where(is_enough, outlook.held, question.held[others])
    origins, room = np.where(is_enough, outlook.origins_of(question), others), MOST_RECOVERY * held - question.produced
    share = _share_that_fits(outlook.volumes[question.fluid], room)
    options = {name: own * _share_that_fits(own, room) for name, own in outlook.options.items()}
    volumes = {fluid: own * share for fluid, own in outlook.volumes.items()}
    return replace(outlook, volumes=volumes, held=held, origins=origins, options=options)


def with_solution_gas(outlook: Outlook, question: Question, results: Results) -> tuple[Outlook, Question]:
    """Gas that is neither metered nor simulated is the study's Rs times the oil."""
    if question.fluid != "oil" or outlook.held is None or not results.has_total("solution_gas"):
        return outlook, question
    dissolved, oil = (results.total(name)[outlook.origins_of(question)] for name in ("solution_gas", "in_place"))
    usual, gas, history = dissolved.sum() / max(oil.sum(), 1e-30), outlook.volumes["gas"], question.history
    ratios = np.where(oil > 0, dissolved / np.maximum(oil, 1e-30), usual)
    if history and "gas" not in history.volumes:
        history = replace(history, volumes=history.volumes | {"gas": usual * history.of_wells("oil")})
    gas = gas if gas.any() else outlook.volumes["oil"] * ratios[:, None]
    return replace(outlook, volumes={**outlook.volumes, "gas": gas}), question._replace(history=history)


def within_the_other_fluid(outlook: Outlook, question: Question, results: Results) -> Outlook:
    """No more gas comes with the oil than is in place, and no more liquid with the gas."""
    if outlook.held is None or question.held is None or (left := _other_fluid_left(question, results)) is None:
        return outlook
    (other, dissolved, key), origins = _OTHERS[question.fluid], outlook.origins_of(question)
    growth = outlook.held / np.maximum(question.held[origins], 1e-30) - 1
    share = _share_that_fits(own := outlook.volumes[other], left[origins] + growth * results.total(dissolved)[origins])
    caveat = f"The forecast of {other} is cut to the {other} in place. Check reserves.{key} and the {other}'s unit."
    caveats = outlook.caveats + [caveat] * bool(np.mean((share[:, 0] < 0.9) & own.any(axis=1)) > _MANY)
    return replace(outlook, volumes={**outlook.volumes, other: own * share}, caveats=caveats)
