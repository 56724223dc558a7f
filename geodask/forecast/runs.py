"""The flow runs of an ensemble, as a product. None is made again for a resumed run, a larger one, or a later night."""

import hashlib
import json
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
import zarr

from geodask.engine.paragraphs import Paragraph
from geodask.engine.products import Plan as StudyPlan
from geodask.engine.products import Product
from geodask.engine.results import Run
from geodask.engine.scheduling import Task
from geodask.errors import InputError, RunError, counted
from geodask.flow.perforations import Bore
from geodask.flow.schedule import Schedule
from geodask.forecast.keys import PlannedWell
from geodask.forecast.planning import FLOWS, with_option
from geodask.forecast.running import FACTS, SERIES, Plan, Report, Result, Shared, run_flow
from geodask.forecast.setting import Setting
from geodask.forecast.simulated import Simulated
from geodask.forecast.staleness import still_stands
from geodask.io.production.history import History
from geodask.store.location import Location
from geodask.store.metadata import as_json
from geodask.store.run import StoredRun
from geodask.store.scenarios import whole_store
from geodask.store.writing import Group

FLOW, BASE = "flow", ""
_MOST_FAILED, _FIRST_FEW = 0.25, 8


class Option(NamedTuple):
    wells: Mapping[str, PlannedWell]
    bores: Mapping[str, Bore]


@dataclass
class _Watch:
    """A fault of the study shows in the first few runs, before the hours that the rest may take."""

    runs: int  # those that earlier stores give included
    reports: list[Report] = field(default_factory=list)

    @property
    def complaints(self) -> list[str]:
        return [report.complaint for report in self.reports if report.complaint]

    def __call__(self, _: Task, report: Report) -> None:
        self.reports.append(report)
        if (
            len(complaints := self.complaints) > _MOST_FAILED * self.runs
            or len(complaints) == len(self.reports) >= _FIRST_FEW
        ):
            raise RunError(
                f"{counted(len(complaints), 'run')} of Flow failed: too many for a true range. {complaints[0]}"
            )
        for well in report.missed:
            if all(own := [x.missed[well] for x in self.reports if well in x.missed]) and len(own) >= 2 * _FIRST_FEW:
                raise _missed(well)


def _missed(well: str) -> InputError:
    return InputError(f"the well {well} meets no active cell of its zones. Check its place, its zones and grid.mask.")


@dataclass(frozen=True, eq=False)
class FlowRuns(Product):
    setting: Setting
    history: History | None
    schedule: Schedule
    bores: Mapping[str, Bore]
    options: Mapping[str, Option]
    digest: str = ""  # of all that the runs depend on, but for the history and the options

    def preview(self) -> list[Paragraph]:
        runs, wells = counted(1 + len(self.options), "run"), counted(len(self.schedule.wells), "well")
        factors = " × ".join(map(str, self.setting.factors))
        return [f"Each realization takes {runs} of Flow, with {wells}, and {factors} cells to one."]

    def add_results(self, run: Run) -> None:
        assert run.job is not None
        (schedule, found), scratch = self._earlier([run.job.store, *run.earlier]), run.job.scratch
        plans = {BASE: Plan(schedule, self.bores, self._key(schedule, {}))}
        for name, (wells, bores) in self.options.items():
            plans[name] = Plan(with_option(schedule, wells), {**self.bores, **bores}, self._key(schedule, wells))
        keys = {(name, n): f"{plan.key}-{n}" for n in range(run.realizations) for name, plan in plans.items()}
        # A resumed run tries again those that failed, since their cause may be mended.
        done = {key for key in scratch.keys(FLOW) & set(keys.values()) if scratch.load(key)[0][0]} | set(found)
        watch = _Watch(len(keys))
        if tasks := [Task(run_flow, (number, name)) for (name, number), key in keys.items() if key not in done]:
            shared = Shared(self.setting, StoredRun(run.job.store, run.write_so_far()), run.job.claim, plans)
            run.runner.run("Flow runs", shared, lambda: tasks, watch)
        results = {place: found.get(key) or Result(*scratch.load(key)) for place, key in keys.items()}
        run.results.groups[FLOW] = group = self._group(run.realizations, plans, results)
        if not (meets := group.arrays["meets_rock"][1].max(axis=(0, 1))).all():
            raise _missed(group.arrays["well"][1][meets.argmin()])
        group.attributes = {
            "digest": self.digest,
            "schedule": asdict(schedule),
            "keys": [x.key for x in plans.values()],
        }
        run.results.findings[FLOW] = {"made": len(tasks), "complaints": sorted(watch.complaints)[:3]}

    def _key(self, schedule: Schedule, wells: Mapping[str, PlannedWell]) -> str:
        return f"{FLOW}/{digest_of(self.digest, asdict(schedule), {x: own.model_dump() for x, own in wells.items()})}"

    def _earlier(self, stores: Sequence[Location]) -> tuple[Schedule, dict[str, Result]]:
        """Take the runs of an earlier store, with the schedule that drove them, if only the history has grown since."""
        for store in (store for store in stores if (store / FLOW / "zarr.json").exists()):
            with suppress(OSError, ValueError, KeyError, TypeError, RuntimeError):  # it is damaged
                group: Any = zarr.open_group(store.zarr_store(), path=FLOW, mode="r")
                old = Schedule.restored(group.attrs["schedule"])
                if group.attrs["digest"] == self.digest and (old == self.schedule or self._may_take(old, store)):
                    return old, _results_in(group, group.attrs["keys"])
        return self.schedule, {}

    def _may_take(self, old: Schedule, store: Location) -> bool:
        """Scenarios must all keep one schedule, so each goes by the runs of their mixture."""
        if not still_stands(old, self.schedule, self.history):
            return False
        if not self.history or old.driven_until == self.schedule.driven_until:
            return True
        group: Any = zarr.open_group(whole_store(store).zarr_store(), path=FLOW, mode="r")
        attempts = group["attempts"][:]
        series = {name: group[name][:][attempts.all(axis=1)] for own in FLOWS.values() for name in own}
        return not Simulated(old, group["day"][:], [], group["well"][:].tolist(), series, {}, attempts).has_strayed(
            self.history
        )

    def _group(self, count: int, plans: Mapping[str, Plan], results: Mapping[tuple[str, int], Result]) -> Group:
        schedules = [plan.schedule for plan in plans.values()]
        wells = sorted({well for schedule in schedules for well in schedule.wells})
        series = np.zeros((count, len(plans), len(SERIES), len(wells), len(schedules[0].edges)), dtype=np.float32)
        facts, meets = np.zeros((count, len(plans), len(FACTS))), np.full((count, len(plans), len(wells)), -1, np.int8)
        for place, (name, schedule) in enumerate(zip(plans, schedules, strict=True)):
            own = np.searchsorted(wells, schedule.wells)
            for number in range(count):
                result = results[name, number]
                facts[number, place], meets[number, place, own] = result.facts, result.meets_rock
                series[number, place][:, own] = result.series
        group = Group().add("realization", "realization", np.arange(count)).add("plan", "plan", list(plans))
        group.add("well", "well", wells).add("day", "day", schedules[0].edges, units="days since 1970-01-01")
        for name, values in zip(SERIES, np.moveaxis(series, 2, 0), strict=True):
            group.add(name, ("realization", "plan", "well", "day"), values, units="bar" if name == "pressure" else "m3")
        for name, numbers in zip(FACTS, np.moveaxis(facts, 2, 0), strict=True):
            group.add(name, ("realization", "plan"), numbers)
        for name, drawn in self.setting.drawn(count).items():
            group.add(name, "realization", drawn)
        return group.add("meets_rock", ("realization", "plan", "well"), meets)


def driven_by(plan: StudyPlan, schedules: Mapping[str, Any], scenario: str = "") -> StudyPlan:
    """Give a plan's flow runs the schedules of a stored run, which may date from an earlier night's history."""
    products = [
        replace(each, schedule=Schedule.restored(schedules[scenario]))
        if isinstance(each, FlowRuns) and scenario in schedules
        else each
        for each in plan.products
    ]
    scenarios = [each._replace(plan=driven_by(each.plan, schedules, each.name)) for each in plan.scenarios]
    return replace(plan, products=products, scenarios=scenarios)


def digest_of(*parts: Any) -> str:
    return hashlib.sha256(json.dumps(as_json(parts), sort_keys=True).encode()).hexdigest()[:24]


def _results_in(group: Any, keys: Sequence[str]) -> dict[str, Result]:
    facts = np.stack([group[name][:] for name in FACTS], axis=2)
    series, meets = np.stack([group[name][:] for name in SERIES], axis=2), group["meets_rock"][:]
    return {
        f"{key}-{number}": Result(facts[number, place], series[number, place][:, own], meets[number, place, own])
        for place, key in enumerate(keys)
        for number, own in enumerate(meets[:, place] >= 0)
        # A lost chunk reads as NaN, or as 0.
        if np.isfinite(facts[number, place]).all() and meets[number, place].max() > 0
        and (np.isfinite(series[number, place, :-1]).all() or not facts[number, place, 0])
    }  # fmt: skip
