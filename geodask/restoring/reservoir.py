"""One realization's rock and fluids, cell by cell. The code that gave its volumes works them out again."""

from dataclasses import dataclass, fields, replace
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from scipy.spatial import KDTree

from geodask.model.field import Workspace
from geodask.numerics.arrays import Array
from geodask.reserves.blocks import Faulting, are_by_pieces
from geodask.reserves.borders import Borders
from geodask.reserves.cells import Cells, Places
from geodask.reserves.compartments import Compartments
from geodask.reserves.curves import PARAMETERS
from geodask.reserves.edges import Edges
from geodask.reserves.legs import GAS, Cutoffs, legs_of
from geodask.reserves.rock import BetweenHorizons, Cornered, Geometry, Layers, Regular, Rock
from geodask.reserves.saturation import ByHeight, Calibration, Curves, Facies
from geodask.reserves.terms import Constant, Given, Multiplied, NetFacies, NetShare, Simulated, Term
from geodask.reserves.volumes import zone_of_layer
from geodask.store.framework import StoredBetweenHorizons, StoredCornerPoint, StoredFramework
from geodask.store.run import StoredRun

# Measuring a grid's cells takes longer than all the rest, and holds for every realization.
_GEOMETRIES = WeakKeyDictionary[StoredRun, tuple[Geometry, dict[Any, Any]]]()


@dataclass(frozen=True, eq=False)
class Reservoir:
    """Arrays are (z, y, x), as in the store, and volumes are in the cube of the grid's unit."""

    rock: Array  # 0 in an inactive cell
    net_to_gross: Array  # after the porosity cut-off
    porosity: Array
    pore_factors: Array
    oil: Array  # shares of the whole cell's pores
    gas: Array
    compartments: Array  # −1 for none
    zones: Array  # of each layer
    pools: list[tuple[int, float, float]]  # a compartment, and the depths of its water and of its gas, or NaN
    pool_numbers: Array


def reservoir_of(run: StoredRun, realization: int) -> Reservoir:
    box, down = run.framework.grid.box, 1 if run.study["reserves"]["levels"] == "depth" else -1
    restorer, recorded = _Restorer(run, realization, down), run["terms"].attrs
    (geometry, shapes), reserves = (
        _GEOMETRIES.setdefault(run, (_geometry(run.framework, down), {})),
        run.study["reserves"],
    )
    restorer.remembered |= shapes
    cutoffs = Cutoffs(reserves["porosity_cutoff"], reserves["water_saturation_cutoff"])
    (numbers, edges), areas = restorer.divisions(), geometry.areas(box)
    if (by_faults := area_factors(run.framework, realization)) is not None:
        areas = areas * by_faults.ravel()
    pools, pool_numbers = list[tuple[int, float, float]](), np.zeros(box.size, dtype=np.int32)
    rock, net, porous, pores, factors, oil, gas = sums = np.zeros((7, box.size))

    def add(total: Array, cells: Cells, heights: Array) -> None:
        volumes = heights * cells.shares * (cells.take(areas) if np.ndim(areas) else areas)
        np.add.at(total, homes[cells.places.cells], np.nan_to_num(volumes, posinf=0))

    described = list(enumerate(recorded["terms"])) + ([(-1, recorded["outside"])] if "outside" in recorded else [])
    for number, each in described:
        terms = {key: restorer.term(term) for key, term in each.items()}
        cells = Cells(restorer.space, 0, Places.of_compartment(number, box, restorer.active, numbers, edges))
        is_own = restorer.active & (numbers is None or numbers == number)
        homes = _homes(cells.places.cells, is_own)
        own, porosity = geometry.rock(cells, terms), terms["porosity"].at(cells)
        share = cutoffs.beside(terms).net_of(terms, cells, porosity)
        factor = terms["pore_factor"].at(cells) if "pore_factor" in terms else 1
        for total, part in zip(sums, (1, share, porosity, share * porosity, factor), strict=False):
            add(total, cells, own.height * part)
        levels = [restorer.levels(each.get(key), terms.get(key), own) for key in ("contact", "gas_oil_contact")]
        columns = is_own.any(axis=0).ravel()
        pairs, labels = np.unique(np.column_stack(levels)[columns], axis=0, return_inverse=True)
        of_columns = np.zeros(len(columns), dtype=np.int32)
        of_columns[columns] = len(pools) + labels
        pool_numbers = np.where(is_own.ravel(), np.tile(of_columns, len(is_own)), pool_numbers)
        pools += [(number, water, cap) for water, cap in np.where(np.isfinite(pairs), pairs, np.nan).tolist()]
        if number >= 0:
            for leg in legs_of(own, terms, down, cutoffs, restorer.curves):
                filled = leg.height * leg.net * leg.porosity * (1 - leg.water)
                add(gas if leg.fluid is GAS else oil, leg.rock.cells, filled)

    shapes |= {key: value for key, value in restorer.remembered.items() if key is geometry}

    def ratio(part: Array, whole: Array, otherwise: Any = 0.0) -> Array:
        return np.where(whole > 0, part / np.where(whole > 0, whole, 1), otherwise)

    porosity = ratio(pores, net, ratio(porous, rock))
    found = rock, ratio(net, rock), porosity, ratio(factors, rock, 1.0), ratio(oil, pores), ratio(gas, pores)
    rock, net, porosity, factors, oil, gas = np.reshape(found, (-1, *box.array_shape))
    numbers = np.broadcast_to(0 if numbers is None else numbers, box.array_shape)
    pool_numbers = pool_numbers.reshape(box.array_shape)
    return Reservoir(rock, net, porosity, factors, oil, gas, numbers, restorer.zones, pools, pool_numbers)


def _homes(cells: Array, is_own: Array) -> Array:
    """A simulator's cell is in one compartment. So a piece in another's cell goes to the nearest of its own."""
    homes, strays = np.arange(is_own.size), cells[~is_own.ravel()[cells]]
    if len(strays) and is_own.any():
        own, weights = np.flatnonzero(is_own), [len(is_own[0]) + len(is_own[0, 0]), 1, 1]  # in its layer, if it can
        known, wanted = (np.transpose(np.unravel_index(each, is_own.shape)) * weights for each in (own, strays))
        homes[strays] = own[KDTree(known).query(wanted)[1]]
    return homes


def _geometry(framework: StoredFramework, down: int) -> Geometry:
    """Give the geometry that measured the run's rock."""
    if isinstance(framework, StoredCornerPoint):
        return Cornered(framework.given, framework.interfaces)
    if isinstance(framework, StoredBetweenHorizons):
        zones = [Layers(zone.top, zone.base, zone.layer_count) for zone in framework.zones.values()]
        return BetweenHorizons(framework.grid, zones)
    return Regular(framework.grid, down, not framework.z.is_length)


def area_factors(framework: StoredFramework, realization: int | None) -> Array | None:
    """Give the rock (y, x) that each column stands for, over a cell's area, where faults pass through the cells."""
    if not (isinstance(framework, StoredBetweenHorizons) and (faults := framework.faults(realization))):
        return None
    run, network = framework.run, faults.network
    hosts = run["terms"]["piece_hosts"].to_numpy() if "terms/piece_hosts" in run else np.empty((0, 2), dtype=int)
    besides, is_cut_already = network.by_columns(network.grid.box.cells()[:, :2]), are_by_pieces(hosts, framework.grid)
    return network.areas(besides, is_cut_already.ravel(), faults.positions).reshape(is_cut_already.shape)


def from_a_file(run: StoredRun, described: dict[str, Any], realization: int | None) -> Given:
    """Give a recorded term that is a file's values. For no realization, any multiplier has its mean."""
    if "factor" not in described:
        values = run["terms"][described["array"]].to_numpy()
        return Given(values.reshape(-1, *values.shape[-2:]))
    factors, given = run["terms"][described["factor"]["array"]], from_a_file(run, described["given"], None)
    factor = Constant(float(factors.mean() if realization is None else factors[realization]))
    return Multiplied(given, factor, described["low"], described["high"], described["is_water"]).usual


class _Restorer:
    """Rebuilds one realization's terms from the store's record, in a workspace whose one tile is the grid."""

    def __init__(self, run: StoredRun, realization: int, down: int) -> None:
        self.run, self.realization, self.down = run, realization, down
        self.curves: Curves | None = None
        layers = {name: zone.layers for name, zone in run.framework.zones.items()}
        self.zones = zone_of_layer(layers, run.framework.grid)
        self.remembered = remembered = dict[Any, Any]()
        self.space = Workspace(
            run.framework.grid.box,
            0,
            lambda key, make: remembered[key] if key in remembered else remembered.setdefault(key, make()),
        )
        self.active = np.ones(run.framework.grid.box.array_shape, dtype=bool)
        for name in run.ensembles:
            values = run.values(name, realization).to_numpy()
            self.space.values[name] = values.reshape(1, -1, *values.shape[-2:])
            self.active &= np.isfinite(values)
        if "active" in run["terms"]:
            self.active &= self.on_grid("active") > 0

    def on_grid(self, name: str) -> Array:
        values = self.run["terms"][name].to_numpy()
        return values.reshape(-1, *values.shape[-2:])

    def divisions(self) -> tuple[Array | None, Edges | None]:
        """Give the compartments of the cells and of the pieces, with fault blocks as this realization has them."""
        group, edges = self.run["terms"], None
        numbers = self.on_grid("compartment") if "compartment" in group else None
        if "piece_hosts" in group:
            edges = Edges(*(group[f"piece_{each.name}"].to_numpy() for each in fields(Edges)))
        if numbers is None or not (faults := self.run.framework.faults(self.realization)):
            return numbers, edges
        points, sides = {n: np.array(at) for n, *at in group.attrs.get("blocks", [])}, group.get("compartment_by_fault")
        borders = None if sides is None else Borders(faults.network, numbers[0], sides.to_numpy())
        usual = Compartments((), numbers, points, borders=borders)
        faulting = Faulting(faults.names, faults.network, (), faults.positions, ())
        named = usual.by_faults(faulting, faults.positions, faulting.usual_blocks)
        if edges:
            flags = usual.are_by_faults(edges.compartments, edges.hosts)
            edges = replace(edges, compartments=np.where(flags, named[*edges.hosts.T[::-1]], edges.compartments))
        return np.where(usual.are_by_faults(numbers), named, numbers), edges

    def levels(self, described: dict[str, Any] | None, term: Term | None, rock: Rock) -> Array:
        """Give the depth of a level contact for each column, or −inf. Beyond a fill's closures it may be dry."""
        size = self.space.tile.flattened().size
        if described and "map" in described:
            found = np.resize(self.down * self._fill(described), size).astype(float)
            columns = rock.cells.places.columns
            is_dry = rock.reaches_above(found[columns]) & (self.space.values[described["map"]].ravel()[columns] == 0)
            found[columns[is_dry]] = -np.inf
            return found
        levels = np.atleast_1d(term.at(rock.cells) if term else np.nan)
        levels = levels[np.isfinite(levels)]
        return np.full(size, self.down * np.median(levels) if len(levels) else -np.inf)

    def _fill(self, described: dict[str, Any]) -> Array:
        """Among faults, each closure has its own contact."""
        if name := described.get("levels"):
            return self.space.values[name][0]
        return self.run["terms"][described["array"]][self.realization].to_numpy()

    def term(self, described: dict[str, Any]) -> Term:
        kind = described["kind"]
        if kind == "constant":
            return Constant(float(described["value"]))
        if kind == "simulated":
            return Simulated(described["variable"], *(float(described[key]) for key in ("scale", "low", "high")))
        if kind == "netshare":
            return NetShare(described["variable"], 1.0, 0.0, 1.0, tuple(described["cutoffs"]))
        if kind == "netfacies":
            return NetFacies(described["facies"], tuple(described["net"]))
        if kind == "by_height":
            return self._by_height(described)
        if kind in ("given", "multiplied"):
            return from_a_file(self.run, described, self.realization)
        if kind == "drawn":
            return Constant(float(self.run["terms"][described["array"]][self.realization]))
        # The last kind is the contact of a filled trap. Outside the trap it lies above all the rock.
        return Given(np.where(self.space.values[described["map"]][0] > 0, self._fill(described), -self.down * np.inf))

    def _by_height(self, described: dict[str, Any]) -> ByHeight:
        group, facies = self.run[f"saturation/{described['variable']}"], None
        parameters = np.column_stack([group[name][self.realization].to_numpy().ravel() for name in PARAMETERS])
        self.curves, calibration = Curves(parameters, np.zeros(1)), None
        if (path := f"calibration/{described['variable']}") in self.run:
            arrays = self.run[path]
            calibration = Calibration(*(arrays[each.name].to_numpy() for each in fields(Calibration)))
            self.curves = Curves(parameters, arrays["lateral"][self.realization].to_numpy())
        if name := described["facies"]:
            facies = Facies(name, self.run[f"maps/{name}"]["category"].to_numpy(), group["facies"].to_numpy().tolist())
        permeability = described["permeability"] and self.term(described["permeability"])
        return ByHeight(
            described["variable"],
            group["zone"].to_numpy().tolist(),
            self.zones,
            facies,
            permeability,
            {},
            calibration=calibration,
        )
