"""The volumes in the store: totals, parts, causes and representative realizations."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from geodask.engine.checks import monte_carlo_check
from geodask.engine.results import Run
from geodask.engine.tiles.job import Job
from geodask.model.units import VOLUME_UNIT
from geodask.numerics.arrays import Array
from geodask.reserves.sensitivity import effects
from geodask.reserves.terms import Drawn, Given, NetFacies
from geodask.reserves.volumes import Volumes
from geodask.stages.samples.variable import Variable
from geodask.stages.volumes.omissions import omissions
from geodask.store.summary import describe_total, nearest_realizations
from geodask.store.writing import Group

_LONG_NAMES = {"in_place": "stock-tank oil in place", "recoverable": "recoverable oil"}


def add_results(run: Run) -> None:
    volumes: Volumes = run.context["volumes"]
    job, results = run.job, run.results
    assert job is not None
    totals = Group()
    for name in volumes.totals:
        totals.add(name, "realization", run.sums[name][:, 0], units=VOLUME_UNIT, long_name=_LONG_NAMES[name])
    results.add_totals(totals, are_headline=True)
    results.add_checks([monte_carlo_check(name, results.total(name)) for name in volumes.totals])
    if not results.total("in_place").any():
        results.warnings.append("there is no oil in any realization. Check the contact, levels and cut-offs.")

    results.groups["reserves"] = group = Group().add("realization", "realization", np.arange(job.realizations))
    drawn = {name: _draws(term, job) for name, term in volumes.drawn.items()}
    for name, values in drawn.items():
        group.add(name, "realization", values)
    for name in ("top", "base", "thickness"):  # so that an export can place the layers without the files
        if isinstance(surface := volumes.terms.get(name), Given):
            group.add(name, ("y", "x"), surface.values[0])
    if isinstance(net := volumes.terms["net_to_gross"], NetFacies):
        results.findings["net_categories"] = list(net.net)
    _add_causes(run, volumes, drawn)
    _add_parts(run, volumes, group)
    results.findings["taken_as_known"] = omissions(
        run.context.study.reserves, volumes, _variables(run), run.context["horizons"]
    )


def _variables(run: Run) -> dict[str, Variable]:
    return run.context["posterior"] | run.context["stacks"]


def _draws(term: Drawn, job: Job) -> Array:
    return np.concatenate([term.draw(batch) for batch in range(job.batches)])[: job.realizations]


def _variables_as_causes(run: Run, volumes: Volumes) -> dict[str, Array]:
    """A variable within facies counts by its mean in each, so that it gets no credit for their shares."""
    results, variables, net = run.results, _variables(run), volumes.terms["net_to_gross"]
    causes = {"structure": run.sums["rock"]} if volumes.layers else {}
    facies = [net.facies] if isinstance(net, NetFacies) else []
    for name in volumes.variables:
        if not results.has_total(f"{name}_mean"):  # the codes of a category serve as a term
            unit = variables[name].section.unit
            results.add_totals(Group().add(f"{name}_mean", "realization", run.mean_of(name), units=unit))
        parts = [variables[part] for part in variables[name].zone_parts or [name]]
        for within in [variables[part.section.within] for part in parts if part.section.within]:
            facies.append(within.in_zone.variable if within.in_zone else within.name)
        means = [_mean_apart_from_facies(run, part) for part in parts]
        causes[f"{name} (mean)"] = means[0] if len(means) == 1 else np.column_stack(means)
    for name in facies:
        is_net = isinstance(net, NetFacies) and name == net.facies
        shares = [run.shares_of(part) for part in variables[name].zone_parts or [name]]
        causes[f"{name} ({'net share' if is_net else 'shares'})"] = np.hstack(shares)
    return causes


def _mean_apart_from_facies(run: Run, variable: Variable) -> Array:
    """A field has too many facies for each to count alone, so there they count by their usual shares."""
    if not (within := variable.section.within):
        return run.mean_of(variable.name)
    means = _means_by_facies(run, variable.name, within)
    return means @ run.shares_of(within).mean(axis=0) if variable.in_zone else means


def _means_by_facies(run: Run, name: str, facies: str) -> Array:
    """Give (realization, facies). Where a realization lacks a facies, that has its usual mean."""
    sums, cells = run.sums[f"by_facies/{name}"], run.sums[f"classes/{facies}"]
    usual = sums.sum(axis=0) / np.maximum(cells.sum(axis=0), 1)
    return np.where(cells > 0, sums / np.maximum(cells, 1), usual)


def _kin(sections: Mapping[str, Any]) -> dict[str, str]:
    """Give each variable the same name as all that it is correlated with."""
    kin = {name: name for name in sections}
    for name, section in sections.items():
        for parent in [partner for partner in section.partners if isinstance(partner, str)]:
            kin |= {other: kin[parent] for other in kin if kin[other] == kin[name]}
    return kin


def _add_causes(run: Run, volumes: Volumes, drawn: dict[str, Array]) -> None:
    results, inputs = run.results, _variables_as_causes(run, volumes)
    groups = {f"{name} (mean)": f"{first} (mean)" for name, first in _kin(run.context.study.variables).items()}
    for total in volumes.totals:
        values = results.total(total)
        causes = inputs | {name: x for name, x in drawn.items() if name != "recovery_factor" or total == "recoverable"}
        found = {name: effect._asdict() for name, effect in effects(values, causes, groups).items()}
        results.add_finding("sensitivity", total, found)
        results.add_finding("cases", total, nearest_realizations(values, len(values)))


def _add_parts(run: Run, volumes: Volumes, group: Group) -> None:
    for kind, names in volumes.parts.items():
        group.add(kind, kind, names)
        described: dict[str, Any] = {name: {} for name in names}
        for total in volumes.totals:
            parts = run.sums[f"{total}_by_{kind}"]
            group.add(f"{total}_by_{kind}", ("realization", kind), parts, units=VOLUME_UNIT)
            for name, values in zip(names, parts.T, strict=True):
                described[name][total] = describe_total(values, VOLUME_UNIT)
        run.results.findings[f"{kind}s"] = described
