"""Where a study does not say which way its levels grow, they mostly show it themselves."""

import math

import numpy as np

from geodask.errors import InputError, concerning, note
from geodask.geometry.closures import open_edge
from geodask.inputs.keys import DistributionSection, GridFileSection
from geodask.io.names import is_depth, words_of
from geodask.numerics.arrays import Array
from geodask.properties.readings.readings import Readings
from geodask.terms.distributions import distribution_of
from geodask.terms.keys import Contact, FillSection, ReservesSection
from geodask.terms.making import LEVEL, LIMITS, TermMaker

# In metres. Below the first, levels count from a datum of the study's own; hardly any oil lies above the second.
_LOCAL, _HIGHEST = 100.0, 1500.0


def with_levels(reserves: ReservesSection, readings: Readings, maker: TermMaker) -> ReservesSection:
    """Give the section with `levels` filled in. No log of `readings` need have been read."""
    if reserves.levels:
        return reserves
    if (levels := _levels(reserves, readings, maker)) == "depth":
        note("reserves: the levels are taken as depths.")
    return reserves.model_copy(update={"levels": levels})


def _levels(reserves: ReservesSection, readings: Readings, maker: TermMaker) -> str:
    framework, grid = maker.framework, maker.framework.grid
    tables = {"data": readings.data} | {f"variables.{name}.data": own.data for name, own in readings.sections.items()}
    if grid.ndim == 3 and (with_z := [(key, data, data.z) for key, data in tables.items() if data and data.z]):
        key, data, column = with_z[0]
        z = framework.inputs.coordinates(data, key)[:, 2] if framework.is_stratigraphic else grid.axis(2)
        if is_depth(column) and np.median(z[np.isfinite(z)]) > 0:
            return "depth"
        if words_of(column).startswith("elev"):
            return "elevation"

    def values_of(key: str) -> Array:
        return np.concatenate([_values(key, given, readings, maker) for given in reserves.each(key)])

    top, base, contact, gas = map(values_of, ("top", "base", "contact", "gas_oil_contact"))
    cuts = [_values("zones", level, readings, maker) for zone in reserves.zones.values() for _, level in zone]
    stated, has_layers = np.concatenate([top, base, contact, gas, *cuts]), grid.ndim == 3
    matters = len(contact) + len(gas) + len(cuts) or (len(top) and len(base)) or (has_layers and len(top) + len(base))
    if down := _stated_by_a_file(reserves, contact, maker):
        return "depth" if down > 0 else "elevation"
    if not len(stated) or (height := float(np.median(stated)) * framework.metres) <= _LOCAL:
        return "elevation"
    if len(top) and len(base):
        return "depth" if np.median(base) > np.median(top) else "elevation"

    as_depths = as_elevations = True  # whether there would be any rock above the contact
    if len(contact) and len(roof := top if len(top) else base if len(base) else grid.axis(2) if has_layers else top):
        reach = float(np.median(thickness)) if not len(top) and len(thickness := values_of("thickness")) else 0.0
        as_depths, as_elevations = roof.min() - reach < contact.max(), roof.max() + reach > contact.min()
    if any(isinstance(level, FillSection) for own in reserves.sections for level in (own.contact, own.gas_oil_contact)):
        matters, (as_depths, as_elevations) = True, _has_a_closure(reserves, maker)
    if as_depths and (height > _HIGHEST or not as_elevations):
        return "depth"
    if not matters or (as_elevations and not as_depths and height <= _HIGHEST):
        return "elevation"
    raise InputError(
        f"reserves.levels: levels near {np.median(stated):.0f} could be depths or elevations, which put the oil on "
        'opposite sides of the contact. Set levels = "depth" or "elevation".'
    )


def _stated_by_a_file(reserves: ReservesSection, contact: Array, maker: TermMaker) -> int:
    """A map that tells its own sign tells the study's, unless a contact far from the datum has the other."""
    files = [
        each for key in ("top", "base", "contact") for each in reserves.each(key) if isinstance(each, GridFileSection)
    ]
    for given in files:
        if down := maker.framework.inputs.sign_of(given.path, given):
            level = float(np.median(contact)) if len(contact) else 0.0
            is_opposed = abs(level) * maker.framework.metres > _LOCAL and level * np.nanmedian(maker.map_of(given)) < 0
            return -down if is_opposed else down
    return 0


def _has_a_closure(reserves: ReservesSection, maker: TermMaker) -> tuple[bool, bool]:
    """Tell whether the mapped top could be a trap as depths, and as elevations."""
    if not isinstance(given := reserves.top or reserves.base, GridFileSection):
        return True, True
    top = maker.map_of(given)[0]
    rim = top[open_edge(np.isfinite(top))]
    below, above = rim.min() - np.nanmin(top), np.nanmax(top) - rim.max()
    return bool(2 * below >= above), bool(2 * above >= below)


def _values(key: str, given: Contact | None, readings: Readings, maker: TermMaker) -> Array:
    """Give some usual values of a term, in the grid's unit."""
    given, values = maker.stated(given), np.empty(0)
    if isinstance(given, str) and (section := readings.sections.get(given)):
        if data := readings.data_of(given):
            with concerning(f"variables.{given}.data.path" if section.data else "data.path"):
                table = maker.framework.inputs.table(data)
            with concerning(f"variables.{given}: column"):
                values = section.trimmed(table.numbers(section.column or given))
        elif isinstance(section.mean, float):
            values = np.array([section.mean])
        values = values * maker.to_grid_unit(section)
    with concerning(f"reserves.{key}"):
        if isinstance(given, float):
            values = np.array([given])
        elif isinstance(given, DistributionSection):
            values = distribution_of(given, -math.inf, math.inf).quantile(np.array([0.1, 0.5, 0.9]))
        elif isinstance(given, GridFileSection):
            values = maker.map_of(given, LIMITS.get(key, LEVEL)).ravel()
    return values[np.isfinite(values)]
