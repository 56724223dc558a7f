"""The task that runs one realization in Flow, under each of some plans."""

import time
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.interpolate import PchipInterpolator

from geodask.engine.claim import Claim
from geodask.errors import collected_warnings
from geodask.flow.deck import VECTORS, Case, deck_of
from geodask.flow.perforations import Bore
from geodask.flow.schedule import Schedule
from geodask.flow.simulator import needs_gas, simulate
from geodask.forecast.setting import Setting
from geodask.io.production.summaries import Vectors
from geodask.numerics.arrays import Array
from geodask.store.run import StoredRun
from geodask.store.scratch import Scratch

_RETRY_STEPS = (1, 2, 5)  # how many times shorter each attempt's time steps are
# Of each run. It has 0 attempts if all failed, and the oil in place is Flow's own.
FACTS = ("attempts", "flow_seconds", "own_seconds", "in_place", "mean_permeability", "cells")
SERIES = (*VECTORS, "pressure")


class Result(NamedTuple):
    facts: Array
    series: Array  # (SERIES, well, edge): cumulative, and the pressure of the month before. NaN if it failed
    meets_rock: Array  # of each well: 0 if it misses the rock, 1 if it finds nothing to flow, and 2


class Plan(NamedTuple):
    schedule: Schedule
    bores: Mapping[str, Bore]
    key: str  # its results lie in the scratch under this and the realization's number


class Report(NamedTuple):
    complaint: str  # what Flow said, if the run failed
    missed: dict[str, bool]  # whether each well met no rock


@dataclass(frozen=True, eq=False)
class Shared:
    setting: Setting
    run: StoredRun
    claim: Claim
    plans: Mapping[str, Plan]  # the first is that without any option


def run_flow(shared: Shared, realization: int, plan: str) -> Report:
    started, (schedule, bores, key) = time.perf_counter(), shared.plans[plan]
    planned = list(next(iter(shared.plans.values())).bores)
    shared.claim.confirm()
    with collected_warnings():  # the run has told them
        case, permeability = shared.setting.case(shared.run, realization, schedule, bores, planned)
    seconds, attempts, vectors, complaint = 0.0, 0, None, ""
    for finer in _RETRY_STEPS if case.names(schedule) else ():
        deck, days = deck_of(case, schedule, finer, needs_gas=needs_gas()), schedule.end - schedule.start
        vectors, spent, complaint = simulate(deck, days, shared.claim.confirm, carefully=finer > 1)
        seconds, attempts = seconds + spent, attempts + 1
        if vectors:
            break
    series, meets = _series(case, schedule, vectors) * (np.nan if complaint else 1), dict.fromkeys(schedule.wells, 0)
    for (well, _), own in case.perforations.items():
        meets[well] = max(meets[well], own.meets_rock + bool(len(own.cells)))
    held = sum(vectors.values[name, ""][0] for name in ("FOIP", "FOPT")) if vectors else 0.0
    facts = [0 if complaint else max(attempts, 1), seconds, time.perf_counter() - started - seconds, held]
    result = Result(np.r_[facts, permeability, len(case.network.pores)], series, np.array(list(meets.values())))
    shared.claim.confirm()
    Scratch(shared.claim.store).save(f"{key}-{realization}", result)
    missed = {well: not own for well, own in meets.items()}
    return Report(complaint and f"Of realization {realization}, Flow said: {complaint}", missed)


def _series(case: Case, schedule: Schedule, vectors: Vectors | None) -> Array:
    edges, wells = schedule.edges - schedule.start, schedule.wells
    series = np.zeros((len(SERIES), len(wells), len(edges)), dtype=np.float32)
    if not vectors:
        return series
    days, steps = np.unique(np.r_[0, vectors.days], return_index=True)
    for (well, _), name in case.names(schedule).items():
        totals = np.array([np.r_[0, vectors.values[vector, name]][steps] for vector in VECTORS.values()])
        series[:-1, wells.index(well)] += PchipInterpolator(days, np.maximum.accumulate(totals, axis=1), axis=1)(
            edges.clip(max=days[-1])
        )
        if (flows := np.diff(totals.sum(axis=0)) > 0).any():
            middles, ends = (edges[1:] + edges[:-1]) / 2, days[1:]
            bars = vectors.values["WBHP", name][steps[1:] - 1]
            is_open = flows[np.searchsorted(ends, middles).clip(max=len(ends) - 1)]
            series[-1, wells.index(well), 1:][is_open] = bars[
                np.searchsorted(ends, middles[is_open]).clip(max=len(ends) - 1)
            ]
    return series
