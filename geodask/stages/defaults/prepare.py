"""Filling in the keys that a study leaves out, from its logs."""

from dataclasses import dataclass

import numpy as np

from geodask.engine.context import Context
from geodask.errors import InputError, note
from geodask.stages.defaults.facies import put_within_facies
from geodask.stages.defaults.isochores import Hung, hang_surfaces
from geodask.stages.defaults.overburden import without_other_rock
from geodask.stages.logs.logs import Logbook

ANY_OIL = 0.9  # the Sw below which a reading is not wet
BY_HEIGHT = "saturation_height"
# Any other key describes a Gaussian field, and so asks for one.
KEYS_OF_A_CURVE = {"method", "column", "data", "unit", "trim", "thresholds", "within", "zones"}
KEYS_OF_A_CURVE |= {"curve", "curves", "permeability", "histogram_uncertainty", "gaps"}
KEYS_IN_A_ZONE = {"column", "trim", "curve", "curves"}
FEWEST_FOR_A_CURVE = 3


@dataclass(frozen=True, eq=False)
class Defaults:
    logbook: Logbook
    hung: dict[str, Hung]


def prepare(context: Context) -> Defaults:
    logbook, hung = context["logs"], dict[str, Hung]()
    if context["grid"] and context.study.reserves:
        logbook = without_other_rock(logbook, context)
        _let_water_follow_height(logbook, context)
        logbook, hung = hang_surfaces(logbook, context)
    return Defaults(put_within_facies(logbook, hung, context), hung)


def _let_water_follow_height(logbook: Logbook, context: Context) -> None:
    """Wells are mostly drilled high, and a Gaussian field would give the flanks their Sw."""
    reserves, variables = context.study.reserves, context.study.variables
    if all(section.contact is None for section in (reserves, *reserves.compartments.values())):
        return
    names = [name for name in reserves.variables_for("water_saturation") if _may_follow_height(name, logbook, context)]
    taken = [name for name, section in variables.items() if section.method == BY_HEIGHT]
    if names and len(names + taken) > 1:
        raise InputError(
            f"variables.{names[-1]}.method: only one Sw can follow height, and there is also {(taken + names)[0]}. Use "
            'one for all the compartments, or give this one method = "spectral".'
        )
    for name in names:
        context.amend_variable(name, method=BY_HEIGHT, correlate_with=None, histogram_uncertainty="posterior")
        note(
            f'variables.{name}: it follows the height above the contact. For a Gaussian field, set method = "spectral".'
        )
        for other in [other for other, section in variables.items() if name in section.partners]:
            context.amend_variable(other, correlate_with=[p for p in variables[other].partners if p != name] or None)


def _may_follow_height(name: str, logbook: Logbook, context: Context) -> bool:
    """A curve follows porosity by itself, so a link between the two is no wish for anything else."""
    variables, porosities = context.study.variables, context.study.reserves.variables_for("porosity")
    if name not in variables or "method" in (section := variables[name]).model_fields_set:
        return False
    given = set(section.model_dump(exclude_defaults=True)) - KEYS_OF_A_CURVE - {"correlate_with"}
    given |= {key for keys in section.zones.values() for key in keys} - KEYS_IN_A_ZONE
    children = [(other, each) for other, each in variables.items() if name in each.partners]
    if given or any(partner not in porosities for partner in section.partners):
        return False
    if any(other not in porosities or each.correlation is not None for other, each in children):
        return False
    if section.curve or section.curves:
        return True
    if not (logs := logbook.get(name)) or not logs.track or section.histogram_uncertainty != "posterior":
        return False
    water = logs.fraction(name, variables)
    return water is not None and len(np.unique(logs.groups[water < ANY_OIL])) >= FEWEST_FOR_A_CURVE
