"""Filling in the keys that a study leaves out, from its logs."""

import numpy as np

from geodask.errors import InputError, note
from geodask.fluids.saturation.curves import KEYS_IN_A_ZONE, KEYS_OF_A_CURVE
from geodask.fluids.saturation.fitting import FEWEST_FOR_A_CURVE
from geodask.fluids.sighting import ANY_OIL
from geodask.petrophysics.isochores import hang_surfaces
from geodask.petrophysics.overburden import without_other_rock
from geodask.petrophysics.within_facies import put_within_facies
from geodask.properties.keys.variable import BY_HEIGHT
from geodask.properties.readings.readings import Readings
from geodask.terms.keys import ReservesSection
from geodask.terms.making import TermMaker


def with_defaults(readings: Readings, reserves: ReservesSection | None, maker: TermMaker) -> Readings:
    if reserves:
        readings = without_other_rock(readings, reserves, maker)
        readings = hang_surfaces(_with_water_by_height(readings, reserves), reserves)
    return put_within_facies(readings, reserves, maker.seed)


def _with_water_by_height(readings: Readings, reserves: ReservesSection) -> Readings:
    """Wells are mostly drilled high, and a Gaussian field would give the flanks their Sw."""
    variables, saturations = (
        readings.sections,
        reserves.variables_for("water_saturation") if reserves.has_contact else [],
    )
    names = [name for name in saturations if _may_follow_height(name, readings, reserves.variables_for("porosity"))]
    taken = [name for name, section in variables.items() if section.method == BY_HEIGHT]
    if names and len(names + taken) > 1:
        raise InputError(
            f"variables.{names[-1]}.method: only one Sw can follow height, and there is also {(taken + names)[0]}. Use "
            'one for all the compartments, or give this one method = "spectral".'
        )
    for name in names:
        readings = readings.changing(name, method=BY_HEIGHT, correlate_with=None, histogram_uncertainty="posterior")
        note(
            f'variables.{name}: it follows the height above the contact. For a Gaussian field, set method = "spectral".'
        )
        for other in [other for other, section in variables.items() if name in section.partners]:
            readings = readings.changing(
                other, correlate_with=[p for p in variables[other].partners if p != name] or None
            )
    return readings


def _may_follow_height(name: str, readings: Readings, porosities: list[str]) -> bool:
    """A curve follows porosity by itself, so a link between the two is no wish for anything else."""
    variables = readings.sections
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
    if not (logs := readings.logs.get(name)) or not logs.track or section.histogram_uncertainty != "posterior":
        return False
    return len(np.unique(logs.groups[logs.fraction(name, section) < ANY_OIL])) >= FEWEST_FOR_A_CURVE
