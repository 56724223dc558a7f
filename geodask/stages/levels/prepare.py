"""Where a study does not say which way its levels grow, they mostly show it themselves."""

import math
from typing import Any

import numpy as np

from geodask.engine.context import Context
from geodask.errors import InputError, concerning, note
from geodask.geometry.closures import open_edge
from geodask.io.names import is_depth, words_of
from geodask.model.units import METRES
from geodask.numerics.arrays import Array
from geodask.stages.parameters.distributions import distribution_of
from geodask.stages.parameters.keys import DistributionSection
from geodask.stages.volumes.keys import FillSection
from geodask.study.keys import GridFileSection

# In metres. Below the first, levels count from a datum of the study's own; hardly any oil lies above the second.
_LOCAL, _HIGHEST = 100.0, 1500.0


def prepare(context: Context) -> None:
    reserves = context.study.reserves
    if reserves and context["grid"] and reserves.levels is None:
        levels = _levels(context)
        context.amend(reserves=reserves.model_copy(update={"levels": levels}))
        if levels == "depth":
            note("reserves: the levels are taken as depths.")


def _levels(context: Context) -> str:
    study, grid = context.study, context["grid"].domain.grid
    tables = (study.data, *(section.data for section in study.variables.values()))
    if grid.ndim == 3 and (columns := [data.z for data in tables if data and data.z]):
        z = _z_of_the_samples(context) if study.grid.stratigraphic else grid.axis(2)
        if is_depth(columns[0]) and np.median(z) > 0:
            return "depth"
        if words_of(columns[0]).startswith("elev"):
            return "elevation"

    sections = (study.reserves, *study.reserves.compartments.values())

    def values_of(key: str) -> Array:
        return np.concatenate([_values(key, getattr(section, key), context) for section in sections])

    top, base, contact, gas = map(values_of, ("top", "base", "contact", "gas_oil_contact"))
    cuts = [_values("zones", level, context) for zone in study.reserves.zones.values() for _, level in zone]
    stated, has_layers = np.concatenate([top, base, contact, gas, *cuts]), grid.ndim == 3
    matters = len(contact) + len(gas) + len(cuts) or (len(top) and len(base)) or (has_layers and len(top) + len(base))
    if not len(stated) or (height := float(np.median(stated)) * METRES[study.grid.unit]) <= _LOCAL:
        return "elevation"
    if len(top) and len(base):
        return "depth" if np.median(base) > np.median(top) else "elevation"

    as_depths = as_elevations = True  # whether there would be any rock above the contact
    if len(contact) and len(roof := top if len(top) else base if len(base) else grid.axis(2) if has_layers else top):
        reach = float(np.median(thickness)) if not len(top) and len(thickness := values_of("thickness")) else 0.0
        as_depths, as_elevations = roof.min() - reach < contact.max(), roof.max() + reach > contact.min()
    if any(isinstance(level, FillSection) for own in sections for level in (own.contact, own.gas_oil_contact)):
        matters, (as_depths, as_elevations) = True, _has_a_closure(context)
    if as_depths and (height > _HIGHEST or not as_elevations):
        return "depth"
    if not matters or (as_elevations and not as_depths and height <= _HIGHEST):
        return "elevation"
    raise InputError(
        f"reserves.levels: levels near {np.median(stated):.0f} could be depths or elevations, which put the oil on "
        'opposite sides of the contact. Set levels = "depth" or "elevation".'
    )


def _has_a_closure(context: Context) -> tuple[bool, bool]:
    """Tell whether the mapped top could be a trap as depths, and as elevations."""
    reserves, grid = context.study.reserves, context["grid"].domain.grid
    if not isinstance(given := reserves.top or reserves.base, GridFileSection):
        return True, True
    top = context.inputs.cell_values(given, grid)[0]
    rim = top[open_edge(np.isfinite(top))]
    below, above = rim.min() - np.nanmin(top), np.nanmax(top) - rim.max()
    return bool(2 * below >= above), bool(2 * above >= below)


def _z_of_the_samples(context: Context) -> Array:
    tables = {"data": context.study.data} | {f"variables.{n}.data": v.data for n, v in context.study.variables.items()}
    z = next(context.inputs.coordinates(data, key)[:, 2] for key, data in tables.items() if data and data.z)
    return z[np.isfinite(z)]


def _values(key: str, given: Any, context: Context) -> Array:
    """Give some usual values of a term, in the grid's unit."""
    study, values = context.study, np.empty(0)
    given = study.parameters.get(given, given) if isinstance(given, str) else given
    if isinstance(given, str) and (section := study.variables.get(given)):
        if data := section.data or study.data:
            with concerning(f"variables.{given}.data.path" if section.data else "data.path"):
                table = context.inputs.table(data)
            with concerning(f"variables.{given}: column"):
                values = section.trimmed(table.numbers(section.column or given))
        elif isinstance(section.mean, float):
            values = np.array([section.mean])
        unit = METRES[study.grid.unit]
        values = values * METRES.get(section.unit.strip().lower(), unit) / unit
    with concerning(f"reserves.{key}"):
        if isinstance(given, float):
            values = np.array([given])
        elif isinstance(given, DistributionSection):
            values = distribution_of(given, -math.inf, math.inf).quantile(np.array([0.1, 0.5, 0.9]))
        elif isinstance(given, GridFileSection):
            values = context.inputs.cell_values(given, context["grid"].domain.grid).ravel()
    return values[np.isfinite(values)]
