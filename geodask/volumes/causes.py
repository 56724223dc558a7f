"""What drives each total, by source."""

from collections.abc import Mapping
from typing import Any

from geodask.engine.results import Run
from geodask.numerics.arrays import Array
from geodask.petrophysics.joining import parents_of
from geodask.properties.keys.variable import VariableSection
from geodask.reserves.drivers import drivers
from geodask.reserves.effects import Effect
from geodask.reserves.legs import Fluid
from geodask.reserves.saturation import ByHeight
from geodask.reserves.terms import Drawn, Multiplied, NetFacies, Simulated, Term
from geodask.reserves.traps import Filled
from geodask.reserves.volumes import Volumes
from geodask.volumes.booking import Booking
from geodask.volumes.omissions import is_known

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


def by_source(run: Run, booking: Booking, fluid: Fluid, total: str, table: Mapping[str, Array]) -> dict[str, Effect]:
    """`table` has each total as (realization, zone, compartment, facies)."""
    volumes, framework = booking.volumes, booking.reservoir.framework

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
    tied = _tied_sources(volumes, booking.reservoir.readings.sections)
    faulting = framework.faulting if volumes.traps else None
    may_leak = (
        any(each and 0 < each.draws(run.realizations).mean() < 1 for each in faulting.seals) if faulting else False
    )
    has_structure = framework.is_uncertain or may_leak or any(map(source, ("top", "base", "thickness")))
    multiplied = [name for step in steps for name in step[-1:] if name and _is_multiplied(name, volumes)]
    drawing = ["contacts", *steps[0][:-1], *multiplied]
    drawing += ["structure"] * (tied.get("structure", 0) == tied.get("contacts"))
    draws = {name: [_drawn_by(name, terms, run) for terms in volumes.terms] for name in filter(None, drawing)}
    return drivers([table[name] for name in names], steps, draws, has_structure, tied, multiplied)


def _is_multiplied(source: str, volumes: Volumes) -> bool:
    """Tell whether the source has values from a file, and nothing uncertain but numbers that are drawn."""
    own = [term for terms in volumes.terms for key, term in terms.items() if _source(key) == source]
    are_numbers = all(is_known(term) or isinstance(number_in(term), Drawn) for term in own)
    return are_numbers and any(isinstance(term, Multiplied) for term in own)


def _drawn_by(source: str, terms: Mapping[str, Term], run: Run) -> list[Array]:
    return [numbers for key, term in terms.items() if _source(key) == source for numbers in _numbers(term, run)]


def _is_a_facies(term: Term, volumes: Volumes) -> bool:
    name = term.facies if isinstance(term, NetFacies) else term.variable if isinstance(term, Simulated) else None
    return volumes.facies is not None and name == volumes.facies.variable


def number_in(term: Term | None) -> Term | None:
    return term.fill if isinstance(term, Filled) else term.factor if isinstance(term, Multiplied) else term


def _numbers(term: Term | None, run: Run) -> list[Array]:
    """Give what a term drew in each realization."""
    term = number_in(term)
    if isinstance(term, Drawn):
        return [term.draws(run.realizations)]
    return [run.mean_of(term.variable)] if isinstance(term, Simulated) else []


def _ties(term: Term | None, kin: Mapping[str, str]) -> set[Any]:
    """Give the random numbers that a term may share with others."""
    if isinstance(term, ByHeight):
        return {tie for row in term.given.values() for each in row for tie in _ties(each, kin)}
    term = number_in(term)
    return {kin[term.variable]} if isinstance(term, Simulated) else set(term.streams if isinstance(term, Drawn) else ())


def _merged(ties: Mapping[str, set[Any]]) -> dict[str, str]:
    """Give each name the same label as all that it has a tie with."""
    labels = {name: name for name in ties}
    for name, own in ties.items():
        for other in [other for other in ties if own & ties[other]]:
            labels |= {each: labels[name] for each in labels if labels[each] == labels[other]}
    return labels


def _tied_sources(volumes: Volumes, sections: Mapping[str, VariableSection]) -> dict[str, str]:
    kin, ties = _merged({name: {name, *parents_of(each)} for name, each in sections.items()}), dict[str, set[Any]]()
    for terms in volumes.terms:
        for key, term in terms.items():
            ties.setdefault(_source(key), set()).update(_ties(term, kin))
    return _merged(ties)
