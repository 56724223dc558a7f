"""The small groups and findings of a run, which the products add once its tiles are done."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from geodask.engine.checks import Check, monte_carlo_check
from geodask.engine.runner import Runner
from geodask.engine.tiles.job import Job
from geodask.numerics.arrays import Array
from geodask.store.location import Location
from geodask.store.sampling import KNOWN_ERRORS, STORED, Sampling
from geodask.store.writing import Group


@dataclass
class Results:
    groups: dict[str, Group] = field(default_factory=dict)
    findings: dict[str, Any] = field(default_factory=dict)  # what `show --json` adds to the totals
    warnings: list[str] = field(default_factory=list)
    cases: list[int] = field(default_factory=list)  # realizations that the store must have, whatever `keep` is
    leading: list[str] = field(default_factory=list)  # the totals that a `precision` is asked of

    def add_finding(self, kind: str, name: str, found: Any) -> None:
        self.findings.setdefault(kind, {})[name] = found

    def add_checks(self, checks: list[Check]) -> None:
        self.findings.setdefault("checks", []).extend(check.describe() for check in checks)
        self.warnings += [check.warning for check in checks if check.passed is False]

    @property
    def sampling(self) -> Sampling:
        levels, scenarios = (self.groups[group].arrays[x][1] if group in self.groups else None for group, x in STORED)
        return Sampling(levels, scenarios, self.findings.get(KNOWN_ERRORS))

    def check_noise(self, totals: list[str]) -> None:
        self.leading += totals
        self.add_checks([monte_carlo_check(name, self.total(name), self.sampling) for name in totals])

    def add_totals(self, totals: Group, *, are_headline: bool = False) -> None:
        """Each array has a number for each realization. Headline totals are listed before those already there."""
        if not totals.arrays:
            return
        count = len(next(iter(totals.arrays.values()))[1])
        earlier = self.groups.get("totals", Group()).arrays
        merged = Group().add("realization", "realization", np.arange(count))
        merged.arrays |= totals.arrays | earlier if are_headline else earlier | totals.arrays
        self.groups["totals"] = merged

    def has_total(self, name: str) -> bool:
        return name in self.groups.get("totals", Group()).arrays

    def total(self, name: str) -> Array:
        return self.groups["totals"].arrays[name][1]


@dataclass(frozen=True, eq=False)
class Run:
    """What a product's `add_results` is given."""

    realizations: int
    runner: Runner
    results: Results
    job: Job | None  # None where the study has no work on a grid
    sums: dict[str, Array]  # of the ledger, over the whole grid, each as (realization, width)
    scenarios: Mapping[str, Results] = field(default_factory=dict)  # of a mixture: what each of these gave
    earlier: Sequence[Location] = ()  # the stores that it follows or replaces, whose slow results may still hold
    write_so_far: Callable[[], dict[str, Any]] = dict  # so that tasks can read the results; it gives the attributes
    digest: str | None = None  # of its fields, if a later run may have the same

    def mean_of(self, name: str) -> Array:
        """Give a field's mean over the active cells, in each realization."""
        assert self.job is not None
        return self.sums[f"sum/{name}"][:, 0] / self.job.tiling_of(name).active_cells

    def shares_of(self, name: str) -> Array:
        """Give the share of the active cells in each of a field's classes, as (realization, class)."""
        assert self.job is not None
        return self.sums[f"classes/{name}"] / self.job.tiling_of(name).active_cells

    def add_field_totals(self) -> None:
        """Add the mean of each stored field, or its shares of the categories."""
        assert self.job is not None
        totals = Group()
        for name, output in self.job.ensembles.items():
            for number, code in enumerate(output.categories):
                title = {"title": f"{name}: share of {output.names[number]}"} if output.names else {}
                totals.add(f"{name}_{code:g}_share", "realization", self.shares_of(name)[:, number], units="", **title)
            if f"sum/{name}" in self.sums and not output.categories:
                totals.add(f"{name}_mean", "realization", self.mean_of(name), units=output.unit)
        self.results.add_totals(totals)
