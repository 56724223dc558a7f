"""The flow runs of an ensemble, as a product. Each is made once: for a resumed run, a larger one, or a later night's."""

import hashlib
import json
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass
from typing import Any, NamedTuple

import numpy as np
import zarr
from scipy.interpolate import PchipInterpolator

from geodask.engine.claim import Claim
from geodask.engine.paragraphs import Paragraph
from geodask.engine.products import Product
from geodask.engine.results import Run
from geodask.engine.scheduling import Task
from geodask.errors import InputError, RunError, collected_warnings, counted
from geodask.flow.deck import VECTORS, Case, deck_of
from geodask.flow.perforations import Bore
from geodask.flow.schedule import Schedule
from geodask.flow.simulator import needs_gas, simulate
from geodask.forecast.keys import PlannedWell
from geodask.forecast.planning import with_option
from geodask.forecast.setting import Setting
from geodask.io.production.summaries import Vectors
from geodask.numerics.arrays import Array
from geodask.store.location import Location
from geodask.store.metadata import as_json
from geodask.store.run import StoredRun
from geodask.store.scratch import Scratch
from geodask.store.writing import Group

FLOW, PLAN = "flow", ""
_RETRY_STEPS = (1, 2, 5)  # how many times shorter each attempt's time steps are
_MOST_FAILED = 0.25
# Of each run: attempts (0 if all failed), Flow's seconds and geodask's, Flow's oil in place, mean permeability, cells.
FACTS = ("attempts", "flow_seconds", "own_seconds", "in_place", "mean_permeability", "cells")
_SERIES = (*VECTORS, "pressure")


class Result(NamedTuple):
    facts: Array
    series: Array  # (_SERIES, well, edge): cumulative, and the pressure of the month before. NaN if it failed
    meets_rock: Array  # of each well: 0 if it misses the rock, 1 if it finds nothing to flow, and 2


class Option(NamedTuple):
    wells: Mapping[str, PlannedWell]
    bores: Mapping[str, Bore]


@dataclass(frozen=True, eq=False)
class _Shared:
    setting: Setting
    run: StoredRun
    claim: Claim
    plans: Mapping[str, tuple[Schedule, Mapping[str, Bore], str]]  # each with the start of its keys in the scratch


@dataclass(frozen=True, eq=False)
class FlowRuns(Product):
    setting: Setting
    schedule: Schedule
    bores: Mapping[str, Bore]
    options: Mapping[str, Option]
    digest: str = ""  # of all that the runs depend on, but for the history and the options

    def preview(self) -> list[Paragraph]:
        wells, factors = counted(len(self.schedule.wells), "well"), " × ".join(map(str, self.setting.factors))
        return [
            f"Each realization takes {counted(1 + len(self.options), 'run')} of Flow, with {wells} and {factors} cells to one."
        ]

    def add_results(self, run: Run) -> None:
        assert run.job is not None
        schedule, found = self._earlier(run)
        plans = {PLAN: (schedule, self.bores, self._key(schedule, PLAN))}
        for name, option in self.options.items():
            plans[name] = with_option(schedule, option.wells), {**self.bores, **option.bores}, self._key(schedule, name)
        keys = {(name, n): f"{key}-{n}" for name, (*_, key) in plans.items() for n in range(run.realizations)}
        done = run.job.scratch.keys(FLOW)
        lacking = {
            n: [name for name in plans if keys[name, n] not in found and keys[name, n] not in done]
            for n in range(run.realizations)
        }
        complaints: list[str] = []
        if tasks := [Task(_simulate, (number, names), len(names)) for number, names in lacking.items() if names]:
            shared = _Shared(self.setting, StoredRun(run.job.store, run.write_so_far()), run.job.claim, plans)
            # A fault of the deck or of the study shows in the first few, before the hours that the rest may take.
            for part in (tasks[:4], tasks[4:]):
                told = [each for own in run.runner.gather("Flow runs", shared, part) for each in own]
                complaints += told
                if len(told) > max(_MOST_FAILED * sum(task.work for task in tasks), 0) or len(told) >= 4 == len(part):
                    raise _failure(run.job.scratch, told, keys)
        results = {place: found.get(key) or Result(*run.job.scratch.load(key)) for place, key in keys.items()}
        run.results.groups[FLOW] = group = self._group(run.realizations, plans, results)
        group.attributes = {
            "digest": self.digest,
            "schedule": asdict(schedule),
            "keys": [key for *_, key in plans.values()],
        }
        run.results.findings[FLOW] = {"made": sum(map(len, lacking.values())), "complaints": complaints[:3]}

    def _key(self, schedule: Schedule, option: str) -> str:
        wells = {name: well.model_dump() for name, well in self.options[option].wells.items()} if option else None
        return f"{FLOW}/{digest_of(self.digest, asdict(schedule), wells)}"

    def _earlier(self, run: Run) -> tuple[Schedule, dict[str, Result]]:
        """Take the runs of an earlier store, with the schedule that drove them, if only the history has grown since."""
        assert run.job is not None
        for store in (run.job.store, *run.earlier):
            with suppress(OSError, ValueError, KeyError, TypeError, RuntimeError):  # none is there, or it is damaged
                group = zarr.open_group(store.zarr_store(), path=FLOW, mode="r") if _has_runs(store) else None
                attributes: dict[str, Any] = dict(group.attrs) if group else {}
                if attributes["digest"] == self.digest and self._may_take(
                    old := Schedule.restored(attributes["schedule"])
                ):
                    return old, _results_in(group, attributes["keys"])
        return self.schedule, {}

    def _may_take(self, old: Schedule) -> bool:
        roles = [{(each.well, each.role) for each in own.controls} for own in (self.schedule, old)]
        has_seen_later_days = old.driven_until > max(self.schedule.driven_until, old.start)
        return roles[0] == roles[1] and not has_seen_later_days

    def _group(self, count: int, plans: Mapping[str, Any], results: Mapping[tuple[str, int], Result]) -> Group:
        schedules: list[Schedule] = [schedule for schedule, *_ in plans.values()]
        wells = sorted({well for schedule in schedules for well in schedule.wells})
        series: Array = np.zeros((count, len(plans), len(_SERIES), len(wells), len(schedules[0].edges)), dtype=np.float32)
        facts, meets = np.zeros((count, len(plans), len(FACTS))), np.full((count, len(plans), len(wells)), -1, np.int8)
        for place, (name, schedule) in enumerate(zip(plans, schedules, strict=True)):
            own = np.searchsorted(wells, schedule.wells)
            for number in range(count):
                result = results[name, number]
                facts[number, place], series[number, place][:, own], meets[number, place, own] = result
        if missed := [well for well, own in zip(wells, meets.max(axis=(0, 1)), strict=True) if not own]:
            raise InputError(
                f"the well {missed[0]} meets no active cell of its zones in any realization. Check its place."
            )
        group = Group().add("realization", "realization", np.arange(count)).add("plan", "plan", list(plans))
        group.add("well", "well", wells).add("day", "day", schedules[0].edges, units="days since 1970-01-01")
        for name, values in zip(_SERIES, np.moveaxis(series, 2, 0), strict=True):
            group.add(name, ("realization", "plan", "well", "day"), values, units="bar" if name == "pressure" else "m3")
        for name, values in zip(FACTS, np.moveaxis(facts, 2, 0), strict=True):
            group.add(name, ("realization", "plan"), values)
        for name, values in self.setting.drawn(count).items():
            group.add(name, "realization", values)
        return group.add("meets_rock", ("realization", "plan", "well"), meets)


def digest_of(*parts: Any) -> str:
    return hashlib.sha256(json.dumps(as_json(parts), sort_keys=True).encode()).hexdigest()[:24]


def _has_runs(store: Location) -> bool:
    return (store / FLOW / "zarr.json").exists()


def _results_in(group: Any, keys: Sequence[str]) -> dict[str, Result]:
    facts = np.stack([group[name][:] for name in FACTS], axis=2)
    series, meets = np.stack([group[name][:] for name in _SERIES], axis=2), group["meets_rock"][:]
    return {
        f"{key}-{number}": Result(facts[number, place], series[number, place][:, own], meets[number, place, own])
        for place, key in enumerate(keys)
        for number, own in enumerate(meets[:, place] >= 0)
        # A lost chunk reads as NaN, or as 0.
        if np.isfinite(facts[number, place]).all() and meets[number, place].max() > 0
        and (np.isfinite(series[number, place, :-1]).all() or not facts[number, place, 0])
    }  # fmt: skip


def _failure(scratch: Scratch, complaints: list[str], keys: Mapping[Any, str]) -> RunError:
    """Failures are forgotten, so that a resumed run tries them again."""
    for key in scratch.keys(FLOW) & set(keys.values()):
        if not scratch.load(key)[0][0]:
            (scratch.location / key).remove()
    return RunError(
        f"{counted(len(complaints), 'run')} of Flow failed, which is too many for a true range. {complaints[0]}"
    )


def _simulate(shared: _Shared, realization: int, plans: Sequence[str]) -> list[str]:
    """Give what Flow said of the runs that failed."""
    complaints = []
    for name in plans:
        started, (schedule, bores, key) = time.perf_counter(), shared.plans[name]
        shared.claim.confirm()
        with collected_warnings():  # the run has told them
            case, permeability = shared.setting.case(shared.run, realization, schedule, bores)
        seconds, attempts, vectors = 0.0, 0, None
        for finer in _RETRY_STEPS if case.names(schedule) else ():
            deck = deck_of(case, schedule, finer, needs_gas=needs_gas())
            vectors, spent, complaint = simulate(
                deck, schedule.end - schedule.start, shared.claim.confirm, carefully=finer > 1
            )
            seconds, attempts = seconds + spent, attempts + 1
            if vectors:
                break
        if has_failed := attempts and not vectors:
            complaints.append(f"Of realization {realization}, Flow said: {complaint}")
        series = _series(case, schedule, vectors) * (np.nan if has_failed else 1)
        held = sum(vectors.values[name, ""][0] for name in ("FOIP", "FOPT")) if vectors else 0.0
        own = time.perf_counter() - started - seconds
        facts = [0 if has_failed else max(attempts, 1), seconds, own, held, permeability, len(case.network.pores)]
        meets = [
            max(x.meets_rock + bool(len(x.cells)) for (own, _), x in case.perforations.items() if own == well)
            for well in schedule.wells
        ]
        shared.claim.confirm()
        Scratch(shared.claim.store).save(f"{key}-{realization}", Result(np.array(facts), series, np.array(meets)))
    return complaints


def _series(case: Case, schedule: Schedule, vectors: Vectors | None) -> Array:
    edges, wells = schedule.edges - schedule.start, schedule.wells
    series = np.zeros((len(_SERIES), len(wells), len(edges)), dtype=np.float32)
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
