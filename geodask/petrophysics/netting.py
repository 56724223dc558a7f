"""Each cell's share of net rock, and the weights with which porosity and Sw are blocked.

A cell's net share times its porosity times 1 − Sw is then the mean of that product over its readings.
"""

from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from geodask.errors import InputError, note
from geodask.fluids.contacts import Contacts
from geodask.inputs.keys import GridFileSection
from geodask.numerics.arrays import Array
from geodask.petrophysics.gaps import outside_the_gaps, refuse_telling_gaps
from geodask.properties.keys.variable import BY_HEIGHT, VariableSection
from geodask.properties.readings.logs import Logs
from geodask.properties.readings.readings import Readings
from geodask.reserves.legs import Cutoffs
from geodask.terms.keys import ReservesSection
from geodask.terms.logged import at_readings, log_of, variable_in

NET_SHARE = "net_share"
# So much of the net rock may lie in cells that are not all net, before they get a share.
_MIXED = 0.002
_FEWEST_CELLS, _LARGE_GAP = 3, 0.1


class Share(NamedTuple):
    """A variable that takes the place of a compartment's net-to-gross, its cut-offs, or both."""

    variable: str
    terms: tuple[str, ...]  # that it was made from
    is_known: Array  # (zone, facies): where it is not, they are taken from the cells as they are drawn
    facies: str | None
    codes: Array


@dataclass(eq=False)
class Netting:
    """The work so far, while one kind of compartment is taken after another."""

    readings: Readings
    reserves: ReservesSection
    contacts: Contacts
    zones: int
    taken: Collection[str]  # the names of parameters and horizons
    shares: dict[int, Share] = field(default_factory=dict)  # by compartment
    of_variables: dict[str, str] = field(default_factory=dict)  # the share or net-to-gross that each is weighted by
    barren: dict[int, set[int]] = field(default_factory=dict)  # by compartment: the zones where no well has net rock

    def add_variable(self, wanted: str, section: VariableSection) -> str:
        taken = {*self.readings.sections, *self.taken}
        name = next(
            name for name in (wanted, *(f"{wanted}_{n}" for n in range(2, len(taken) + 3))) if name not in taken
        )
        self.readings = self.readings.having(name, section)
        return name


def take_net(number: int, terms: dict[str, Any], netted: Netting) -> None:
    """`terms` are a compartment's net-to-gross, porosity and Sw, as the study gives them."""
    logbook = netted.readings.logs
    for logs in dict.fromkeys(logbook[name] for given in terms.values() if (name := log_of(given, logbook))):
        logs = _netted(logs, number, terms, netted)
        netted.readings = netted.readings.with_logs(logs)


def _netted(logs: Logs, number: int, terms: dict[str, Any], netted: Netting) -> Logs:
    variables = netted.readings.sections
    logged = {key: found for key in terms if (found := at_readings(terms[key], logs, variables)) is not None}
    is_ordinary = "water_saturation" in logged and variables[terms["water_saturation"]].method != BY_HEIGHT
    is_below = _water_leg(logs, terms["water_saturation"], netted) if is_ordinary else np.False_
    factors = _factors(logged, is_ordinary, is_below, netted)
    if (is_logged := outside_the_gaps(logs, terms, variables, netted.contacts)) is not None:
        factors["gaps"] = np.where(is_below & ("water_saturation" in factors), np.nan, is_logged)
    refuse_telling_gaps(logs, terms, factors, variables, netted.contacts)

    # A log of net-to-gross is a share already. The other factors are flags, which a cell's own value cannot stand for.
    share = log_of(terms["net_to_gross"], netted.readings.logs) if "net_to_gross" in logged else None
    share = share if share and not variables[share].is_categorical else None
    flags = [each for key, each in factors.items() if not (share and key == "net_to_gross")]
    is_mixed = _mixed_zones(logs, flags) | (
        np.bincount(logs.zones, factors.get("gaps", np.ones(len(logs.zones))) == 0) > 0
    )
    is_shared = is_mixed[logs.zones] & (number not in netted.shares)
    net = np.where(is_shared, _product(factors.values(), logs), logged.get("net_to_gross", 1.0))
    if is_shared.any():
        logs, netted.shares[number] = _with_share(logs, np.where(is_shared, net, np.nan), factors, terms, netted)
        share = netted.shares[number].variable

    if "net_to_gross" in logged:
        zones = [set(logs.zones[flags].tolist()) for flags in (logged["net_to_gross"] == 0, logged["net_to_gross"] > 0)]
        netted.barren[number] = zones[0] - zones[1]
    weights = np.where(np.isnan(net), np.nanprod([np.ones(len(net)), *factors.values()], axis=0), net)
    for key, pores, is_wet in (("porosity", 1.0, np.False_), ("water_saturation", _pores(logged), is_below)):
        if key in logged and (name := terms[key]) not in logs.weights:
            logs = logs.weighting(name, weights * pores, _without_net(logs, name, net, netted) | is_wet)
            netted.of_variables |= {name: share} if share else {}
    return logs


def _product(factors: Iterable[Array], logs: Logs) -> Array:
    """Logs are often left empty in rock that is not net, so rock that fails one test needs no other.

    Where a well lacks a log in the other rock too, only the failures would be known. There none counts.
    """
    stacked = np.array([np.ones(len(logs.lines)), *factors])
    fails, product = (stacked == 0).any(axis=0), stacked.prod(axis=0)
    passages = (logs.track.wells if logs.track else 0) * (logs.zones.max(initial=0) + 1) + logs.zones
    unknown, passing = (np.bincount(passages, flags & ~fails) for flags in (np.isnan(product), np.True_))
    return np.where(fails & (unknown <= _LARGE_GAP * passing)[passages], 0, product)


def _pores(logged: dict[str, Array]) -> Any:
    """Saturation is a share of the pores, so its mean is weighted by porosity."""
    if "porosity" not in logged or np.isnan(porosity := logged["porosity"]).all():
        return 1.0
    return np.nan_to_num(porosity, nan=float(np.nanmean(porosity)))


def _factors(logged: dict[str, Array], is_ordinary: bool, is_below: Any, netted: Netting) -> dict[str, Array]:
    """An Sw that goes by height is cut in each realization, at its own contact."""
    reserves = netted.reserves
    cutoffs = Cutoffs(reserves.porosity_cutoff, reserves.water_saturation_cutoff)
    factors = {key: values for key, values in logged.items() if key == "net_to_gross"}
    if cutoffs.porosity and (porosity := logged.get("porosity")) is not None:
        factors["porosity"] = np.where(np.isnan(porosity), np.nan, cutoffs.passes_porosity(porosity))
    if cutoffs.water_saturation is not None and is_ordinary:
        water = logged["water_saturation"]
        factors["water_saturation"] = np.where(np.isnan(water) | is_below, np.nan, cutoffs.passes_water(water))
        # Below the contact, the rock that fails another test would be all that is known.
        factors = {key: np.where(is_below, np.nan, values) for key, values in factors.items()}
    return factors


def _water_leg(logs: Logs, name: str, netted: Netting) -> Any:
    """Layers cross the contact, so in a Gaussian field the water would spread up into the oil."""
    if not (logs.track and netted.reserves.has_contact):
        return np.False_
    is_below = netted.contacts.is_below(logs) & np.isfinite(logs.values[name])
    if not logs.pieces and np.count_nonzero(logs.counts(name) & ~is_below) < 2:
        raise InputError(
            f"variables.{name}: its readings lie below the contact, so they say nothing of the oil. Check the contact, "
            "or give a curve, as in curve = { irreducible = 0.15, entry_height = 1, exponent = 0.7 }."
        )
    if is_below.any():
        note(f"variables.{name}: readings below the shallowest contact are left out.")
    return is_below


def _mixed_zones(logs: Logs, flags: list[Array]) -> Array:
    """Tell in which zones the cells hold both net rock and other rock."""
    zones, count = logs.of_cells(logs.zones), logs.zones.max(initial=0) + 1
    if not (flags and logs.track):
        return np.zeros(count, dtype=bool)
    passing = _product(flags, logs)
    shares, lengths = np.nan_to_num(logs.mean(passing, np.ones(1))), logs.add_up(np.isfinite(passing))
    mixed, net, cells = (
        np.bincount(zones, each, count)
        for each in (lengths * np.minimum(shares, 1 - shares), lengths * shares, lengths > 0)
    )
    return (mixed > _MIXED * net) & (cells >= 2)


def _with_share(
    logs: Logs, net: Array, factors: dict[str, Array], terms: dict[str, Any], netted: Netting
) -> tuple[Logs, Share]:
    """It follows the same facies and the same grids as the logs that it is made from."""
    variables = netted.readings.sections
    taken = tuple(key for key in factors if key in terms)
    sources = [name for key in taken if (name := variable_in(terms[key]))]
    sources += [
        name
        for name in terms.values()
        if isinstance(name, str) and name in logs.values and variables[name].gaps == "not_net"
    ]
    named = [name if variables[name].is_categorical else variables[name].within for name in sources]
    facies = next((name for name in named if name in logs.values), None)
    continuous = [variables[name] for name in sources if not variables[name].is_categorical]
    grids = [each for own in continuous for each in (*own.partners, own.mean) if isinstance(each, GridFileSection)]
    section = VariableSection(data=variables[sources[0]].data, bounds=[0, 1]).model_copy(
        update={"within": facies, "correlate_with": [x for n, x in enumerate(grids) if x not in grids[:n]] or None}
    )
    name = netted.add_variable(NET_SHARE, section)
    note(f"reserves: cells hold both net rock and other rock, so {name} is simulated, and porosity is that of the net.")
    logs = logs.having(**{name: net}).weighting(name, np.ones(len(net)), np.isnan(net))

    classes = logs.commonest(facies) if facies else np.zeros(logs.groups.max() + 1)
    is_seen = np.isfinite(logs.blocked(name) + classes)
    codes, zones = np.unique(classes[is_seen]), netted.zones
    is_known = np.zeros((zones, len(codes)), dtype=bool)
    is_known[logs.of_cells(logs.zones)[is_seen], np.searchsorted(codes, classes[is_seen])] = True
    return logs, Share(name, taken, is_known, facies, codes)


def _without_net(logs: Logs, name: str, net: Array, netted: Netting) -> Array:
    """Flag the readings that say nothing of the net rock. They stay in a facies or a zone that has no other."""
    within, counts = netted.readings.sections[name].within, logs.counts(name)
    has_net, zones = logs.add_up(counts * np.nan_to_num(net)) > 0, logs.of_cells(logs.zones)
    classes = np.nan_to_num(logs.commonest(within)) if within and within in logs.values else np.zeros(len(zones))
    kinds = np.unique(np.column_stack([zones, classes]), axis=0, return_inverse=True)[1]
    has_others = (np.bincount(kinds, has_net)[kinds] > 0) & (np.bincount(zones, has_net)[zones] >= _FEWEST_CELLS)
    left_out = counts & has_others[logs.groups] & (np.isnan(net) | ~has_net[logs.groups])
    if logs.track and (wells := np.setdiff1d(logs.track.wells[left_out], logs.track.wells[np.isfinite(net)])).size:
        note(f"variables.{name}: it is left out in {logs.track.names[wells[0]]}, whose logs do not tell the net rock.")
    return left_out
