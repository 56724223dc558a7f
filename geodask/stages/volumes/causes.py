"""What drives each total: by source, and in a study that is no field also input by input."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from geodask.engine.results import Run
from geodask.numerics.arrays import Array
from geodask.reserves.drivers import drivers
from geodask.reserves.legs import Fluid
from geodask.reserves.saturation import ByHeight
from geodask.reserves.sensitivity import Effect, effects
from geodask.reserves.terms import Drawn, NetFacies, Simulated, Term
from geodask.reserves.traps import Filled
from geodask.reserves.volumes import Volumes
from geodask.stages.net.joining import parents_of
from geodask.stages.volumes.omissions import is_known
from geodask.store.writing import Group

_SOURCE_OF = {
    **dict.fromkeys(("top", "base", "thickness"), "structure"),
    **dict.fromkeys(("contact", "gas_oil_contact"), "contacts"),
    **dict.fromkeys(("net_to_gross", "net_share"), "net-to-gross"),
    "porosity": "porosity",
    "water_saturation": "saturation",
    **dict.fromkeys(("recovery_factor", "gas_recovery_factor"), "recovery"),
}


def _source(key: str) -> str:
    return _SOURCE_OF.get(key, "fluids")


def by_source(run: Run, volumes: Volumes, fluid: Fluid, total: str, table: Mapping[str, Array]) -> dict[str, Effect]:
    """`table` has each total as (realization, zone, compartment, facies)."""

    def source(key: str) -> str | None:
        terms = [term for term in volumes.having(key) if not _is_a_facies(term, volumes)]
        return None if all(map(is_known, terms)) else _source(key)

    cut = {"porosity": volumes.cutoffs.porosity, "water_saturation": volumes.cutoffs.water_saturation}
    taken = {key for share in volumes.having("net_share") for key in share.cutoffs}
    of_net = [source("net_to_gross") or source("net_share")]
    of_net += [source(key) for key, cutoff in cut.items() if cutoff is not None and key not in taken]
    of_water = ["contacts"] * bool(volumes.by_height) + [source("water_saturation")]
    steps: list[list[str | None]] = [
        list(filter(None, of_net)),
        [source("porosity")],
        of_water,
        [source(fluid.expansion)],
    ]
    names = list(fluid.chain)
    if total in fluid.products:
        names, steps = [*names, total], [*steps, [source(fluid.products[total])]]
    horizons, tied = run.context["horizons"], _tied_sources(run, volumes)
    has_structure = (
        len(horizons.exact) < len(horizons.names) if horizons else any(map(source, ("top", "base", "thickness")))
    )
    drawing = ["contacts", *steps[0][:-1]] + ["structure"] * (tied.get("structure", 0) == tied.get("contacts"))
    draws = {name: [_drawn_by(name, terms, run) for terms in volumes.terms] for name in filter(None, drawing)}
    return drivers([table[name] for name in names], steps, draws, has_structure, tied)


def _drawn_by(source: str, terms: Mapping[str, Term], run: Run) -> list[Array]:
    return [numbers for key, term in terms.items() if _source(key) == source for numbers in _numbers(term, run)]


def _is_a_facies(term: Term, volumes: Volumes) -> bool:
    name = term.facies if isinstance(term, NetFacies) else getattr(term, "variable", None)
    return volumes.facies is not None and name == volumes.facies.variable


def _numbers(term: Term | None, run: Run) -> list[Array]:
    """Give what a term drew in each realization."""
    assert run.job is not None
    term = term.fill if isinstance(term, Filled) else term
    if isinstance(term, Drawn):
        return [term.draws(run.job.realizations)]
    return [run.mean_of(term.variable)] if isinstance(term, Simulated) else []


def _ties(term: Any, kin: Mapping[str, str]) -> set[Any]:
    """Give the random numbers that a term may share with others."""
    if isinstance(term, ByHeight):
        return {tie for row in term.given.values() for each in row for tie in _ties(each, kin)}
    term = term.fill if isinstance(term, Filled) else term
    return {kin[term.variable]} if isinstance(term, Simulated) else set(getattr(term, "streams", ()))


def _merged(ties: Mapping[str, set[Any]]) -> dict[str, str]:
    """Give each name the same label as all that it has a tie with."""
    labels = {name: name for name in ties}
    for name, own in ties.items():
        for other in [other for other in ties if own & ties[other]]:
            labels |= {each: labels[name] for each in labels if labels[each] == labels[other]}
    return labels


def _kin(sections: Mapping[str, Any]) -> dict[str, str]:
    return _merged({name: {name, *parents_of(each)} for name, each in sections.items()})


def _tied_sources(run: Run, volumes: Volumes) -> dict[str, str]:
    kin, ties = _kin(run.context.study.variables), dict[str, set[Any]]()
    for terms in volumes.terms:
        for key, term in terms.items():
            ties.setdefault(_source(key), set()).update(_ties(term, kin))
    return _merged(ties)


def by_input(run: Run, volumes: Volumes, totals: Sequence[str]) -> dict[str, dict[str, Effect]]:
    """Each drawn term counts by its value, and each variable by its mean."""
    assert run.job is not None
    kin, inputs, found = _kin(run.context.study.variables), _variables_as_inputs(run, volumes), {}
    drawn: dict[str, Drawn] = {}
    for number, terms in enumerate(volumes.terms):
        for key, term in terms.items():
            if isinstance(term, Drawn) and term not in drawn.values():
                name = key
                if volumes.compartments and len(volumes.having(key)) > 1:
                    name = f"{key} in {volumes.compartments.names[number]}"
                drawn[name] = term
    groups = {f"{name} (mean)": f"{first} (mean)" for name, first in kin.items()}
    groups |= _merged({name: set(term.streams) for name, term in drawn.items()})
    for total in totals:
        names = [name for name in drawn if "recovery_factor" not in name or total.startswith("recoverable")]
        causes = inputs | {name: drawn[name].draws(run.job.realizations) for name in names}
        found[total] = effects(run.results.total(total), causes, groups)
    return found


def _variables_as_inputs(run: Run, volumes: Volumes) -> dict[str, Array]:
    """A variable within facies counts by its mean in each, so that it gets no credit for their shares."""
    results, variables, causes = run.results, run.context["posterior"] | run.context["stacks"], {}
    net = [term.facies for term in volumes.having("net_to_gross") if isinstance(term, NetFacies)]
    facies = list(net)
    for name in dict.fromkeys(term.variable for term in volumes.having() if isinstance(term, Simulated)):
        section = variables[name].section
        if not results.has_total(f"{name}_mean"):  # the codes of a category serve as a term
            results.add_totals(Group().add(f"{name}_mean", "realization", run.mean_of(name), units=section.unit))
        facies += [section.within] if section.within else []
        causes[f"{name} (mean)"] = _means_by_facies(run, name, section.within) if section.within else run.mean_of(name)
    return causes | {f"{name} ({'net share' if name in net else 'shares'})": run.shares_of(name) for name in facies}


def _means_by_facies(run: Run, name: str, facies: str) -> Array:
    """Give (realization, facies). Where a realization lacks a facies, that has its usual mean."""
    sums, cells = run.sums[f"by_facies/{name}"], run.sums[f"classes/{facies}"]
    usual = sums.sum(axis=0) / np.maximum(cells.sum(axis=0), 1)
    return np.where(cells > 0, sums / np.maximum(cells, 1), usual)
