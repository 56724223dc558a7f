"""Corey's relative permeabilities, with a table for each class of initial water."""

from typing import NamedTuple

import numpy as np

from geodask.flow.coarsening import Network
from geodask.numerics.arrays import Array

_CLASS_WIDTH, _WET = 0.04, 0.8
_SHARES = np.array([0, 0.02, 0.05, 0.1, 0.15, 0.2, 0.27, 0.35, 0.43, 0.5, 0.57, 0.65, 0.73, 0.8, 0.87, 0.94, 1])


class Corey(NamedTuple):
    residual_oil: float
    water_end_point: float
    water_exponent: float
    oil_exponent: float
    residual_oil_to_gas: float
    critical_gas: float
    gas_end_point: float
    gas_exponent: float


def saturation_tables(network: Network, corey: Corey) -> tuple[Array, list[Array], list[Array]]:
    """Give each cell's class, and each class's rows of SWOF and of SGOF.

    The water that a cell of the oil leg starts with does not move. A cell with less oil than is usual has less residual
    oil, in proportion, so one that the contact cuts keeps its movable oil. Wet cells have the usual rock's curves.
    """
    water = 1 - network.oil - network.gas
    held = network.pores * (1 - water) + 1e-12
    usual = min(float(np.average(water, weights=held)), _WET)
    bins = np.where(water < _WET, water // _CLASS_WIDTH, -1)
    found, classes = np.unique(bins, return_inverse=True)
    connate = np.where(found < 0, usual, np.bincount(classes, held * water) / np.bincount(classes, held))
    scales = np.minimum((1 - connate) / (1 - usual), 1)
    pairs = list(zip(connate.clip(0).round(5), scales, strict=True))
    return classes, [_of_water(*each, corey) for each in pairs], [_of_gas(*each, corey) for each in pairs]


def _of_water(connate: float, scale: float, corey: Corey) -> Array:
    movable = max(1 - connate - scale * corey.residual_oil, 0.05 * (1 - connate))
    water, oil = corey.water_end_point * _SHARES**corey.water_exponent, (1 - _SHARES) ** corey.oil_exponent
    rows = np.c_[connate + movable * _SHARES, water, oil, 0 * oil]
    return np.vstack([rows, [1, 1, 0, 0]]) if rows[-1, 0] < 0.999 else rows


def _of_gas(connate: float, scale: float, corey: Corey) -> Array:
    movable = max(1 - connate - scale * corey.residual_oil_to_gas, 0.05 * (1 - connate))
    critical = min(corey.critical_gas / movable, 0.5)
    shares = np.unique(np.r_[0, critical + (1 - critical) * _SHARES])
    gas = corey.gas_end_point * ((shares - critical).clip(0) / (1 - critical)) ** corey.gas_exponent
    rows = np.c_[movable * shares, gas, (1 - shares).clip(0) ** corey.oil_exponent, 0 * gas]
    return np.vstack([rows, [1 - connate, corey.gas_end_point, 0, 0]]) if rows[-1, 0] < 0.999 - connate else rows
