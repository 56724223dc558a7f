"""A live oil and its gas from their gravities. The correlations are in psi, °F and scf/STB.

Gas in solution and Bo: Standing (1947). Above the bubble point: Vasquez and Beggs (1980). The oil's viscosity: Beggs
and Robinson (1975). The gas: Sutton (1985), Dranchuk and Abou-Kassem (1975), and Lee, Gonzalez and Eakin (1966).
"""

import numpy as np
from scipy.optimize import brentq

from geodask.io.production.units import BAR_IN_A_PSI
from geodask.io.pvt import AIR_DENSITY, WATER_DENSITY, Pvt, density_of
from geodask.numerics.arrays import Array

_SCF_IN_A_BARREL = 5.614583
_Z = (0.3265, -1.07, -0.5339, 0.01569, -0.05165, 0.5475, -0.7361, 0.1844, 0.1056, 0.6134, 0.721)
_RANKINE, _AIR_WEIGHT = 459.67, 28.97


def live_oil(api: float, gas_gravity: float, celsius: float, bar: float) -> Pvt:
    """The tables reach well beyond `bar`."""
    fahrenheit, psi = 1.8 * celsius + 32, np.linspace(1, (1.5 * bar) ** 0.75, 24) ** (4 / 3) / BAR_IN_A_PSI
    ratios = gas_gravity * ((psi / 18.2 + 1.4) * 10 ** (0.0125 * api - 0.00091 * fahrenheit)) ** 1.2048
    oil = [_undersaturated(*each, api, gas_gravity, fahrenheit) for each in zip(psi, ratios, strict=True)]
    gas = np.array([_gas(each, gas_gravity, fahrenheit + _RANKINE) for each in psi])
    densities = np.array([density_of(api), WATER_DENSITY, gas_gravity * AIR_DENSITY])
    return Pvt(ratios / _SCF_IN_A_BARREL, oil, gas, densities=densities)


def _undersaturated(bubble_point: float, ratio: float, api: float, gas_gravity: float, fahrenheit: float) -> Array:
    psi = bubble_point + np.array([0, 300, 700, 1500, 3000, 6000])
    factor = (
        0.9759 + 0.00012 * (ratio * np.sqrt(gas_gravity * WATER_DENSITY / density_of(api)) + 1.25 * fahrenheit) ** 1.2
    )
    exponent = max(-1433 + 5 * ratio + 17.2 * fahrenheit - 1180 * gas_gravity + 12.61 * api, 200) / 1e5
    dead = 10 ** (10 ** (3.0324 - 0.02023 * api) * fahrenheit**-1.163) - 1
    viscosity = 10.715 * (ratio + 100) ** -0.515 * dead ** (5.44 * (ratio + 150) ** -0.338)
    # Both laws of pressure run wild for an oil with almost no gas.
    rises = 1 + (psi - bubble_point) / max(bubble_point, 1000)
    thickening = np.maximum.accumulate(rises ** (2.6 * psi**1.187 * np.exp(-11.513 - 8.98e-5 * psi)))
    return np.c_[psi * BAR_IN_A_PSI, factor * rises**-exponent, viscosity * thickening]


def deviation_factor(pressure: float, temperature: float) -> float:
    """Both are over their pseudo-critical values."""
    a, t = _Z, 1 / temperature

    def excess(z: float) -> float:
        density, second = 0.27 * pressure * t / z, a[6] * t + a[7] * t**2
        found = 1 + (a[0] + a[1] * t + a[2] * t**3 + a[3] * t**4 + a[4] * t**5) * density
        found += (a[5] + second) * density**2 - a[8] * second * density**5
        return float(found + a[9] * (1 + a[10] * density**2) * density**2 * t**3 * np.exp(-a[10] * density**2) - z)

    return float(brentq(excess, 0.2, 6))


def _gas(psi: float, gravity: float, rankine: float) -> tuple[float, float, float]:
    critical = 756.8 - 131 * gravity - 3.6 * gravity**2, 169.2 + 349.5 * gravity - 74 * gravity**2
    z, weight = deviation_factor(psi / critical[0], max(rankine / critical[1], 1.05)), _AIR_WEIGHT * gravity
    x, density = 3.5 + 986 / rankine + 0.01 * weight, 1.4935e-3 * psi * weight / (z * rankine)
    thin = 1e-4 * (9.4 + 0.02 * weight) * rankine**1.5 / (209 + 19 * weight + rankine)
    return psi * BAR_IN_A_PSI, 0.02828 * z * rankine / psi, thin * np.exp(x * density ** (2.4 - 0.2 * x))
