"""Dividing rock among the gas cap, the oil leg and the water, and the chain of volumes in each leg."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from geodask.numerics.arrays import Array
from geodask.reserves.cells import Values, some_of
from geodask.reserves.curves import height_of_saturation, mean_saturation
from geodask.reserves.rock import Rock, Terms, depth_of
from geodask.reserves.saturation import ByHeight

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


class Leg(NamedTuple):
    """The cells that hold one fluid."""

    fluid: Fluid
    rock: Rock
    height: Array  # of each cell's part in this leg
    net: Values  # after the cut-offs
    porosity: Values
    water: Values  # in the part that passes the Sw cut-off
    passing: Values  # that part's share
    all_water: Values


@dataclass(frozen=True)
class Cutoffs:
    porosity: float | None = None
    water_saturation: float | None = None

    def of_porosity(self, net: Values, porosity: Values) -> Values:
        return net if self.porosity is None else net * (porosity >= self.porosity - _ROUNDING)

    def passes_water(self, water: Values) -> Values:
        return 1.0 if self.water_saturation is None else water <= self.water_saturation + _ROUNDING


def legs_of(rock: Rock, terms: Terms, down: int, cutoffs: Cutoffs, curves: Array | None) -> Iterator[Leg]:
    """`curves` are this realization's, if its saturation goes by height. Gas ends at the water, if that is higher."""
    water_level = depth_of(terms.get("contact"), rock.cells, down, math.inf)
    if "contact" in terms:
        rows = np.flatnonzero(np.broadcast_to(rock.reaches_above(water_level), len(rock.cells)))
        rock, water_level = rock.where(rows), some_of(water_level, rows)
    column = rock.above(water_level) if "contact" in terms else rock.height
    limits = [(OIL, column, -math.inf, water_level)]
    if "gas_oil_contact" in terms:
        gas_level = np.minimum(depth_of(terms["gas_oil_contact"], rock.cells, down, -math.inf), water_level)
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
        if isinstance(saturation, ByHeight) and curves is not None:
            curve = saturation.rock_of(own.cells, curves, porosity)
            water, passing, all_water = _by_height(
                own, height, curve, (ceiling, floor), level, cutoffs.water_saturation
            )
        else:
            water = all_water = saturation.at(own.cells)
            passing = cutoffs.passes_water(water)
        net = cutoffs.of_porosity(terms["net_to_gross"].at(own.cells), porosity)
        yield Leg(
            fluid,
            own,
            height,
            net if cutoffs.water_saturation is None else net * passing,
            porosity,
            water,
            passing,
            all_water,
        )


def _by_height(
    rock: Rock,
    height: Array,
    curve: tuple[Array, Values],
    leg: tuple[Values, Values],
    level: Values,
    cutoff: float | None,
) -> tuple[Values, Values, Values]:
    """The cut-off is a height in each kind of rock, so it cuts through cells, whatever their size."""

    def mean_water(floor: Values) -> Values:
        top, base = (np.clip(depth, leg[0], floor) for depth in rock.span)
        return mean_saturation(*curve, level - base, level - top)

    all_water = mean_water(leg[1])
    if cutoff is None or cutoff >= 1:
        return all_water, 1.0, all_water
    floor = np.clip(level - height_of_saturation(*curve, cutoff + _ROUNDING), np.maximum(leg[0], -1e9), leg[1])
    below = rock.above(leg[1]) - rock.above(floor)
    return mean_water(floor), np.clip(1 - below / np.maximum(height, 1e-30), 0, 1), all_water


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
    volumes = [Volume(leg.height, 1.0, add_up(leg.height), add_up).times(area)]
    for factor in (leg.net, leg.porosity, 1 - leg.water, 1 / terms[leg.fluid.expansion].at(cells)):
        volumes.append(volumes[-1].times(factor))
    products = {
        total: volumes[-1].times(terms[key].at(cells)) for total, key in leg.fluid.products.items() if key in terms
    }
    return dict(zip(leg.fluid.chain, volumes, strict=True)) | products
