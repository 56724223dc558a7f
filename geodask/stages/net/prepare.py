"""Taking the net rock of each kind of compartment."""

from typing import Any

from geodask.engine.context import Context
from geodask.stages.compartments.prepare import sections_of
from geodask.stages.defaults.prepare import BY_HEIGHT
from geodask.stages.logs.logs import Logbook, with_logs
from geodask.stages.net.joining import join_terms
from geodask.stages.net.netting import Netted, add_variable, log_of, take_net


def prepare(context: Context) -> Netted:
    netted = Netted(context["defaults"].logbook)
    if context["contacts"]:
        done: dict[str, int] = {}
        claims: dict[str, str] = {}
        for number in range(len(context["contacts"].levels)):
            if (kind := _kind(number, netted.logbook, context)) not in done:
                take_net(done.setdefault(kind, number), _own_terms(number, claims, netted, context), netted, context)
            else:
                _do_alike(number, done[kind], netted, context)
        join_terms(netted.logbook, netted.of_variables, context)
    for name in [name for name, section in context.study.variables.items() if section.correlate_with == []]:
        context.amend_variable(name, correlate_with=None)
    return netted


def _given(number: int, key: str, context: Context) -> Any:
    reserves = context.study.reserves
    return reserves.term_in(sections_of(reserves, context["contacts"].compartments)[number], key)


def _kind(number: int, logbook: Logbook, context: Context) -> str:
    """Compartments are of one kind if they take their rock from the same logs in the same way."""
    terms = (_given(number, key, context) for key in ("net_to_gross", "porosity", "water_saturation"))
    return repr([given if log_of(given, logbook) else None for given in terms])


def _set_term(number: int, key: str, name: str, context: Context) -> None:
    reserves, compartment = context.study.reserves, context["contacts"].compartments.names[number]
    own = {compartment: reserves.compartments[compartment].model_copy(update={key: name})}
    context.amend(reserves=reserves.model_copy(update={"compartments": reserves.compartments | own}))


def _do_alike(number: int, first: int, netted: Netted, context: Context) -> None:
    netted.barren[number] = netted.barren.get(first, set())
    if first in netted.shares:
        netted.shares[number] = netted.shares[first]
    for key in ("porosity", "water_saturation"):
        if log_of(name := _given(first, key, context), netted.logbook) and name != _given(number, key, context):
            _set_term(number, key, name, context)


def _own_terms(number: int, claims: dict[str, str], netted: Netted, context: Context) -> dict[str, Any]:
    """A variable is blocked for one kind of net rock. A compartment with another kind gets a copy of it."""
    terms = {key: _given(number, key, context) for key in ("net_to_gross", "porosity", "water_saturation")}
    cutoffs = context.study.reserves.porosity_cutoff, context.study.reserves.water_saturation_cutoff
    sources = [terms["net_to_gross"], *(terms[key] for key, cut in zip(list(terms)[1:], cutoffs, strict=True) if cut)]
    net = repr([given for given in sources if log_of(given, netted.logbook)])
    for key in ("porosity", "water_saturation"):
        name = log_of(terms[key], netted.logbook)
        if name and context.study.variables[name].method != BY_HEIGHT and claims.setdefault(name, net) != net:
            terms[key], logs = add_variable(name, context.study.variables[name], context), netted.logbook[name]
            netted.logbook = with_logs(netted.logbook, logs.having(**{terms[key]: logs.values[name]}))
            _set_term(number, key, terms[key], context)
    return terms
