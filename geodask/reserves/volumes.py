"""In place = Σ rock above the contact × net-to-gross × porosity × (1 − Sw) / B, for the oil leg and the gas cap.

Every step of that chain is summed by zone, compartment, patch of the regions and facies, in one table.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial, reduce
from typing import Any, NamedTuple

import numpy as np

from geodask.model.field import Workspace
from geodask.model.grid import Box, Grid
from geodask.numerics.arrays import Array
from geodask.numerics.lanes import LANES
from geodask.reserves.blocks import Faulting, are_by_pieces
from geodask.reserves.cells import Cells, Places, Values
from geodask.reserves.compartments import Compartments
from geodask.reserves.edges import Edges
from geodask.reserves.legs import AT_THE_SURFACE, GAS, OIL, Cutoffs, Fluid, Leg, chain_of, legs_of
from geodask.reserves.regions import Regions
from geodask.reserves.rock import BetweenHorizons, Geometry, Rock, Terms, depth_of, level_of
from geodask.reserves.saturation import ByHeight, Curves, Facies
from geodask.reserves.terms import Constant, Drawn, Term, draws_of
from geodask.reserves.traps import LEVELS, Filled

_ROUNDING = 1e-6  # of a depth


class Interval(NamedTuple):
    """A zone between two levels. It may overlap others."""

    top: Term | None
    base: Term | None


@dataclass(frozen=True, eq=False)
class Volumes:
    """Lengths in the terms are in the grid's unit, which is `metres` long."""

    grid: Grid
    metres: float
    geometry: Geometry
    terms: Sequence[Terms]  # of each compartment; or just one set
    down: int = 1  # −1 where levels are elevations
    cutoffs: Cutoffs = field(default_factory=Cutoffs)
    compartments: Compartments | None = None
    regions: Regions = field(default_factory=Regions)
    facies: Facies | None = None
    intervals: Mapping[str, Interval] = field(default_factory=dict)
    layers: Mapping[str, slice] = field(default_factory=dict)  # a field's zones, in place of intervals
    first_tile: Box | None = None  # which records what is the same for all
    edges: Edges | None = None
    faulting: Faulting | None = None

    def having(self, *keys: str) -> list[Any]:
        """Give the distinct terms of these keys, or of all, in any compartment."""
        return list(
            dict.fromkeys(term for terms in self.terms for key, term in terms.items() if key in keys or not keys)
        )

    @property
    def fluids(self) -> tuple[Fluid, ...]:
        return (OIL, GAS) if self.having("gas_oil_contact") else (OIL,)

    @cached_property
    def totals(self) -> list[str]:
        products = [total for fluid in self.fluids for total, key in fluid.products.items() if self.having(key)]
        return [total for fluid in self.fluids for total in fluid.chain] + products

    @cached_property
    def by_height(self) -> ByHeight | None:
        return next((term for term in self.having("water_saturation") if isinstance(term, ByHeight)), None)

    @cached_property
    def traps(self) -> list[Filled]:
        return [term for term in self.having("contact", "gas_oil_contact") if isinstance(term, Filled)]

    @cached_property
    def maps(self) -> list[str]:
        """Net pay would only repeat the thickness where nothing cuts it."""
        is_cut = bool(self.having("contact")) or self.cutoffs != Cutoffs()
        of_traps = sorted({name for trap in self.traps for name in (trap.map, trap.map_of_levels) if name})
        return [fluid.column for fluid in self.fluids] + ["net_pay"] * is_cut + of_traps

    @property
    def variables(self) -> list[str]:
        return [self.by_height.name] if self.by_height else []

    @cached_property
    def shape(self) -> tuple[int, ...]:
        """That of a realization's table. Its first axis has a field's zones; or the whole, and then each interval."""
        zones = len(self.layers) or 1 + len(self.intervals)
        return zones, len(self.terms), len(self.regions.parts), len(self.facies.codes) if self.facies else 1

    @property
    def columns(self) -> dict[str, int]:
        widths = {f"volume/{total}": math.prod(self.shape) for total in self.totals}
        widths |= {f"trap/{trap.name}": len(trap.sightings.wells) + len(LEVELS) for trap in self.traps}
        if self.faulting:
            widths |= {
                f"blocks/{fluid.chain[-1]}": len(self.terms) * len(self.faulting.middles) for fluid in self.fluids
            }
        if self.by_height:
            widths |= {"curves": math.prod(self.by_height.shape), "lateral": self.by_height.lateral_size}
            widths[f"sum/{self.by_height.name}"] = 1
        return widths

    @cached_property
    def zone_of_layer(self) -> Array:
        return zone_of_layer(self.layers, self.grid)

    def curves(self, space: Workspace) -> Curves | None:
        contacts = [terms.get("contact") for terms in self.terms]
        return self.by_height.curves(contacts, self.down, space) if self.by_height else None

    def rocks(self, space: Workspace, lane: int) -> Iterator[tuple[int, Rock]]:
        """Give the rock of each compartment that the tile has."""
        blocks = self.named_blocks(space)
        for number, cells in self._cells(space):
            own = self._in_lane(cells, lane, number, blocks)
            yield number, self.geometry.rock(own, self.terms[number])

    def named_blocks(self, space: Workspace) -> Array | None:
        """Give (LANES, column) on the tile: the compartment that the faults give to each, or −1."""
        if not (self.faulting and (own := self.compartments) and (own.points or own.borders)):
            return None
        return own.by_faults_in(self.faulting, space.batch)[:, *space.tile.slices[1:]].reshape(LANES, -1)

    def _of_compartment(self, cells: Cells, compartment: int, is_given: Array) -> Cells:
        """Keep those of its `_places` that it always has, and those in the columns that the faults give it."""
        assert self.compartments is not None
        if compartment not in self.compartments.points:
            if not (borders := self.compartments.borders):
                return cells
            is_given = is_given | ~borders.flags[cells.space.tile.slices[1:]].ravel()
        return cells.where(np.flatnonzero(is_given.take(cells.places.columns)))

    def _in_lane(self, cells: Cells, lane: int, compartment: int, blocks: Array | None) -> Cells:
        cells = replace(cells, lane=lane)
        return cells if blocks is None else self._of_compartment(cells, compartment, blocks[lane] == compartment)

    @cached_property
    def _are_cut_already(self) -> Array:
        """Flag the columns (y, x) by those that are counted in pieces."""
        return are_by_pieces(self.edges.hosts if self.edges else np.empty((0, 2), dtype=int), self.grid)

    def areas(self, space: Workspace) -> Sequence[Values]:
        """Give each lane's areas of the tile's columns."""
        areas = self.geometry.areas(space.tile)
        if not (self.faulting and isinstance(self.geometry, BetweenHorizons)):  # no fault passes through its cells
            return [areas] * LANES
        return list(areas * self.faulting.areas(space, self._are_cut_already))

    def _cells(self, space: Workspace) -> Iterator[tuple[int, Cells]]:
        for number in range(len(self.terms)):
            if len(cells := Cells(space, 0, space.remember((self, number), partial(self._places, space, number)))):
                yield number, cells

    def _above_some_contact(self, cells: Cells, terms: Terms) -> Cells:
        """Leave out the cells that hold only water throughout the batch. Under a field's flanks that is most."""
        if "contact" not in terms or not isinstance(self.geometry, BetweenHorizons):
            return cells
        contacts = (depth_of(terms["contact"], replace(cells, lane=lane), self.down, math.inf) for lane in range(LANES))
        is_in_water = self.geometry.shallowest(cells) > reduce(np.maximum, contacts) - cells.shifts + _ROUNDING
        return cells.where(np.flatnonzero(~is_in_water))

    def _places(self, space: Workspace, compartment: int) -> Places:
        compartments, edges = self.compartments, self.edges
        numbers = compartments.numbers if compartments else None
        if compartments and (compartment in compartments.points or compartments.borders):
            # It gets all the rock that it may have in some realization.
            rule = compartments if compartment in compartments.points else replace(compartments, points={})
            numbers = np.where(rule.are_by_faults(rule.numbers), compartment, rule.numbers)
            if edges:
                flags = rule.are_by_faults(edges.compartments, edges.hosts)
                edges = replace(edges, compartments=np.where(flags, compartment, edges.compartments))
        return Places.of_compartment(compartment, space.tile, space.active, numbers, edges)

    def evaluate(self, space: Workspace) -> None:
        """Leave this tile's part of the table, in m³, and its maps in the workspace."""
        tally, curves = _Tally(self, space), self.curves(space)
        for number, every_cell in self._cells(space):
            terms = self.terms[number]
            if tally.named is not None:
                every_cell = self._of_compartment(every_cell, number, (tally.named == number).any(axis=0))
            cells = self._above_some_contact(every_cell, terms)
            for lane in range(LANES if len(cells) else 0):
                rock = self.geometry.rock(self._in_lane(cells, lane, number, tally.named), terms)
                own = None if curves is None else curves.of_lane(lane)
                for slot, part in enumerate([rock, *(self._within(rock, each) for each in self.intervals.values())]):
                    for leg in legs_of(part, terms, self.down, self.cutoffs, own):
                        tally.add(leg, number, slot)
        tally.hand_over()
        if space.tile == self.first_tile:
            space.sums |= {f"trap/{trap.name}": trap.recorded(space) for trap in self.traps}
            space.sums |= {} if curves is None else {"curves": curves.parameters, "lateral": curves.lateral}

    @property
    def ends_in_numbers(self) -> bool:
        """Whether all that follows the hydrocarbon pores is one number for a compartment and a realization."""
        return all(isinstance(each, Constant | Drawn) for each in self.having(*AT_THE_SURFACE))

    def rescaled(self, sums: dict[str, Array], batch: int) -> dict[str, Array]:
        """Give what follows from the hydrocarbon pores, if it does so by numbers alone."""
        found = {}
        for fluid in self.fluids if self.ends_in_numbers else ():
            pores, before = (sums[f"volume/{total}"].reshape(LANES, *self.shape) for total in fluid.chain[-2:])
            in_place = found[f"volume/{fluid.chain[-1]}"] = pores * (1 / self._numbers(fluid.expansion, batch))
            for total, key in fluid.products.items():
                found[f"volume/{total}"] = in_place * self._numbers(key, batch)
            if (column := f"blocks/{fluid.chain[-1]}") in sums:
                old, new = (each.sum(axis=(1, 3, 4))[..., None] for each in (before, in_place))
                found[column] = sums[column].reshape(LANES, len(self.terms), -1) * new / np.where(old > 0, old, 1)
        return found

    def _numbers(self, key: str, batch: int) -> Array:
        """Give a term in the shape of a batch's table. A compartment that lacks it has none of that fluid."""
        terms: list[Any] = [own.get(key, Constant(1.0)) for own in self.terms]
        return draws_of(terms, batch).T[:, None, :, None, None]

    def undivided(self) -> "Volumes":
        return replace(self, regions=Regions(), edges=None)

    def _within(self, rock: Rock, interval: Interval) -> Rock:
        top = level_of(interval.top, rock.cells, self.down, -math.inf)
        return rock.between(top, level_of(interval.base, rock.cells, self.down, math.inf))


def zone_of_layer(layers: Mapping[str, slice], grid: Grid) -> Array:
    numbers = np.zeros(grid.box.counts[2], dtype=np.int64)
    for number, own in enumerate(layers.values()):
        numbers[own] = number
    return numbers


class _Tally:
    """The table and the maps of one batch of a tile, while they are added up."""

    def __init__(self, volumes: Volumes, space: Workspace) -> None:
        self.volumes, self.space, self.plan = volumes, space, space.tile.flattened()
        self.table = {total: np.zeros((LANES, *volumes.shape)) for total in volumes.totals}
        self.maps = {name: np.zeros((LANES, self.plan.size), dtype=np.float32) for name in volumes.maps}
        self.water = np.ones((LANES, space.tile.size if volumes.by_height else 0), dtype=np.float32)
        self.areas, self.named = volumes.areas(space), volumes.named_blocks(space)
        if faulting := volumes.faulting:
            self.blocks = faulting.blocks_in(space.batch)[:, *self.plan.slices[1:]].reshape(LANES, -1)
        self.by_block = {
            name: np.zeros((LANES, size)) for name, size in volumes.columns.items() if name.startswith("blocks/")
        }

    def _parts(self, cells: Cells) -> Values:
        """Give each cell's flat place in (zone, patch, facies)."""
        volumes, (_, _, patches, facies) = self.volumes, self.volumes.shape
        parts = volumes.zone_of_layer[cells.places.layers] * patches if len(volumes.layers) > 1 else 0
        if patches > 1:
            own = cells.take(self.space.remember("patches", lambda: volumes.regions.numbers(volumes.grid, self.plan)))
            if (pieces := cells.places.pieces) is not None and volumes.edges:
                own = np.where(pieces < 0, own, volumes.edges.patches[pieces])
            if (coded := volumes.regions.coded) is not None:
                own = own * (len(volumes.regions.codes) + 1) + cells.take_from_grid(coded, "coded regions")
            parts = parts + own
        return parts * facies + volumes.facies.numbers(cells) if volumes.facies else parts

    def add(self, leg: Leg, compartment: int, interval: int) -> None:
        volumes, cells = self.volumes, leg.rock.cells
        parts, shape = self._parts(cells), (len(volumes.layers) or 1, *volumes.shape[2:])

        def add_up(values: Array) -> Array:
            if np.ndim(parts):
                return np.bincount(parts, values, math.prod(shape)).reshape(shape)
            return np.reshape(values.sum(dtype=np.float64), shape)

        areas = self.areas[cells.lane]
        area = (cells.take(areas) if np.ndim(areas) else areas) * volumes.metres**3
        chain = chain_of(leg, volumes.terms[compartment], area, add_up)
        for total, volume in chain.items():
            self.table[total][cells.lane, interval : interval + shape[0], compartment] += volume.sums
        if interval > 0:
            return
        if self.by_block:
            sums = self.by_block[f"blocks/{leg.fluid.chain[-1]}"][cells.lane].reshape(len(volumes.terms), -1)[
                compartment
            ]
            volume = chain[leg.fluid.chain[-1]]
            sums += volume.scale * np.bincount(
                self.blocks[cells.lane].take(cells.places.columns), volume.values, len(sums)
            )
        unit = cells.parts / cells.shares / area
        for name, total in (("net_pay", leg.fluid.chain[1]), (leg.fluid.column, leg.fluid.chain[3])):
            if name in self.maps:
                self._add_to_map(name, cells, chain[total].values * (chain[total].scale * unit))
        if volumes.by_height:
            filled = (1 - leg.all_water) * leg.share
            np.subtract.at(self.water[cells.lane], cells.places.cells, filled.astype(np.float32))

    def _add_to_map(self, name: str, cells: Cells, heights: Array) -> None:
        if cells.places.every:
            self.maps[name][cells.lane] += heights.reshape(-1, self.plan.size).sum(axis=0, dtype=np.float64)
        else:
            self.maps[name][cells.lane] += np.bincount(cells.places.columns, heights, self.plan.size)

    def _columns_of(self, compartment: int) -> Array | bool:
        compartments, edges, faulting = self.volumes.compartments, self.volumes.edges, self.volumes.faulting
        if self.named is not None and compartments and faulting:
            flags = compartments.columns_in(compartment, edges, faulting, self.space.batch)
            return flags[:, *self.plan.slices[1:]].reshape(LANES, -1)
        return not compartments or compartments.columns_of(compartment, edges)[self.plan.slices[1:]].ravel()

    def hand_over(self) -> None:
        space, by_height = self.space, self.volumes.by_height
        for number, terms in enumerate(self.volumes.terms):
            for trap in [term for term in terms.values() if isinstance(term, Filled)]:
                self.maps[trap.map][trap.closure(space) & self._columns_of(number)] = 1
                if name := trap.map_of_levels:
                    levels = self.maps[name]
                    np.copyto(levels, trap.on_the_tile(space), where=self._columns_of(number) | (levels == 0))
        space.sums |= {f"volume/{total}": sums for total, sums in self.table.items()} | self.by_block
        space.values |= {name: values.reshape(LANES, *self.plan.array_shape) for name, values in self.maps.items()}
        if by_height:
            if by_height.scale != 1:
                self.water *= np.float32(by_height.scale)
            space.values[by_height.name] = self.water.reshape(LANES, *space.tile.array_shape)
            space.sums[f"sum/{by_height.name}"] = space.sum_active(space.values[by_height.name])
