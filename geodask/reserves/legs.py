"""Dividing rock among the gas cap, the oil leg and the water, and the chain of volumes in each leg."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from geodask.numerics.arrays import Array
from geodask.reserves.cells import Cells, Values, some_of
from geodask.reserves.rock import Rock, Terms, level_of
from geodask.reserves.saturation import ByHeight, Curves
from geodask.reserves.terms import NetShare
from geodask.reserves.wetness import InLeg, Wetness

# A value that equals a cut-off passes it, whatever float32 made of it.
_ROUNDING = 1e-6


class Fluid(NamedTuple):
    """The names of its totals, and of the terms that lead from one to the next."""

    chain: tuple[str, str, str, str, str]  # rock, net rock, pores, hydrocarbon pores, and in place at the surface
    expansion: str
    products: dict[str, str]  # each is the volume in place times a term
    column: str  # the map of its hydrocarbon pore thickness


OIL = Fluid(
    ("bulk", "net", "pore", "hydrocarbon_pore", "in_place"),
    "formation_volume_factor",
    {"recoverable": "recovery_factor", "solution_gas": "solution_gas_ratio"},
    "oil_column",
)
GAS = Fluid(
    ("gas_bulk", "gas_net", "gas_pore", "gas_hydrocarbon_pore", "free_gas"),
    "gas_formation_volume_factor",
    {"recoverable_gas": "gas_recovery_factor", "condensate": "condensate_ratio"},
    "gas_column",
)
# The terms that take a volume from the reservoir's pores to the surface.
AT_THE_SURFACE = tuple(key for fluid in (OIL, GAS) for key in (fluid.expansion, *fluid.products.values()))


class Leg(NamedTuple):
    """The cells that hold one fluid."""

    fluid: Fluid
    rock: Rock
    height: Array  # of each cell's part in this leg
    net: Values  # after the cut-offs
    porosity: Values  # like the next, of the rock that passes them
    water: Values
    all_water: Values

    @property
    def share(self) -> Array:
        """The share of each cell of the grid that this is."""
        return self.height / np.maximum(self.rock.height, 1e-30) * self.rock.cells.parts


@dataclass(frozen=True)
class Cutoffs:
    porosity: float | None = None
    water_saturation: float | None = None

    def beside(self, terms: Terms) -> "Cutoffs":
        """Give those that are left for the cells, where a net share has taken some from the logs."""
        share = terms.get("net_share")
        return replace(self, **dict.fromkeys(share.cutoffs)) if isinstance(share, NetShare) else self

    def net_of(self, terms: Terms, cells: Cells, porosity: Values) -> Values:
        """Give net-to-gross, after all but the cut-off of Sw."""
        net = terms["net_to_gross"].at(cells)
        net = net * terms["net_share"].at(cells) if "net_share" in terms else net
        return net if self.porosity is None else net * self.passes_porosity(porosity)

    def passes_porosity(self, porosity: Values) -> Values:
        return 1.0 if self.porosity is None else porosity >= self.porosity - _ROUNDING

    def passes_water(self, water: Values) -> Values:
        return 1.0 if self.water_saturation is None else water <= self.water_saturation + _ROUNDING


def legs_of(rock: Rock, terms: Terms, down: int, cutoffs: Cutoffs, curves: Curves | None) -> Iterator[Leg]:
    """`curves` are this realization's, if its saturation goes by height. Gas ends at the water, if that is higher."""
    cutoffs, water_level = cutoffs.beside(terms), level_of(terms.get("contact"), rock.cells, down, math.inf)
    if "contact" in terms:
        rows = np.flatnonzero(np.broadcast_to(rock.reaches_above(water_level), len(rock.cells)))
        rock, water_level = rock.where(rows), some_of(water_level, rows)
    column = rock.above(water_level) if "contact" in terms else rock.height
    limits = [(OIL, column, -math.inf, water_level)]
    if "gas_oil_contact" in terms:
        gas_level = np.minimum(level_of(terms["gas_oil_contact"], rock.cells, down, -math.inf), water_level)
        cap = rock.above(gas_level)
        limits = [(OIL, np.maximum(column - cap, 0), gas_level, water_level), (GAS, cap, -math.inf, gas_level)]
    for fluid, height, ceiling, floor in limits:
        own, height, level = rock, np.broadcast_to(height, len(rock.cells)), water_level
        if "gas_oil_contact" in terms:
            own = rock.where(rows := np.flatnonzero(height > 0))
            height, ceiling, floor, level = (some_of(each, rows) for each in (height, ceiling, floor, level))
        if not len(height):
            continue
        porosity, saturation = terms["porosity"].at(own.cells), terms["water_saturation"]
        net, cutoff = cutoffs.net_of(terms, own.cells, porosity), cutoffs.water_saturation
        if isinstance(saturation, ByHeight) and curves is not None:
            in_leg = InLeg(saturation, curves, own, porosity, height, ceiling, floor, level)
            wet = in_leg.wetness(None if cutoff is None else cutoff + _ROUNDING)
        else:
            water = saturation.at(own.cells)
            wet = Wetness(water, *[cutoffs.passes_water(water)] * 3)
        passing = (net, porosity, wet.water) if cutoff is None else _passing(net, porosity, wet)
        yield Leg(fluid, own, height, *passing, wet.water)


def _passing(net: Values, porosity: Values, wet: Wetness) -> tuple[Values, Values, Values]:
    """Give the net-to-gross, the porosity and the Sw of the rock that passes the cut-off."""
    pores = np.maximum(wet.pores, oil := wet.oil * (1 - wet.water))
    rock = np.maximum(wet.net, pores * porosity)
    return net * rock, porosity * pores / np.maximum(rock, 1e-30), 1 - oil / np.maximum(pores, 1e-30)


class Volume(NamedTuple):
    """A volume in each cell is `scale × values`. A factor that is one number leaves the values as they are."""

    values: Array
    scale: float
    sums: Array
    add_up: Callable[[Array], Array]

    def times(self, factor: Values) -> "Volume":
        if not np.ndim(factor):
            return self._replace(scale=self.scale * float(factor), sums=self.sums * float(factor))
        values = self.values * factor
        return self._replace(values=values, sums=self.scale * self.add_up(values))


def chain_of(leg: Leg, terms: Terms, area: Values, add_up: Callable[[Array], Array]) -> dict[str, Volume]:
    """Give each of the leg's totals, by name."""
    cells = leg.rock.cells
    height = leg.height * cells.shares if cells.places.edges else leg.height
    porosity = leg.porosity * terms["pore_factor"].at(cells) if "pore_factor" in terms else leg.porosity
    volumes = [Volume(height, 1.0, add_up(height), add_up).times(area)]
    for factor in (leg.net, porosity, 1 - leg.water, 1 / terms[leg.fluid.expansion].at(cells)):
        volumes.append(volumes[-1].times(factor))
    products = {
        total: volumes[-1].times(terms[key].at(cells)) for total, key in leg.fluid.products.items() if key in terms
    }
    return dict(zip(leg.fluid.chain, volumes, strict=True)) | products
