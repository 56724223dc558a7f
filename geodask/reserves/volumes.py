"""Oil in place = Σ cell area × thickness × net-to-gross × porosity × (1 − Sw) / Bo."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from geodask.model.grid import Box, Grid
from geodask.numerics.arrays import Array
from geodask.numerics.lanes import LANES
from geodask.reserves.terms import Term


@dataclass(frozen=True, eq=False)
class Volumes:
    """Lengths in `terms` are in the grid's unit, which is `metres` long."""

    grid: Grid
    metres: float
    terms: dict[str, Term]

    @property
    def totals(self) -> tuple[str, ...]:
        return ("in_place", "recoverable") if "recovery_factor" in self.terms else ("in_place",)

    def evaluate(self, fields: Mapping[str, Array], tile: Box, active: Array | None, batch: int) -> dict[str, Array]:
        """Each total's part in this tile, for each realization, in stock-tank m³."""
        term = {name: term.evaluate(fields, batch) for name, term in self.terms.items()}
        height = term["thickness"] if self.grid.ndim == 2 else np.full((1, 1, 1, 1), self.grid.spacing[2])
        factors = [height, term["net_to_gross"], term["porosity"], 1 - term["water_saturation"]]
        factors.append(1 / term["formation_volume_factor"])
        area = self.grid.spacing[0] * self.grid.spacing[1] * self.metres**3
        totals = {"in_place": area * _sum_of_product(factors, tile, active)}
        if "recovery_factor" in term:
            totals["recoverable"] = area * _sum_of_product([*factors, term["recovery_factor"]], tile, active)
        return totals


def _sum_of_product(factors: list[Array], tile: Box, active: Array | None) -> Array:
    """Numbers multiply the sum; only fields are multiplied cell by cell."""
    numbers, product = np.ones(LANES), np.ones((1, 1, 1, 1), dtype=np.float32)
    for factor in factors:
        if factor[0].size == 1:
            numbers = numbers * factor.ravel()
        else:
            product = factor if product.size == 1 else product * factor
    cells = np.broadcast_to(product, (len(product), *tile.array_shape))
    return numbers * cells.sum(axis=(1, 2, 3), dtype=np.float64, where=True if active is None else active)
