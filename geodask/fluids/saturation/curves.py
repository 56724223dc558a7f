"""From a variable's keys and logs to its saturation-height function."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from geodask.errors import InputError, abbreviate, concerning, suggest
from geodask.fluids.contacts import Contacts
from geodask.fluids.saturation.fitting import fitted_to_the_logs
from geodask.inputs.validation import validate
from geodask.model.units import FRACTIONS, plain_unit
from geodask.properties.keys.variable import BY_HEIGHT, CurveSection, VariableSection
from geodask.properties.properties import Properties
from geodask.properties.steps import Property
from geodask.reserves.saturation import ByHeight, Facies
from geodask.reserves.terms import Constant, Drawn, Simulated
from geodask.reserves.volumes import zone_of_layer
from geodask.terms.keys import ReservesSection
from geodask.terms.making import FRACTION, TermMaker

# Any other key describes a Gaussian field, and so asks for one.
KEYS_OF_A_CURVE = {"method", "column", "data", "unit", "trim", "thresholds", "within", "zones"}
KEYS_OF_A_CURVE |= {"curve", "curves", "permeability", "histogram_uncertainty", "gaps"}
KEYS_IN_A_ZONE = {"column", "trim", "curve", "curves"}
_LIMITS = {
    "irreducible": FRACTION,
    "entry_height": (1e-9, 1e4),
    "exponent": (0.01, 20.0),
    "porosity_exponent": (-20.0, 20.0),
}


def saturation_by_height(
    reserves: ReservesSection, contacts: Contacts, properties: Properties, maker: TermMaker
) -> ByHeight | None:
    sections, variables, framework = properties.readings.sections, properties.variables, maker.framework
    if not (names := [name for name, section in sections.items() if section.method == BY_HEIGHT]):
        return None
    name, section, zones = names[0], sections[names[0]], list(framework.layers) or [""]
    with concerning(f"variables.{names[-1]}"):
        _check(names, section)
        facies = facies_of(section.within, variables) if section.within else None
        permeability = _permeability(section.permeability, variables)
    given = _given_curves(name, section, zones, variables, replace(maker, moved=contacts.given_the_wells, prefix=""))
    scale = 1 / FRACTIONS.get(plain_unit(section.unit), 1.0)
    function = ByHeight(
        name, zones, zone_of_layer(framework.layers, framework.grid), facies, permeability, given, scale=scale
    )
    if not (fitted := [kind for kind in _kinds_that_occur(function, variables) if kind not in given]):
        return function
    maker = replace(maker, variables={key: each for key, each in variables.items() if not each.in_zone})
    with concerning(f"variables.{name}"):
        return fitted_to_the_logs(function, np.array(fitted), reserves, contacts, properties.readings, maker)


def _check(names: list[str], section: VariableSection) -> None:
    if len(names) > 1:
        raise InputError(f"{names[0]} goes by height too. Keep one, with curves for its facies or zones.")
    given = set(section.model_dump(exclude_defaults=True))
    if strays := given - (KEYS_OF_A_CURVE - {"histogram_uncertainty"}):
        raise InputError(f'{min(strays)} does not go with method = "{BY_HEIGHT}". Remove it.')
    if plain_unit(section.unit) not in ("", *FRACTIONS):
        raise InputError(f"unit is {section.unit!r}, which is no fraction. {suggest(section.unit, FRACTIONS)}")


def facies_of(name: str, variables: Mapping[str, Property]) -> Facies:
    choices = [other for other, variable in variables.items() if variable.codes is not None and not variable.in_zone]
    if name not in choices:
        raise InputError(f"within: {name!r} is no variable of categories. {suggest(name, choices)}")
    codes = np.asarray(variables[name].codes)
    return Facies(name, codes, [variables[name].name_of(code) for code in codes])


def _permeability(name: str | None, variables: Mapping[str, Property]) -> Simulated | None:
    choices = [other for other, each in variables.items() if each.section.is_gaussian and not each.in_zone]
    if name and name not in choices:
        raise InputError(f"permeability: {name!r} is no simulated variable. {suggest(name, choices)}")
    return Simulated(name, 1.0, 0.0, math.inf) if name else None


def _given_curves(
    name: str, whole: VariableSection, zones: list[str], variables: Mapping[str, Property], maker: TermMaker
) -> dict[int, list[Constant | Drawn]]:
    """A zone's own keys come before the variable's, and a facies' curve before that of all."""
    given: dict[int, list[Constant | Drawn]] = {}
    codes = np.asarray(variables[whole.within].codes).tolist() if whole.within else [0]
    sources = [(f"variables.{name}", whole, zones)]
    for zone, keys in whole.zones.items():
        with concerning(key := f"variables.{name}.zones.{zone}"):
            if zone not in zones or set(keys) - KEYS_IN_A_ZONE:
                raise InputError(
                    f"only a zone's curve, curves, column and trim go here. The zones are {abbreviate(zones)}."
                )
            sources.append((key, validate(type(whole), keys, lambda _: ""), [zone]))
    for key, section, own_zones in sources:
        curves = [("curve", section.curve, range(len(codes)))] if section.curve else []
        for label, curve in section.curves.items():
            with concerning(f"{key}.curves"):
                if not whole.within:
                    raise InputError("they are for facies. Name those in within, or give one curve.")
                number = codes.index(variables[whole.within].code_of(label))
                curves.append((f"curves.{label}", curve, range(number, number + 1)))
        for label, curve, facies in curves:
            terms = _curve(f"{key}.{label}", curve, maker, has_permeability=bool(whole.permeability))
            given |= {zones.index(zone) * len(codes) + number: terms for zone in own_zones for number in facies}
    return given


def _curve(key: str, section: CurveSection, maker: TermMaker, *, has_permeability: bool) -> list[Constant | Drawn]:
    if has_permeability and section.porosity_exponent is not None:
        raise InputError(f"{key}.porosity_exponent: Leverett's J says how porosity counts. Remove it, or permeability.")
    values = {name: float(has_permeability) if value is None else value for name, value in section}
    return [maker.number(f"{key}.{name}", value, _LIMITS[name]) for name, value in values.items()]


def _kinds_that_occur(function: ByHeight, variables: Mapping[str, Property]) -> list[int]:
    zones, count, _ = function.shape
    if not (function.facies and (parts := variables[function.facies.variable].zone_parts)):
        return list(range(zones * count))
    numbers = [np.searchsorted(function.facies.codes, np.asarray(variables[part].codes)) for part in parts]
    return [zone * count + number for zone, own in enumerate(numbers) for number in own.tolist()]
