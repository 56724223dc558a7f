"""Oil in place = Σ cell area × thickness × net-to-gross × porosity × (1 − Sw) / Bo.

A cell counts with the part of its height that lies between top and base and above the oil-water contact.
"""

import math
from dataclasses import dataclass, field, replace
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from geodask.model.domain import cells_inside
from geodask.model.field import Workspace
from geodask.model.grid import Grid
from geodask.model.polygons import Outline
from geodask.numerics.arrays import Array
from geodask.numerics.lanes import LANES
from geodask.reserves.terms import Drawn, Simulated, Term

# A value that equals a cut-off passes it, whatever float32 made of it.
_ROUNDING = 1e-6
_ALL = slice(None)


class Zone(NamedTuple):
    top: Term | None
    base: Term | None


class Layers(NamedTuple):
    """Those of a field's zone, which divide the way between two of the workspace's horizons evenly."""

    top: str
    base: str
    layers: slice


@dataclass(frozen=True, eq=False)
class Volumes:
    """Lengths in `terms` are in the grid's unit, which is `metres` long."""

    grid: Grid
    metres: float
    terms: dict[str, Term]
    up: int = 1  # −1 where levels are depths
    porosity_cutoff: float | None = None
    water_saturation_cutoff: float | None = None
    regions: dict[str, Outline] = field(default_factory=dict)
    zones: dict[str, Zone] = field(default_factory=dict)
    is_stratigraphic: bool = False  # z is then the share of the way from base to top
    layers: dict[str, Layers] = field(default_factory=dict)  # in place of `zones`, in a field

    @property
    def totals(self) -> tuple[str, ...]:
        return ("in_place", "recoverable") if "recovery_factor" in self.terms else ("in_place",)

    @property
    def maps(self) -> tuple[str, ...]:
        """Net pay would only repeat the thickness where nothing cuts it."""
        is_cut = "contact" in self.terms or (self.porosity_cutoff, self.water_saturation_cutoff) != (None, None)
        return ("oil_column", "net_pay") if is_cut else ("oil_column",)

    @property
    def parts(self) -> dict[str, list[str]]:
        return {
            kind: list(names)
            for kind, names in (("region", self.regions), ("zone", self.zones or self.layers))
            if names
        }

    @property
    def columns(self) -> dict[str, int]:
        widths = {f"{total}_by_{kind}": len(names) for total in self.totals for kind, names in self.parts.items()}
        return dict.fromkeys(self.totals, 1) | widths | ({"rock": len(self.layers)} if self.layers else {})

    @property
    def drawn(self) -> dict[str, Drawn]:
        return {name: term for name, term in self.terms.items() if isinstance(term, Drawn)}

    @property
    def variables(self) -> list[str]:
        return list(dict.fromkeys(term.variable for term in self.terms.values() if isinstance(term, Simulated)))

    def evaluate(self, space: Workspace) -> None:
        """Leave this tile's part of each total, in stock-tank m³, and its maps in the workspace."""
        term = {name: term.evaluate(space) for name, term in self.terms.items()}
        pay = [term["net_to_gross"]]
        if self.porosity_cutoff is not None:
            pay.append(term["porosity"] >= self.porosity_cutoff - _ROUNDING)
        if self.water_saturation_cutoff is not None:
            pay.append(term["water_saturation"] <= self.water_saturation_cutoff + _ROUNDING)
        oil = [*pay, term["porosity"], 1 - term["water_saturation"]]
        height = self._layer_heights(term.get("contact"), space) if self.layers else self._height(term, space)
        if self.layers:
            space.sums["rock"] = self._rock(space)
        space.values["oil_column"] = oil_column = _down_columns([height, *oil], space)
        if "net_pay" in self.maps:
            space.values["net_pay"] = _down_columns([height, *pay], space)
        zones = [(self._height(term, space, zone), _ALL) for zone in self.zones.values()]
        zones += [(height, zone.layers) for zone in self.layers.values()]
        stock_tank = [self.grid.spacing[0] * self.grid.spacing[1] * self.metres**3 / term["formation_volume_factor"]]
        for total in self.totals:
            scale = stock_tank + [term["recovery_factor"]] if total == "recoverable" else stock_tank
            numbers, varying = _split(scale)
            volumes = _down_columns([height, *oil, *varying], space) if varying else oil_column
            space.sums[total] = numbers * volumes.sum(axis=(1, 2, 3), dtype=np.float64)
            if self.regions:
                masks = space.remember(
                    "regions", lambda: [cells_inside(r, self.grid, space.tile) for r in self.regions.values()]
                )
                sums = [volumes.sum(axis=(1, 2, 3), dtype=np.float64, where=mask) for mask in masks]
                space.sums[f"{total}_by_region"] = numbers[:, None] * np.column_stack(sums)
            if zones:
                sums = [
                    _down_columns([part, *oil, *varying], space, layers).sum(axis=(1, 2, 3), dtype=np.float64)
                    for part, layers in zones
                ]
                space.sums[f"{total}_by_zone"] = numbers[:, None] * np.column_stack(sums)

    def _layer_heights(self, contact: Array | None, space: Workspace) -> Array:
        """Give the height of each of a field's cells above the contact."""
        heights = np.empty((LANES, *space.tile.array_shape), dtype=np.float32)
        for top, base, layers in self.layers.values():
            own, count = heights[:, layers], layers.stop - layers.start
            own[...] = step = (space.values[base] - space.values[top]) / np.float32(count)
            if contact is not None:
                own *= -np.arange(count, dtype=np.float32)[:, None, None]
                own += (contact - space.values[top]).astype(np.float32)
                np.clip(own, 0, step, out=own)
        return heights

    def _rock(self, space: Workspace) -> Array:
        """Give each zone's rock above the middle contact, as (LANES, zone). It is what the structure alone does."""
        term, contact = self.terms.get("contact"), np.array(np.inf)
        if term:
            contact = term.distribution.quantile(np.array(0.5)) if isinstance(term, Drawn) else term.evaluate(space)
        plan = replace(space, active=None if space.active is None else np.asarray(space.active.any(axis=0)))
        thicknesses = (
            np.minimum(space.values[base], contact) - space.values[top] for top, base, _ in self.layers.values()
        )
        return np.column_stack([plan.sum_active(np.maximum(thickness, 0)) for thickness in thicknesses])

    def _height(self, term: dict[str, Array], space: Workspace, zone: Zone | None = None) -> Array:
        """Of oil-bearing rock in each cell. Levels are turned into elevations, in float64."""
        levels = {name: self.up * term[name].astype(float) for name in ("top", "base", "contact") if name in term}
        if "thickness" in term and "top" in levels:
            levels["base"] = levels["top"] - term["thickness"]
        elif "thickness" in term and "base" in levels:
            levels["top"] = levels["base"] + term["thickness"]
        elif "thickness" in term:
            return term["thickness"]
        ceilings, floors = [levels.get("top")], [levels.get("base"), levels.get("contact")]
        for limits, bound in ((ceilings, zone.top), (floors, zone.base)) if zone else ():
            limits.append(bound and self.up * bound.evaluate(space).astype(float))
        ceiling: Any = reduce(np.minimum, [level for level in ceilings if level is not None], math.inf)
        floor: Any = reduce(np.maximum, [level for level in floors if level is not None], -math.inf)
        if self.grid.ndim == 2:
            return np.maximum(ceiling - floor, 0)
        if self.is_stratigraphic:
            thickness = np.maximum(levels["top"] - levels["base"], 0)
            shares = self.grid.axis(2)[space.tile.slices[0]].reshape(1, -1, 1, 1)
            middles, half = levels["base"] + shares * thickness, thickness * self.grid.spacing[2] / 2
            return np.maximum(np.minimum(ceiling - middles, half) - np.maximum(floor - middles, -half), 0)
        step, centres = self.grid.spacing[2], self.up * self.grid.axis(2)[space.tile.slices[0]].reshape(1, -1, 1, 1)
        if np.ndim(ceiling) == np.ndim(floor) == 0:
            return np.full((1, 1, 1, 1), step)
        return np.maximum(np.minimum(ceiling - centres, step / 2) - np.maximum(floor - centres, -step / 2), 0)


def _split(factors: list[Array]) -> tuple[Array, list[Array]]:
    """The product of those that are one number for each realization, and the others."""
    numbers = reduce(np.multiply, [factor.ravel() for factor in factors if factor[0].size == 1], np.ones(LANES))
    return numbers, [factor for factor in factors if factor[0].size > 1]


def _down_columns(factors: list[Array], space: Workspace, layers: slice = _ALL) -> Array:
    """The product of the factors, summed down each column of active cells: (LANES, 1, y, x)."""
    numbers, varying = _split(factors)
    columns = np.empty((LANES, *space.tile.flattened().array_shape), dtype=np.float32)
    for lane, number in enumerate(numbers):
        product = np.broadcast_to(np.float32(number), space.tile.array_shape)[layers].copy()
        for factor in varying:
            product *= factor[lane % len(factor), layers if factor.shape[1] > 1 else _ALL]
        if space.active is not None:
            product[~space.active[layers]] = 0
        columns[lane] = product if len(product) == 1 else product.sum(axis=0, dtype=np.float64)
    return columns
