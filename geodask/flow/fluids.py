"""Each compartment's fluids, made to hold the realization's own oil and gas, and their state before production."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from geodask.decks.model import Compartment, Pool
from geodask.flow.coarsening import Network
from geodask.io.pvt import Pvt
from geodask.numerics.arrays import Array

_BAR_IN_A_METRE = 9.80665e-5  # of a fluid of 1 kg/m³


class Datum(NamedTuple):
    bar: float
    depth: float  # in metres


@dataclass(frozen=True, eq=False)
class Initial:
    tables: list[Pvt]  # of each compartment
    pressures: Array  # of each cell
    gas_ratios: Array


def with_every_branch(pvt: Pvt) -> Pvt:
    """As in Eclipse, an oil with only its saturated row is compressed like the next that has more."""
    oil = list(pvt.oil)
    for number in range(len(oil) - 2, -1, -1):
        if len(oil[number]) == 1:
            (bar, *own), other = oil[number][0], oil[number + 1]
            oil[number] = np.c_[other[:, 0] - other[0, 0] + bar, other[:, 1:] / other[0, 1:] * own]
    return replace(pvt, oil=oil)


def _along(x: Array | float, known: Array, values: Array) -> Array:
    """Interpolate, and go on in a straight line beyond the ends, as a simulator does."""
    place = np.clip(np.searchsorted(known, x) - 1, 0, len(known) - 2)
    return np.asarray(values[place] + (x - known[place]) * (np.diff(values) / np.diff(known))[place])


def saturated_ratio(pvt: Pvt, bar: Array | float) -> Array:
    if pvt.gas_ratios is None:
        return np.zeros_like(bar)
    return _along(bar, np.array([rows[0, 0] for rows in pvt.oil]), pvt.gas_ratios).clip(0)


def oil_factor(pvt: Pvt, ratios: Array, bar: Array) -> Array:
    if pvt.gas_ratios is None:
        return 1 / _along(bar, pvt.oil[0][:, 0], 1 / pvt.oil[0][:, 1])
    excess = bar - _along(ratios, pvt.gas_ratios, np.array([rows[0, 0] for rows in pvt.oil]))
    of_each = np.array([_along(excess, rows[:, 0] - rows[0, 0], 1 / rows[:, 1]) for rows in pvt.oil])
    place = np.clip(np.searchsorted(pvt.gas_ratios, ratios) - 1, 0, len(pvt.oil) - 2)
    low, high = (np.take_along_axis(of_each, (place + step)[None], axis=0)[0] for step in (0, 1))
    return np.asarray(1 / (low + (high - low) * (ratios - pvt.gas_ratios[place]) / np.diff(pvt.gas_ratios)[place]))


def gas_factor(pvt: Pvt, bar: Array | float) -> Array:
    assert pvt.gas is not None
    return 1 / _along(bar, pvt.gas[:, 0], 1 / pvt.gas[:, 1])


def gas_ratio_for(pvt: Pvt, factor: float, stated: float, bar: float, *, has_cap: bool) -> float:
    """Oil under a gas cap is saturated. Other oil has the Rs that is stated, or else that which gives its Bo."""
    most = float(saturated_ratio(pvt, bar))
    if has_cap or pvt.gas_ratios is None or stated > 0:
        return most if has_cap else float(np.fmin(stated, most))
    ratios = np.linspace(min(pvt.gas_ratios[0], most), most, 64)
    return float(np.interp(factor, np.maximum.accumulate(oil_factor(pvt, ratios, np.full(64, bar))), ratios))


def initial_state(
    network: Network, tables: Sequence[Pvt], parts: Sequence[Compartment], pools: Sequence[Pool], datum: Datum
) -> Initial:
    """The water has one pressure line, and the datum lies in the pool that has the most oil."""
    owners = [network.compartments == number for number in range(len(parts))]
    ratios = [
        gas_ratio_for(pvt, part.oil_factor, part.gas_ratio, datum.bar, has_cap=bool(network.gas[own].any()))
        for pvt, part, own in zip(tables, parts, owners, strict=True)
    ]
    gradients = np.array([_gradients(*each, datum.bar) for each in zip(tables, parts, ratios, strict=True)])
    contacts = np.array([[pool.water_contact, pool.gas_contact] for pool in pools])
    contacts = np.where(np.isnan(contacts), [network.depths.max(), network.depths.min()], contacts)

    def line(depths: Array, cells: Array | int) -> Array:
        (oil, water, gas), (lower, upper) = gradients[network.compartments[cells]].T, contacts[network.pools[cells]].T
        above_water = np.maximum(lower - depths, 0)
        in_gas = np.clip(np.minimum(upper, lower) - depths, 0, None)
        return np.asarray(gradients[0, 1] * depths + (water - oil) * above_water + (oil - gas) * in_gas)

    main = np.bincount(network.pools, network.pores * network.oil).argmax()
    pressures = line(network.depths, np.arange(len(network.pores)))
    pressures = np.maximum(
        pressures + datum.bar - line(np.array(datum.depth), int((network.pools == main).argmax())), 1
    )
    dissolved, scaled = np.zeros(len(pressures)), []
    for pvt, part, ratio, own in zip(tables, parts, ratios, owners, strict=True):
        most = saturated_ratio(pvt, pressures[own])
        dissolved[own] = np.where(network.gas[own] > 0, most, np.minimum(ratio, most))
        oil, gas = ((network.pores * each)[own] for each in (network.oil, network.gas))
        if oil.any():
            scale = part.oil_factor * np.average(1 / oil_factor(pvt, dissolved[own], pressures[own]), weights=oil)
            pvt = replace(pvt, oil=[rows * [1, scale, 1] for rows in pvt.oil])
        if gas.any() and pvt.gas is not None:
            scale = part.gas_factor * np.average(1 / gas_factor(pvt, pressures[own]), weights=gas)
            pvt = replace(pvt, gas=pvt.gas * [1, scale, 1])
        scaled.append(pvt)
    return Initial(scaled, pressures, dissolved)


def _gradients(pvt: Pvt, part: Compartment, ratio: float, bar: float) -> Array:
    """Give those of oil, water and gas, in bar a metre."""
    assert pvt.densities is not None and pvt.water is not None
    oil, water, gas = pvt.densities
    factors = part.oil_factor, pvt.water[1] * np.exp(-pvt.water[2] * (bar - pvt.water[0])), part.gas_factor
    return _BAR_IN_A_METRE * np.array([oil + ratio * gas, water, gas]) / factors
