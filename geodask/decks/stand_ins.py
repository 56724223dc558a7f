"""What a deck needs and a study of volumes does not know. Only Bo and Bg are the study's."""

from collections.abc import Sequence
from typing import NamedTuple, TextIO

import numpy as np

from geodask.decks.keywords import write_comment
from geodask.model.units import CUBIC_METRES_IN_A_BARREL, METRES
from geodask.numerics.arrays import Array

_LEAST_BAR, _MOST_BAR = 10.0, 1500.0


class Units(NamedTuple):
    """Each factor leads from the metric unit to this system's."""

    system: str
    length: str
    metres: float
    pressure: float
    density: float
    gas_factor: float

    def pressure_at(self, depths: Array) -> Array:
        """Give the hydrostatic pressure, at 0.1 bar a metre, kept inside the range of the PVT tables."""
        return self.pressure * np.clip(1 + 0.1 * self.metres * depths, 2 * _LEAST_BAR, _MOST_BAR / 1.1)


# The field system's factors are psi in a bar, lb/ft³ in a kg/m³, and rb/Mscf in a rm³/sm³.
UNITS = {
    "m": Units("METRIC", "METRES", 1.0, 1.0, 1.0, 1.0),
    "ft": Units("FIELD", "FEET", METRES["ft"], 14.5038, 0.062428, 1000 * METRES["ft"] ** 3 / CUBIC_METRES_IN_A_BARREL),
}


def permeability_of(porosity: Array) -> Array:
    """Make up a permeability: 100 mD at 20 % porosity, and ten times more for each further 8 %, up to 10 D."""
    return 100 * 10 ** ((np.minimum(porosity, 0.36) - 0.2) / 0.08)


def write_fluids(file: TextIO, units: Units, oil_factors: Sequence[float], gas_factors: Sequence[float]) -> None:
    """The fluids hardly expand, so that the volumes in place do not depend on the made-up pressure."""
    write_comment(file, "STAND-IN: all of this file but Bo and Bg. The oil is dead and the gas is dry. Replace it.")
    low, high, count = units.pressure * _LEAST_BAR, units.pressure * _MOST_BAR, len(oil_factors)
    densities = " ".join(f"{units.density * density:.4g}" for density in (850, 1025, 0.8))  # oil, water, gas

    def table(factor: float, viscosity: float) -> str:
        # Eclipse wants the factor to fall as the pressure rises.
        return f" {low:g} {factor * 1.0001:.7g} {viscosity}\n {high:g} {factor * 0.9995:.7g} {viscosity} /"

    keywords = {
        "PVDO": [table(factor, 1.0) for factor in oil_factors],
        "PVDG": [table(units.gas_factor * factor, 0.02) for factor in gas_factors],
        "PVTW": [f" {20 * low:g} 1.0 {4e-5 / units.pressure:.3g} 0.5 0 /"] * count,
        "DENSITY": [f" {densities} /"] * count,
        "ROCK": [f" {20 * low:g} {1e-7 / units.pressure:.3g} /"] * count,
        "SWOF": [" 0 0 1 0", " 0.5 0.1 0.1 0", " 1 1 0 0 /"],
        "SGOF": [" 0 0 1 0", " 0.5 0.1 0.1 0", " 1 1 0 0 /"] if gas_factors else [],
    }
    file.writelines("\n".join([keyword, *lines, "\n"]) for keyword, lines in keywords.items() if lines)
