"""Finding each well's oil-down-to and water-up-to in its logs."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from geodask.numerics.arrays import Array
from geodask.properties.keys.variable import BY_HEIGHT, VariableSection
from geodask.properties.readings.logs import Logs
from geodask.reserves.sightings import Sightings
from geodask.terms.keys import ReservesSection
from geodask.terms.logged import at_readings

ANY_OIL = 0.9  # the Sw below which a reading is not wet
_OIL_BEARING, _WATER_BEARING = 0.5, 0.95  # the Sw below which rock surely holds hydrocarbons, and above which none
_POOREST_PAY = 0.8  # the Sw of the best rock, beyond which a field has no pay at all
_THINNEST = 1.0  # in metres: a shorter stretch may be noise
_LEVEL = 0.025  # Sw that rises by less has levelled off
# Shares of the usual porosity. Below the first, Sw is noise; below the second, rock is wet far above the contact.
_TIGHT, _POOR = 0.3, 0.7


def no_sightings() -> Sightings:
    nothing = np.empty(0)
    return Sightings(nothing, nothing, np.empty((0, 2), dtype=np.int64), *[nothing] * 4)


class _Well(NamedTuple):
    """One well's readings in one compartment, in their order along it."""

    rows: Array
    tops: Array
    bases: Array
    lengths: Array
    water: Array
    is_rock: Array  # whose Sw means something
    is_good: Array  # as good as the pay

    def stretches(self, flags: Array) -> Array:
        """Give the length of the unbroken stretch of flags that each reading is in; 0 where it has none."""
        numbers = np.cumsum(np.r_[0, np.diff(flags)])
        return np.asarray(np.bincount(numbers, self.lengths).round(6)[numbers] * flags)

    def with_oil(self, most_water: float, least_length: float) -> Array:
        return self.stretches(self.is_rock & (self.water < most_water)) >= least_length

    def base_of(self, flags: Array) -> float:
        return float(self.bases[flags].max(initial=-math.inf))

    @property
    def is_wet(self) -> Array:
        return self.is_good & (self.water > _WATER_BEARING)

    def residual(self, shows: Array, pay: float, least_length: float) -> Array:
        """Flag residual oil. Below the pay, Sw rises on through a transition zone, and levels off in a flushed one."""
        rows = np.flatnonzero(shows & (self.tops >= pay - 1e-6))
        rows = rows[np.argsort(self.tops[rows])]
        if len(rows) < 4 or self.lengths[rows].sum() < 3 * least_length:
            return np.zeros_like(shows)
        *_, third, last = (np.median(self.water[quarter]) for quarter in np.array_split(rows, 4))
        first = rows[np.argmax(self.water[rows] > min(third, last) - 2 * _LEVEL)]
        return np.asarray(shows & (self.tops >= self.tops[first]) & (last - third < _LEVEL))

    def entry(self, water_up_to: float) -> float:
        """Sw falls halfway over about two entry heights. Give NaN if the well did not cross that transition."""
        is_above = self.is_good & (self.tops < water_up_to)
        if math.isinf(water_up_to) or not np.any(has_oil := is_above & (self.water < ANY_OIL)):
            return math.nan
        halfway = self.base_of(is_above & (self.water <= (1 + np.quantile(self.water[has_oil], 0.1)) / 2))
        return float((self.bases - self.tops)[is_above & (self.bases > halfway)].sum()) / 2


def sightings_in(
    logs: Logs,
    name: str,
    compartments: Array,
    reserves: ReservesSection,
    variables: Mapping[str, VariableSection],
    metres: float,
) -> Sightings:
    track, water, least = logs.track, logs.fraction(name, variables[name]), _THINNEST / metres
    assert track is not None
    order = track.order[np.isfinite(water + track.tops)[track.order] & (compartments[track.order] >= 0)]
    labels = track.wells[order] * (compartments.max(initial=0) + 1) + compartments[order]
    parts = np.split(order[np.argsort(labels, kind="stable")], np.flatnonzero(np.diff(np.sort(labels))) + 1)
    most_water, is_rock, is_good = pay_in(logs, water, reserves, variables)
    columns = track.tops, track.bases, track.lengths, water, is_rock, is_good
    wells = [_Well(rows, *(each[rows] for each in columns)) for rows in parts if len(rows)]
    pays = [well.base_of(well.with_oil(most_water, least)) for well in wells]

    # Rock may be porous and yet wet at any height. If the oil legs have such beds, water must last longer to tell.
    beds = [well.stretches(well.is_wet & (well.bases < pay)).max() for well, pay in zip(wells, pays, strict=True)]
    least_wet, found = max(least, 1.5 * max(beds, default=0)), []
    for well, pay in zip(wells, pays, strict=True):
        shows = well.with_oil(ANY_OIL, least)
        last_oil = pay if math.isfinite(pay) else well.base_of(shows)
        is_water = well.stretches(well.is_wet & (well.tops >= last_oil - 1e-6)) >= least_wet
        water_up_to = float(well.tops[is_water].min(initial=math.inf))
        shows &= well.tops < water_up_to
        is_residual = well.residual(shows, pay, least) & np.isfinite(pays).any()  # a poor field has shows alone
        shows &= ~is_residual
        if shows.any() or is_water.any():
            row = well.rows[np.where(shows, well.bases, -np.inf).argmax() if shows.any() else is_water.argmax()]
            has_transition = variables[name].method == BY_HEIGHT and not is_residual.any()
            entry = well.entry(water_up_to) if has_transition else 0.0
            place = track.names[track.wells[row]], compartments[row], logs.cells[row, :2]
            found.append((*place, pay, well.base_of(shows), water_up_to, entry))
    return Sightings(*map(np.array, zip(*found, strict=True))) if found else no_sightings()


class Pay(NamedTuple):
    most_water: float
    is_rock: Array  # whose Sw means something
    is_good: Array  # as good as the pay


def pay_in(logs: Logs, water: Array, reserves: ReservesSection, variables: Mapping[str, VariableSection]) -> Pay:
    """Pay has an Sw under 0.5; or, in a field of wetter rock such as chalk, near the best that it has."""
    is_rock = np.isfinite(water)
    if (net := at_readings(reserves.net_to_gross, logs, variables)) is not None:
        is_rock &= ~(net < 0.5)
    porosity = at_readings(next(iter(reserves.variables_for("porosity")), None), logs, variables)
    if porosity is not None and np.any(is_known := is_rock & (porosity > 0)):
        least = _TIGHT * np.average(porosity[is_known], weights=porosity[is_known])
        is_rock &= ~(porosity < max(least, (reserves.porosity_cutoff or 0) - 1e-6))
    best = np.quantile(water[shows], 0.1) if np.any(shows := is_rock & (water < ANY_OIL)) else 1.0
    most_water = max(_OIL_BEARING, 0.6 * best + 0.4) if best < _POOREST_PAY else _OIL_BEARING

    is_pay, is_good = is_rock & (water < most_water), is_rock.copy()
    if porosity is not None and np.any(is_known := np.isfinite(porosity) & (is_pay if is_pay.any() else is_rock)):
        usual = np.average(porosity[is_known], weights=porosity[is_known] + 1e-9)
        least = max(np.quantile(porosity[is_known], 0.1 if is_pay.any() else 0.5), _POOR * usual)
        is_good &= porosity >= least - 1e-9
    for name in [name for name in logs.values if variables[name].is_categorical and is_pay.any()]:
        is_good &= np.isin(logs.values[name], logs.values[name][is_pay]) | np.isnan(logs.values[name])
    return Pay(float(most_water), is_rock, is_good)
