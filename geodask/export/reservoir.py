"""One realization's rock and fluids, cell by cell. The code that gave its volumes works them out again."""

from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from geodask.model.field import Workspace
from geodask.numerics.arrays import Array
from geodask.reserves.cells import Cells, Places
from geodask.reserves.curves import PARAMETERS
from geodask.reserves.edges import Edges
from geodask.reserves.legs import GAS, Cutoffs, legs_of
from geodask.reserves.rock import BetweenHorizons, Cornered, Geometry, Layers, Regular, Rock, Terms
from geodask.reserves.saturation import ByHeight, Calibration, Curves, Facies
from geodask.reserves.terms import Constant, Given, NetFacies, NetShare, Simulated, Term
from geodask.reserves.volumes import zone_of_layer
from geodask.store.framework import StoredBetweenHorizons, StoredCornerPoint, StoredFramework
from geodask.store.run import StoredRun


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
    contacts: list[tuple[float, float]]  # each compartment's usual depths of the water and of the gas, or NaN


def reservoir_of(run: StoredRun, realization: int) -> Reservoir:
    box, down = run.framework.grid.box, 1 if run.study["reserves"]["levels"] == "depth" else -1
    restorer, recorded = _Restorer(run, realization, down), run["terms"].attrs
    geometry, reserves = _geometry(run.framework, down), run.study["reserves"]
    cutoffs = Cutoffs(reserves["porosity_cutoff"], reserves["water_saturation_cutoff"])
    numbers = restorer.on_grid("compartment") if "compartment" in run["terms"] else None
    edges, areas, contacts = restorer.edges(), geometry.areas(box), []
    rock, net, porous, pores, factors, oil, gas = sums = np.zeros((7, box.size))

    def add(total: Array, cells: Cells, heights: Array) -> None:
        volumes = heights * cells.shares * (cells.take(areas) if np.ndim(areas) else areas)
        np.add.at(total, homes[cells.places.cells], np.nan_to_num(volumes, posinf=0))

    described = list(enumerate(recorded["terms"])) + ([(-1, recorded["outside"])] if "outside" in recorded else [])
    for number, each in described:
        terms = {key: restorer.term(term) for key, term in each.items()}
        cells = Cells(restorer.space, 0, Places.of_compartment(number, box, restorer.active, numbers, edges))
        homes = _homes(cells.places.cells, restorer.active & (numbers is None or numbers == number))
        own, porosity = geometry.rock(cells, terms), terms["porosity"].at(cells)
        share = cutoffs.beside(terms).net_of(terms, cells, porosity)
        factor = terms["pore_factor"].at(cells) if "pore_factor" in terms else 1
        for total, part in zip(sums, (1, share, porosity, share * porosity, factor), strict=False):
            add(total, cells, own.height * part)
        if number >= 0:
            contacts.append(
                (_usual_depth(terms, "contact", own, down), _usual_depth(terms, "gas_oil_contact", own, down))
            )
            for leg in legs_of(own, terms, down, cutoffs, restorer.curves):
                filled = leg.height * leg.net * leg.porosity * (1 - leg.water)
                add(gas if leg.fluid is GAS else oil, leg.rock.cells, filled)

    def ratio(part: Array, whole: Array, otherwise: Any = 0.0) -> Array:
        return np.where(whole > 0, part / np.where(whole > 0, whole, 1), otherwise)

    porosity = ratio(pores, net, ratio(porous, rock))
    found = rock, ratio(net, rock), porosity, ratio(factors, rock, 1.0), ratio(oil, pores), ratio(gas, pores)
    rock, net, porosity, factors, oil, gas = np.reshape(found, (-1, *box.array_shape))
    numbers = np.broadcast_to(0 if numbers is None else numbers, box.array_shape)
    return Reservoir(rock, net, porosity, factors, oil, gas, numbers, restorer.zones, contacts)


def _homes(cells: Array, is_own: Array) -> Array:
    """A simulator's cell is in one compartment. So a piece in another's cell goes to the nearest of its own."""
    homes, strays = np.arange(is_own.size), cells[~is_own.ravel()[cells]]
    if len(strays) and is_own.any():
        own, weights = np.flatnonzero(is_own), [len(is_own[0]) + len(is_own[0, 0]), 1, 1]  # in its layer, if it can
        known, wanted = (np.transpose(np.unravel_index(each, is_own.shape)) * weights for each in (own, strays))
        homes[strays] = own[KDTree(known).query(wanted)[1]]
    return homes


def _usual_depth(terms: Terms, key: str, rock: Rock, down: int) -> float:
    levels = np.atleast_1d(terms[key].at(rock.cells) if key in terms else np.nan)
    return down * float(np.median(levels[np.isfinite(levels)])) if np.isfinite(levels).any() else np.nan


def _geometry(framework: StoredFramework, down: int) -> Geometry:
    """Give the geometry that measured the run's rock."""
    if isinstance(framework, StoredCornerPoint):
        return Cornered(framework.cells(None))
    if isinstance(framework, StoredBetweenHorizons):
        zones = [Layers(zone.top, zone.base, zone.layer_count) for zone in framework.zones.values()]
        return BetweenHorizons(framework.grid, zones)
    return Regular(framework.grid, down, not framework.z.is_length)


class _Restorer:
    """Rebuilds one realization's terms from the store's record, in a workspace whose one tile is the grid."""

    def __init__(self, run: StoredRun, realization: int, down: int) -> None:
        self.run, self.realization, self.down = run, realization, down
        self.curves: Curves | None = None
        layers = {name: zone.layers for name, zone in run.framework.zones.items()}
        self.zones, remembered = zone_of_layer(layers, run.framework.grid), dict[Any, Any]()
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

    def edges(self) -> Edges | None:
        group = self.run["terms"]
        return (
            Edges(*(group[f"piece_{each.name}"].to_numpy() for each in fields(Edges)))
            if "piece_hosts" in group
            else None
        )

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
        if kind == "given":
            return Given(self.on_grid(described["array"]))
        value = float(self.run["terms"][described["array"]][self.realization])
        if kind == "drawn":
            return Constant(value)
        # The last kind is the contact of a filled trap. Outside the trap it lies above all the rock.
        return Given(np.where(self.space.values[described["map"]][0] > 0, value, -self.down * np.inf))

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
