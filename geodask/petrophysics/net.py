"""Net rock is told from the rest in the logs, before they are blocked, for each kind of compartment."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

from geodask.fluids.compartments import sections_of
from geodask.fluids.contacts import Contacts
from geodask.petrophysics.joining import join_terms
from geodask.petrophysics.netting import Netting, Share, take_net
from geodask.properties.keys.variable import BY_HEIGHT
from geodask.properties.readings.readings import Readings
from geodask.terms.keys import ROCK_TERMS, ReservesSection
from geodask.terms.logged import log_of
from geodask.terms.making import TermMaker


@dataclass(frozen=True, eq=False)
class NetRock:
    written: ReservesSection
    contacts: Contacts
    maker: TermMaker
    readings: Readings  # weighted by it, and with a variable for each share
    reserves: ReservesSection  # in which a compartment may name its own copy of a variable
    shares: Mapping[int, Share]  # by compartment
    of_variables: Mapping[str, str]  # the share or net-to-gross that each is weighted by


def take_net_rock(readings: Readings, reserves: ReservesSection, contacts: Contacts, maker: TermMaker) -> NetRock:
    framework = maker.framework
    taken = [*maker.parameters, *(framework.horizons.names if framework.horizons else ())]
    netted = Netting(readings, reserves, contacts, len(framework.layers) or 1, taken)
    done: dict[str, int] = {}
    claims: dict[str, str] = {}
    for number in range(len(contacts.levels)):
        # Compartments are of one kind if they take their rock from the same logs in the same way.
        kind = repr(
            [given if log_of(given, netted.readings.logs) else None for given in _terms(number, netted).values()]
        )
        if (first := done.setdefault(kind, number)) == number:
            take_net(number, _own_terms(number, claims, netted), netted)
        else:
            _do_alike(number, first, netted)
    readings = join_terms(netted.readings, netted.reserves, netted.of_variables, maker)
    return NetRock(
        reserves,
        contacts,
        maker,
        replace(readings, idle=frozenset(_idle(netted))),
        netted.reserves,
        netted.shares,
        netted.of_variables,
    )


def _terms(number: int, netted: Netting) -> dict[str, Any]:
    own = sections_of(netted.reserves, netted.contacts.compartments)[number]
    return {key: netted.reserves.term_in(own, key) for key in ROCK_TERMS}


def _set_term(number: int, key: str, name: str, netted: Netting) -> None:
    reserves = netted.reserves
    compartment, section = list(reserves.compartments.items())[number]
    own = {compartment: section.model_copy(update={key: name})}
    netted.reserves = reserves.model_copy(update={"compartments": reserves.compartments | own})


def _do_alike(number: int, first: int, netted: Netting) -> None:
    netted.barren[number] = netted.barren.get(first, set())
    if first in netted.shares:
        netted.shares[number] = netted.shares[first]
    for key in ("porosity", "water_saturation"):
        if (name := log_of(_terms(first, netted)[key], netted.readings.logs)) and name != _terms(number, netted)[key]:
            _set_term(number, key, name, netted)


def _own_terms(number: int, claims: dict[str, str], netted: Netting) -> dict[str, Any]:
    """A variable is blocked for one kind of net rock. A compartment with another kind gets a copy of it."""
    terms, cutoffs = (
        _terms(number, netted),
        (1, netted.reserves.porosity_cutoff, netted.reserves.water_saturation_cutoff),
    )
    sources = [given for given, counts in zip(terms.values(), cutoffs, strict=True) if counts]
    net = repr([given for given in sources if log_of(given, netted.readings.logs)])
    for key in ("porosity", "water_saturation"):
        name = log_of(terms[key], netted.readings.logs)
        if (
            name
            and (section := netted.readings.sections[name]).method != BY_HEIGHT
            and claims.setdefault(name, net) != net
        ):
            terms[key], logs = netted.add_variable(name, section), netted.readings.logs[name]
            netted.readings = netted.readings.with_logs(logs.having(**{terms[key]: logs.values[name]}))
            _set_term(number, key, terms[key], netted)
    return terms


def _idle(netted: Netting) -> Iterator[tuple[str, int]]:
    """A zone needs no share unless its cells are mixed. With no net rock, it needs no property that its wells lack."""
    for share in netted.shares.values():
        yield from ((share.variable, zone) for zone, known in enumerate(share.is_known) if not known.any())
    barren = set.intersection(*(netted.barren.get(number, set()) for number in range(len(netted.contacts.levels))))
    for name, logs in netted.readings.logs.items():
        if netted.readings.sections[name].is_inferred and (is_logged := logs.counts(name)).any():
            yield from ((name, zone) for zone in barren if not is_logged[logs.zones == zone].any())
