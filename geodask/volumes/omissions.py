"""The sources of uncertainty that a volume's range leaves out."""

import math
from collections.abc import Iterable, Mapping

from geodask.errors import warn
from geodask.properties.inferring.variograms import has_drawn_variogram
from geodask.properties.steps import Inferred
from geodask.reserves.saturation import ByHeight
from geodask.reserves.terms import Constant, NetFacies, Simulated, Term, is_exact
from geodask.reserves.traps import Filled
from geodask.reserves.volumes import Volumes
from geodask.simulation.terms import InCategory
from geodask.terms.making import LIMITS
from geodask.volumes.reservoir import Reservoir


def variables_of(terms: Iterable[Term]) -> list[str]:
    names = []
    for term in terms:
        if isinstance(term, ByHeight):
            names += [term.facies.variable] if term.facies else []
            names += variables_of([term.permeability] if term.permeability else [])
        elif isinstance(term, NetFacies | Simulated):
            names.append(term.facies if isinstance(term, NetFacies) else term.variable)
    return list(dict.fromkeys(names))


def is_known(term: Term | None) -> bool:
    """Tell whether a term brings no uncertainty of its own."""
    if isinstance(term, Filled):
        return is_exact(term.fill)
    return term.is_exact if isinstance(term, ByHeight) else is_exact(term)


def _is_all_of_the_net(volumes: Volumes) -> bool:
    """Tell whether a net share has taken the place of some net-to-gross."""
    return any("net_share" in terms and terms["net_to_gross"] == Constant(1.0) for terms in volumes.terms)


def _bearing_on(volumes: Volumes, variables: Mapping[str, Inferred]) -> list[Inferred]:
    """Give the variables that the volume names, and those that explain them."""
    names = variables_of(volumes.having())
    for name in names:  # the list grows as it is read
        section = variables[name].section
        others = [*variables[name].zone_parts, section.within, *section.parents]
        names += [other for other in dict.fromkeys(others) if other and other not in names]
    return [variables[name] for name in names if not variables[name].zone_parts]


def omissions(volumes: Volumes, reservoir: Reservoir) -> dict[str, list[str]]:
    """Give, for each kind of source, the variables or terms of which it is taken as known."""
    found: dict[str, list[str]] = {kind: [] for kind in ("histogram", "proportions", "variogram", "coefficients")}
    for variable in _bearing_on(volumes, reservoir.properties.variables):
        keys, name = variable.section, variable.name
        if keys.histogram_uncertainty == "none":
            found["proportions" if keys.is_categorical else "histogram"].append(name)
        if not (keys.variogram_uncertainty or has_drawn_variogram(variable) or keys.method == "snesim"):
            found["variogram"].append(name)
        pairs = zip(variable.terms, variable.coefficients, strict=True)
        if variable.trend or any(
            math.isfinite(x) for term, x in pairs if keys.is_inferred or not isinstance(term, InCategory)
        ):
            found["coefficients"].append(name)
    given = {key for each in reservoir.reserves.sections for key in each.model_fields_set}
    exact = [key for key in LIMITS if key in given and (terms := volumes.having(key)) and all(map(is_known, terms))]
    found["value"] = [key for key in exact if not (key == "net_to_gross" and _is_all_of_the_net(volumes))]
    found["structure"] = reservoir.framework.exact_horizons
    return {kind: names for kind, names in found.items() if names}


def warn_of_omissions(volumes: Volumes, reservoir: Reservoir) -> None:
    found, variables = omissions(volumes, reservoir), reservoir.properties.variables
    for kind in ("histogram", "proportions"):
        can_be_drawn = [name for name in found.get(kind, ()) if variables[name].section.transform != "indicator"]
        if sampled := [name for name in can_be_drawn if len(variables[name].samples)]:
            warn(
                f"the volume's range is too narrow: it takes the {kind} of {', '.join(sampled)} as known. "
                'Set histogram_uncertainty = "posterior".'
            )
        found[kind] = [name for name in found.get(kind, ()) if name not in sampled]
    phrases = {
        "structure": "the horizons {}",
        "histogram": "the histogram of {}",
        "proportions": "the proportions of {}",
        "variogram": "the variogram of {}",
        "coefficients": "the trend or the correlations of {}",
        "value": "{}, given as exact",
    }
    if listed := [phrase.format(", ".join(found[kind])) for kind, phrase in phrases.items() if found.get(kind)]:
        warn(f"the volume's range leaves out any uncertainty in {'; '.join(listed)}.")
