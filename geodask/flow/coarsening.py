"""A realization as a network of coarse cells, which keeps its pores, its fluids and its faults.

A coarse cell is a block of fine ones, split wherever a zone, a compartment, a fault or the water contact parts them.
Flow passes from the middle of one to that of the next through tubes side by side, each of fine cells in series. Cells
are far wider than they are thick, so along the layers the fine cells of a column first add up.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.ndimage import binary_erosion, maximum_filter
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from geodask.decks.model import FlowModel
from geodask.flow.connections import Contacts, lateral_contacts, vertical_contacts
from geodask.model.units import METRES
from geodask.numerics.arrays import Array

DARCY = 0.00852702  # m³ cP a day and bar, in a mD m
_TIGHT = 1e-9  # mD
_LEAST_PORES, _LEAST_TRANSMISSIBILITY = 1e-4, 1e-5  # the first is a share of the mean
_USUAL_CELLS, _USUAL_LAYERS = 4000, 12
_IN_THE_WATER = (2, 2, 3)  # times the factors, for blocks that lie apart from the oil
_AROUND_A_WELL = 3  # columns across. In a coarse cell, a well near the contact is out by ten points of water cut
_DRY = 0.02  # of oil and gas, under which a cell may take the aquifer


@dataclass(frozen=True, eq=False)
class FineCells:
    """Arrays are (K, J, I), and lengths are in metres."""

    model: FlowModel
    permeability: Array  # along the layers, times net-to-gross
    vertical_ratio: Array

    @property
    def metres(self) -> float:
        return METRES[self.model.unit]

    def ordered(self, values: Array | float) -> Array:
        return np.where(self.model.grid.cells.active, np.nan_to_num(self.model.grid.ordered(values)), 0)

    @cached_property
    def rock(self) -> Array:
        assert self.model.rock is not None
        return self.ordered(self.model.rock) * self.metres**3

    @cached_property
    def depths(self) -> Array:
        return self.metres * self.model.grid.cells.depths.mean(axis=(3, 4, 5), dtype=float)

    @cached_property
    def sizes(self) -> list[Array]:
        nodes = self.metres * self.model.grid.cells.nodes()[0]
        along, across = np.diff(nodes[:-1] + nodes[1:], axis=1), np.diff(nodes[:, :-1] + nodes[:, 1:], axis=0)
        x, y = (np.broadcast_to(np.linalg.norm(each, axis=2) / 2, self.rock.shape) for each in (along, across))
        return [x, y, self.rock / np.maximum(x * y, 1e-9)]

    def conductances(self, axis: int) -> Array:
        """Give that of each cell from face to face, in mD m."""
        permeability = np.maximum(self.permeability * (self.vertical_ratio if axis == 2 else 1), _TIGHT)
        return (permeability * self.rock / np.maximum(self.sizes[axis], 1e-9) ** 2).ravel()


@dataclass(frozen=True, eq=False)
class Network:
    labels: Array  # (K, J, I): each fine cell's coarse one, or −1
    pores: Array
    oil: Array  # saturations
    gas: Array
    depths: Array
    sizes: Array  # (cell, 3)
    compartments: Array
    pools: Array
    is_at_the_edge: Array
    pairs: Array  # (2, connection)
    transmissibilities: Array

    def with_aquifer(self, ratio: float) -> "Network":
        """Add so many times the oil's pores as water: at the edge of the water leg, or else in the deepest cells."""
        is_wet = (self.oil + self.gas < _DRY) & (
            self.depths >= np.average(self.depths, weights=self.pores * self.oil + 1e-9)
        )
        is_deep = self.depths >= np.quantile(self.depths, 0.95)
        hosts = next(
            own for own in (is_wet & self.is_at_the_edge, is_wet, is_deep & self.is_at_the_edge, is_deep) if own.any()
        )
        # Each takes a share by how well it is joined to the rest.
        weights = hosts * (np.bincount(self.pairs.ravel(), np.tile(self.transmissibilities, 2), len(hosts)) + 1e-9)
        pores = self.pores + ratio * (self.pores @ self.oil) * weights / weights.sum()
        return replace(self, pores=pores, oil=self.oil * self.pores / pores, gas=self.gas * self.pores / pores)


def usual_factors(columns: int, layers: int) -> list[int]:
    down = -(-layers // _USUAL_LAYERS)
    across = int(np.ceil(np.sqrt(columns * layers / down / _USUAL_CELLS)))
    return [across, across, down]


def coarsen(fine: FineCells, factors: Sequence[int], is_drilled: Array | None = None) -> Network:
    """The columns (J, I) that are drilled stay as they are in plan, and so do those around them."""
    model, cells = fine.model, fine.model.grid.cells
    contacts = [*(lateral_contacts(cells, axis, model.faults) for axis in (0, 1)), vertical_contacts(cells)]
    pores = (
        fine.rock * fine.ordered(model.net_to_gross) * fine.ordered(model.porosity) * fine.ordered(model.pore_factors)
    )
    labels = _labels(model, _places(fine, factors, is_drilled), contacts, pores)
    inside, (k, j, i) = np.flatnonzero(labels >= 0), np.nonzero(labels >= 0)
    own, weights = labels.ravel()[inside], pores.ravel()[inside]

    def mean(values: Array) -> Array:
        return np.asarray(np.bincount(own, weights * values[k, j, i]) / np.bincount(own, weights))

    def of_any(numbers: Array | int) -> Array:
        found = np.zeros(own.max() + 1, dtype=int)
        found[own] = model.grid.ordered(numbers)[k, j, i]
        return found

    stacks = pd.factorize(own.astype(np.int64) * labels[0].size + j * labels.shape[2] + i)[0]
    joined = [_joined(fine, axis, contacts[axis], labels, inside, stacks) for axis in range(3)]
    first, second, values = map(np.concatenate, zip(*joined, strict=True))
    summed = (
        coo_array((DARCY * values, (np.minimum(first, second), np.maximum(first, second))))
        if len(values)
        else coo_array((1, 1))
    )
    summed.sum_duplicates()
    is_open = summed.data > _LEAST_TRANSMISSIBILITY
    x, y = (
        mean(size) * (_ends(own, place)[1] - _ends(own, place)[0] + 1)
        for size, place in zip(fine.sizes, (i, j), strict=False)
    )
    has_rock = cells.active.any(axis=0)
    return Network(
        labels,
        np.bincount(own, weights),
        mean(fine.ordered(model.oil)),
        mean(fine.ordered(model.gas)),
        mean(fine.depths),
        np.c_[x, y, np.bincount(own, fine.rock[k, j, i]) / (x * y)],
        of_any(model.compartment_numbers),
        of_any(model.pool_numbers),
        np.bincount(own, (~binary_erosion(has_rock, np.ones(np.where(np.array(has_rock.shape) > 1, 3, 1))))[j, i]) > 0,
        np.array(summed.coords)[:, is_open],
        summed.data[is_open],
    )


def _places(fine: FineCells, factors: Sequence[int], is_drilled: Array | None) -> Array:
    """Give a number that only the fine cells of one block share. It rises down each column in turn."""
    model, shape = fine.model, fine.rock.shape
    blocks, large = (_blocks(model, np.multiply(factors, by)) for by in (1, _IN_THE_WATER))
    has_oil = fine.ordered((model.oil + model.gas) * model.net_to_gross * model.porosity) > 0
    is_fine = maximum_filter(np.zeros(shape[1:], dtype=bool) if is_drilled is None else is_drilled, _AROUND_A_WELL)
    is_near = np.bincount(blocks, (maximum_filter(has_oil, 3) | maximum_filter(is_fine, 3)).ravel()) > 0
    firsts = np.full(large.max() + 1, blocks.max())
    np.minimum.at(firsts, large, blocks)
    blocks = np.where(is_near[blocks], 2 * blocks, 2 * firsts[large] + 1).reshape(shape)
    contacts = (
        fine.metres * np.array([pool.water_contact for pool in model.pools])[model.grid.ordered(model.pool_numbers)]
    )
    columns = is_fine * np.arange(1, is_fine.size + 1).reshape(is_fine.shape)
    return np.ravel(2 * (blocks * (is_fine.size + 1) + columns) + (fine.depths > contacts))


def _labels(model: FlowModel, blocks: Array, contacts: list[Contacts], pores: Array) -> Array:
    """Number the coarse cells in the order of their blocks, which suits the simulator's solver."""
    pools = model.grid.ordered(model.pool_numbers).ravel()
    first, second = np.hstack([each.cells[:, each.is_plain] for each in contacts])
    is_within = (blocks[first] == blocks[second]) & (pools[first] == pools[second])
    graph = coo_array((np.ones(is_within.sum()), (first[is_within], second[is_within])), shape=(pores.size,) * 2)
    pieces = connected_components(graph, directed=False)[1]
    sizes, places = np.bincount(pieces, pores.ravel()), np.zeros(pieces.max() + 1, dtype=np.int64)
    places[pieces] = blocks
    kept = np.flatnonzero(sizes > _LEAST_PORES * sizes[sizes > 0].mean())
    numbers = np.full(len(sizes), -1)
    numbers[kept[np.argsort(places[kept], kind="stable")]] = np.arange(len(kept))
    return numbers[pieces].reshape(pores.shape)


def _blocks(model: FlowModel, factors: Array) -> Array:
    zones, (_, rows, columns) = model.grid.ordered(model.zone_numbers)[:, 0, 0], model.grid.cells.active.shape
    starts = np.maximum.accumulate(np.arange(len(zones)) * (np.diff(zones, prepend=-1) != 0))
    k = np.cumsum((np.arange(len(zones)) - starts) % factors[2] == 0)
    j, i = np.indices((rows, columns)) // factors[1::-1, None, None]
    return np.ravel((j * columns + i) * (k[-1] + 1) + k[:, None, None])


def _ends(groups: Array, places: Array) -> tuple[Array, Array]:
    low, high = np.full(groups.max() + 1, places.max()), np.zeros(groups.max() + 1, dtype=places.dtype)
    np.minimum.at(low, groups, places)
    np.maximum.at(high, groups, places)
    return low, high


def _halves(tubes: Array, places: Array, resistances: Array) -> Array:
    """Give (2, member): the resistance from the middle of each one's tube to its far end, and to its near end."""
    low, high = _ends(tubes, places)
    far = np.clip(places + 0.5 - (low + high)[tubes] / 2, 0, 1)
    return np.array([np.bincount(tubes, resistances * share)[tubes] for share in (far, 1 - far)])


def _joined(
    fine: FineCells, axis: int, contacts: Contacts, labels: Array, inside: Array, stacks: Array
) -> tuple[Array, Array, Array]:
    """Give the coarse cells that each tube joins, and its conductance. A stack is one's fine cells in one column."""
    rank, conductances = np.full(labels.size, -1), fine.conductances(axis)[inside] + 1e-30
    rank[inside], places, own = np.arange(len(inside)), np.unravel_index(inside, labels.shape), labels.ravel()[inside]
    pairs = rank[contacts.cells]
    crosses = (pairs >= 0).all(axis=0) & (own[pairs[0]] != own[pairs[1]]) & (contacts.multipliers > 0)
    pairs, multipliers = pairs[:, crosses], contacts.multipliers[crosses]
    if axis == 2:
        far, near = _halves(stacks, places[0], 1 / conductances)
        return *own[pairs], multipliers / (far[pairs[0]] + near[pairs[1]])
    members, of_stacks = np.zeros(stacks.max() + 1, dtype=int), np.bincount(stacks, conductances)
    members[stacks] = np.arange(len(stacks))
    along, across = (places[2 - each][members] for each in (axis, 1 - axis))
    halves = _halves(pd.factorize(own[members].astype(np.int64) * (across.max() + 1) + across)[0], along, 1 / of_stacks)
    # Between two stacks, each layer counts as far as it meets one that conducts on the other side.
    faces = conductances[pairs] * contacts.shares[:, crosses] + 1e-30
    links, firsts = pd.factorize(stacks[pairs[0]].astype(np.int64) * len(members) + stacks[pairs[1]])
    ends = np.array(np.divmod(firsts, len(members)))
    direct = np.bincount(links, 2 / (1 / faces).sum(axis=0), len(firsts))
    beyond = (np.array([halves[0][ends[0]], halves[1][ends[1]]]) - 0.5 / of_stacks[ends]).clip(0)
    shares = np.array([np.bincount(links, face, len(firsts)) for face in faces]) / of_stacks[ends]
    leaks = np.bincount(links, multipliers, len(firsts)) / np.bincount(links, minlength=len(firsts))
    return *own[members][ends], leaks / (1 / direct + (beyond / shares).sum(axis=0))
