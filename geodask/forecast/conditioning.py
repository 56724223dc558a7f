"""From the flow runs to a forecast that honours the history."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np
from scipy.spatial.distance import cdist

from geodask.engine.checks import Check
from geodask.errors import abbreviate, counted
from geodask.forecast.figures import Figures, figures_of, follows, periods_of
from geodask.forecast.inversion import invert
from geodask.forecast.outlook import Outlook, Question, Volumes
from geodask.forecast.simulated import AT_ITS_RATE, Simulated
from geodask.io.production.history import FLUIDS, History, dates_of
from geodask.numerics.arrays import Array
from geodask.numerics.noise import generator

# The logarithmic deviation of later rates, for all that no run has; and the most that a poor match may make of it.
_MODEL_ERROR, _MOST_MODEL_ERROR, _OF_A_WELL = 0.05, 0.25, 0.4
# A well's miss of its latest rate fades in so many days, and is itself this unsure.
_FADING, _OF_THE_LATEST, _MOST_MISS = 550.0, 0.06, 3.0
_MOST_SURPRISE = 3.0


def outlook_of_runs(runs: Simulated, question: Question, bar: float) -> Outlook:
    history = question.history
    clock = runs.clock(history) if history else question.edges[:1]
    edges = question.edges - question.edges[0] + clock[-1]
    wells = {fluid: runs.between(fluid, edges) for fluid in FLUIDS}
    options = {name: runs.between("oil", edges, plan).sum(axis=1) for plan, name in enumerate(runs.plans) if plan}
    outlook = Outlook("flow", {}, held=question.held, causes=runs.terms)
    if history:
        past, before = {name: runs.between(name, clock) for name in runs.series}, wells["oil"].sum(axis=1)
        prior = {
            well: {x: np.hstack([past[x][:, n], wells[x][:, n]]) for x in FLUIDS} for n, well in enumerate(runs.wells)
        }
        outlook, weights, wells = _conditioned(replace(outlook, prior=prior), runs, past, wells, question, bar)
        after, least = wells["oil"].sum(axis=1), 0.02 * before.mean(axis=0) + 1e-9
        for name, own in options.items():
            ratios = np.log((own + least) / (before + least))
            ratios = (weights @ ratios).clip(ratios.min(axis=0), ratios.max(axis=0))
            options[name] = ((after + least) * np.exp(ratios) - least).clip(0)
    is_open, (check, caveats) = _until_the_limit(wells["oil"].sum(axis=1), question), _of_convergence(runs.attempts)
    if history and runs.has_strayed(history):
        caveats.append("The field has strayed from the plan of the flow runs. Set a later flow.driven_until, or none.")
    is_driven = runs.schedule.driven_until > runs.schedule.start
    return replace(
        outlook,
        volumes={fluid: own.sum(axis=1) * is_open for fluid, own in wells.items()},
        wells=partial(_wells, runs.wells, wells),
        options={name: own * _until_the_limit(own, question) for name, own in options.items()},
        checks=[check, *outlook.checks],
        caveats=[*caveats, *outlook.caveats],
        facts={"driven_until": str(dates_of(runs.schedule.driven_until - 1)) if is_driven else None, **outlook.facts},
    )


def _until_the_limit(oil: Array, question: Question) -> Array:
    """A field goes on through a dip, if wells that are yet to start will lift it again."""
    pays = oil >= (question.limit or 0) * question.days
    return np.logical_or.accumulate(pays[:, ::-1], axis=1)[:, ::-1]


def _wells(names: list[str], wells: Volumes, field: Volumes) -> Iterator[tuple[str, Volumes]]:
    shared = {fluid: own if own.any() else wells["oil"] for fluid, own in wells.items()}
    scales = {fluid: field[fluid] / np.maximum(own.sum(axis=1), 1e-30) for fluid, own in shared.items()}
    for number, name in enumerate(names):
        yield name, {fluid: own[:, number] * scales[fluid] for fluid, own in shared.items()}


def _of_convergence(attempts: Array) -> tuple[Check, list[str]]:
    failed, retried = (np.flatnonzero(own.any(axis=1)) for own in (attempts == 0, attempts > 1))
    finding = f"{counted(len(failed), 'realization')} failed, and {len(retried)} needed shorter steps"
    caveat = (
        f"Flow did not converge in {counted(len(failed), 'realization')} ({abbreviate(failed)}). "
        "Each has the runs of the one most like it."
    )
    mend = "Try another flow.coarsen, or another version of Flow."
    return Check("flow", "convergence", len(failed), 0, finding, mend), [caveat] * bool(len(failed))


def _conditioned(
    outlook: Outlook, runs: Simulated, past: Volumes, future: Volumes, question: Question, bar: float
) -> tuple[Outlook, Array, dict[str, Array]]:
    """Give it with what is in place updated, the map that does so, and the wells' volumes to come."""
    history, count, random = question.history, question.realizations, generator(question.seed, "forecast")
    assert history is not None and question.held is not None
    members = [[n for n, well in enumerate(runs.wells) if name in (well, "")] for name in history.wells]
    figures = [
        each
        for well, own in enumerate(members)
        if own
        for each in figures_of(history, well, {x: past[x][:, own].sum(axis=1) for x in past}, runs.schedule, bar)
    ]
    scores = np.hstack([np.empty((count + 1, 0)), *(each.whitened() for each in figures)])
    target = np.sqrt(future["oil"].sum(axis=(1, 2)))
    weights, error, surprise = invert(scores[1:], scores[0], target, generator(question.seed, "figures"))

    def updated(volumes: Array) -> Array:
        return np.minimum(np.tensordot(weights, np.sqrt(volumes), 1).clip(0) ** 2, 1.5 * volumes.max(axis=0))

    wells = {fluid: updated(own) for fluid, own in future.items()}
    fading = np.exp(-((question.edges[1:] + question.edges[:-1]) / 2 - question.edges[0]) / _FADING)
    for well, own in enumerate(members):
        before = {fluid: updated(past[fluid][:, own].sum(axis=1)) for fluid in FLUIDS}
        after, noise = {x: wells[x][:, own].sum(axis=1) for x in FLUIDS}, random.normal(0, _OF_THE_LATEST, count)
        for fluid, miss in _misses(history, well, before, after, runs, question):
            wells[fluid][:, own] *= np.exp((miss + noise)[:, None, None] * fading)
    # Half the variance that this adds to the field is common to its wells, and half is their own.
    doubt, producers = min(_MODEL_ERROR * error, _MOST_MODEL_ERROR), max(wells["oil"].any(axis=(0, 2)).sum(), 1)
    unmodelled, apart = random.normal(0, doubt / np.sqrt(2), count), min(doubt * np.sqrt(producers / 2), _OF_A_WELL)
    logs = (unmodelled[:, None] + apart * random.standard_normal((count, len(runs.wells))))[..., None] * np.sqrt(
        1 - fading
    )
    wells |= {fluid: wells[fluid] * np.exp(logs - apart**2 / 2 * (1 - fading)) for fluid in ("oil", "gas")}
    if not wells["gas"].any():  # a dead oil gives off gas as it has done
        wells["gas"] = (
            wells["oil"] * history.of_field("gas")[-12:].sum() / max(history.of_field("oil")[-12:].sum(), 1e-9)
        )
    causes = {name: weights @ values for name, values in runs.terms.items()} | {"the model's error": unmodelled}
    check = _within_the_runs(figures, surprise)
    caveats = [f"The history lies outside what the model can give: {check.finding}."] * (not check.passed)
    # A model that is wrong would blame the volume for its other faults, so its update counts for less.
    update = np.eye(count) + (weights - np.eye(count)) / max(check.value or 0, 1) ** 4
    held = _in_place(question.held, update)
    is_unmetered = past["gas"].any() and not history.produced("gas")
    facts = {"figures": scores.shape[1], "model_error": doubt}
    return (
        replace(
            outlook,
            held=held,
            origins=_origins(held, update, question),
            causes=causes,
            checks=[check],
            caveats=caveats,
            facts=facts,
            unmetered={"gas": updated(past["gas"].sum(axis=1))} if is_unmetered else {},
        ),
        weights,
        wells,
    )


def _in_place(held: Array, update: Array) -> Array:
    if not np.ptp(held):
        return held
    before = np.log(held + (least := 0.01 * held.mean()))
    middle = (after := update @ before).mean()
    return np.asarray(np.exp(after - middle + middle.clip(before.min(), before.max())) - least)


def _origins(held: Array, update: Array, question: Question) -> Array:
    """Give the static realization that each has come nearest to: in its volume, its parts and its scenario."""
    assert question.held is not None
    scale, names = question.held.std() + 1e-9 * question.held.mean(), question.sampling.scenarios
    traits = (question.held[:, None] if question.parts is None else question.parts) / scale
    if names is not None:
        traits = np.hstack([traits, names[:, None] == np.unique(names)])
    before, after = np.c_[question.held / scale, traits], np.c_[held / scale, update @ traits]
    distances = cdist(after, before) - 1e-6 * np.eye(len(held))  # of equals, it keeps its own
    return np.asarray(distances.argmin(axis=1))


def _within_the_runs(figures: list[Figures], surprise: float) -> Check:
    outside = sorted((each.worst() for each in figures), reverse=True)
    phrases = [phrase for distance, phrase in outside if distance > 1]
    finding = "; ".join(phrases[:3]) + f"; and {len(phrases) - 3} more" * (len(phrases) > 3)
    if not finding and surprise > _MOST_SURPRISE:
        finding = f"no run gives all its figures together. The farthest: {outside[0][1]}"
    mend = (
        "The model is wrong there. Widen or correct permeability, the aquifer, the faults, the curves or the contacts."
    )
    value = max([surprise / _MOST_SURPRISE, *(distance for distance, _ in outside)])
    return Check("flow", "history within the runs", value, 1.0, finding or "its figures lie among the runs'", mend)


def _misses(
    history: History, well: int, past: Volumes, future: Volumes, runs: Simulated, question: Question
) -> Iterator[tuple[str, Array]]:
    """Give the logarithm of a well's latest rates over each realization's, so that the forecast starts where it is."""
    flows = history.of_wells("oil")[well] + history.of_wells("water")[well]
    if not flows[-3:].any():
        return
    months = periods_of(history, flows > 0)[-1]
    days, bar = history.days[months].sum(), float(np.fmin.reduce(history.pressures[well, months]))
    control = runs.schedule.planned(history.wells[well], history.end)
    # One that keeps to the plan will go on as it is, whatever a run makes of the change from rates to the plan.
    goes_on = follows(control, flows[months].sum() / days, bar) and len(question.days) >= 9
    by_choice = np.ones(1)
    if (
        control
        and control.rate
        and "water" in history.volumes
        and history.edges[months[-1] + 1] > runs.schedule.driven_until
    ):
        share = flows[months].sum() / ((past["oil"] + past["water"])[:, months].sum(axis=1) + 1e-9)
        room = control.rate * question.days[:3].sum() / ((future["oil"] + future["water"])[:, :3].sum(axis=1) + 1e-9)
        # The plan takes over again. So a run that can give its rate gives that, and no run gives more.
        by_choice = share / np.where(room < AT_ITS_RATE, 1, np.minimum(share, room))
    for fluid in [fluid for fluid in FLUIDS if fluid in history.volumes]:
        seen = history.of_wells(fluid)[well, months].sum() / days
        least = 0.03 * (seen if fluid == "gas" else flows[months].sum() / days) + 1e-9
        if goes_on:
            own = _rate_at_the_start(future[fluid], question.days, least)
        else:
            own = by_choice * past[fluid][:, months].sum(axis=1) / days
        yield fluid, np.log(((seen + least) / (own + least)).clip(1 / _MOST_MISS, _MOST_MISS))


def _rate_at_the_start(future: Array, days: Array, least: float) -> Array:
    """Follow the quarters' trend back. A dip in the first is the change to the plan, which passes, and is no miss."""
    first, second, third = (future[:, x : x + 3].sum(axis=1) / days[x : x + 3].sum() for x in (0, 3, 6))

    def fall(earlier: Array, later: Array) -> Array:
        return np.asarray(((earlier + least) / (later + least)).clip(0.9, 1.12))

    from_the_first, from_the_second = first * fall(first, second) ** 0.8, second * fall(second, third) ** 1.8
    return np.where(first < second, np.maximum(from_the_first, from_the_second), from_the_first)
