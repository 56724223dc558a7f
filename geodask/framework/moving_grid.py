"""A corner-point grid with horizons: each realization moves its corners along their pillars."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from geodask.engine.results import Run
from geodask.engine.runner import Runner
from geodask.errors import InputError, warn
from geodask.framework.between_horizons import BetweenHorizons
from geodask.framework.corner_point import CornerPoint
from geodask.framework.faults.faulted import Faults
from geodask.framework.faults.reading import trace_faults
from geodask.framework.faults.throws import Throws
from geodask.framework.framework import Framework
from geodask.framework.horizons.tying import LEAST_CUT, Horizons, Interpretation, tie_horizons
from geodask.framework.keys import FrameworkKeys, HorizonSection, ZoneSection
from geodask.framework.wells.reading import Picker
from geodask.framework.wells.well import Well
from geodask.framework.zonation import Zonation
from geodask.framework.zones import zones_of
from geodask.geometry.along_pillars import AlongPillars, Interface
from geodask.geometry.interfaces import Interfaces, carried, strain
from geodask.geometry.layerings import OfCornerPoints
from geodask.geometry.picks import FLAT, Kind, Pick
from geodask.geometry.traces import Cut, vertical_cut
from geodask.geometry.warping import WarpedFrame
from geodask.model.field import Workspace
from geodask.numerics.arrays import Array
from geodask.reserves.rock import Cornered
from geodask.reserves.traps import Roof
from geodask.simulation.horizons import Stacking

_OF_THE_STEP = 1 / 3  # a pick that lies so far toward a fault's other side is on the fault


@dataclass(frozen=True, eq=False, kw_only=True)
class MovingGrid(CornerPoint, BetweenHorizons):
    horizons: Horizons
    pillars: AlongPillars

    @classmethod
    def of(
        cls, grid: CornerPoint, keys: FrameworkKeys, wells: Sequence[Well], pick: Picker, seed: int, runner: Runner
    ) -> Framework:
        """`grid` is the same with no horizons and no wells."""
        keys, warped = _with_surfaces(keys, grid), grid.inputs.frame
        ends = [(str(keys.zones[name].top), str(keys.zones[name].base), own) for name, own in grid.layers.items()]
        assert isinstance(warped, WarpedFrame)
        interfaces = Interfaces.of(grid.cells, ends)
        pillars = AlongPillars(
            cells=grid.cells, interfaces=interfaces, warped=warped, least_step=LEAST_CUT / grid.metres
        )
        pick({name: Interface(pillars, number, warped) for number, name in enumerate(interfaces.names)})
        surfaces = {name: Interface(pillars, number) for number, name in enumerate(interfaces.names)}
        faults = _own_faults(keys, grid, pillars, seed) if keys.faults else None
        given = Interpretation(keys, surfaces, grid.tiling, grid.inputs, np.inf, seed, None, faults, pillars)
        return cls._tied(grid, given, wells, runner)

    @classmethod
    def _tied(cls, grid: CornerPoint, given: Interpretation, wells: Sequence[Well], runner: Runner) -> Framework:
        assert given.pillars is not None
        interfaces, zones = given.pillars.interfaces, zones_of(given.keys)
        marked = [replace(well, picks=[_at_a_step(x, well, given.pillars) for x in well.picks]) for well in wells]
        horizons, is_cut = tie_horizons(given, marked, runner), None
        depths = np.array([horizons.on_the_grid(each) for each in horizons.mean_depths])
        if faulting := horizons.faulting:
            is_cut = faulting.network.faces(faulting.central).on_lattice(depths.shape[1:])
        layering = OfCornerPoints(list(zones.values()), interfaces.moved(grid.cells, depths, is_cut), interfaces.layers)
        ends = {name: (horizons.names[zone.top], horizons.names[zone.base]) for name, zone in zones.items()}
        thicknesses, geometry = [layering.mean_thickness(x) for x in zones.values()], Cornered(grid.cells, interfaces)
        return cls(
            tiling=grid.tiling,
            inputs=given.inputs,
            mask=grid.mask,
            wells=wells,
            zonation=Zonation.of(grid.layers, ends, thicknesses, grid.domain, geometry, layering, wells),
            horizons=horizons,
            interpretation=given,
            cells=grid.cells,
            pillars=given.pillars,
        )

    def with_wells(self, wells: Sequence[Well], runner: Runner) -> Framework:
        return self._tied(self, self.interpretation, wells, runner)

    def roof(self) -> Roof:
        interfaces, fixed, horizons = self.pillars.interfaces, super().roof(), self.horizons
        # Zones that adjoin are one reservoir, and oil is held by the highest active cell.
        limits = [end for layers in self.layers.values() for end in (layers.start, layers.stop)]
        ends = interfaces.columns[[interfaces.layers.index(end) for end in limits if limits.count(end) == 1]]
        ends = np.maximum(ends, fixed.usual)
        ends[0] = fixed.usual
        usual = _carried(interfaces, ends, np.array([horizons.on_the_grid(x) for x in horizons.mean_depths]), ())[0]
        return Roof(
            list(horizons.fields), partial(_ends, horizons.stacking(), interfaces, ends), fixed.is_mapped, usual
        )

    def top_between_columns(self, points: Array) -> Array:
        return np.zeros(len(points))

    def between_centres(self, pick: Pick, cells: Array, weights: Array) -> float:
        pillars = self.pillars
        mistie = pick.position[2] - pillars.depths_at(pick.position[None, :2])[pick.horizon, 0]
        return float(mistie + pillars.interfaces.columns[pick.horizon, cells[:, 1], cells[:, 0]] @ weights)

    def add_results(self, run: Run) -> None:
        BetweenHorizons.add_results(self, run)
        self._record_cells(run)

    preview = BetweenHorizons.preview


def _with_surfaces(keys: FrameworkKeys, grid: CornerPoint) -> FrameworkKeys:
    """Give the keys as if the grid were each horizon's file. Faults alone get horizons that have no error."""
    for name, section in keys.horizons.items():
        if given := sorted(section.model_fields_set - {"std", "range", "pick"}):
            raise InputError(f"horizons.{name}.{given[0]}: grid.path gives its surface. Keep only std, range and pick.")
    horizons, zones = keys.horizons, keys.zones
    if not horizons:
        names = {own.stop: f"Base{zone}" for zone, own in grid.layers.items()}
        names |= {own.start: f"Top{zone}" for zone, own in grid.layers.items()}
        horizons = {names[end]: HorizonSection(std=0.0) for end in sorted(names)}
        zones = {
            zone: ZoneSection(top=names[own.start], base=names[own.stop], layers=[own.start + 1, own.stop])
            for zone, own in grid.layers.items()
        }
    stated = {"path": keys.grid and keys.grid.path, "holds": "depth"}
    horizons = {name: section.model_copy(update=stated) for name, section in horizons.items()}
    return keys.model_copy(update={"horizons": horizons, "zones": zones})


def _own_faults(keys: FrameworkKeys, grid: CornerPoint, pillars: AlongPillars, seed: int) -> Faults:
    for name, section in keys.faults.items():
        if section.position_std:
            raise InputError(f"faults.{name}.position_std: the pillars of a corner-point grid stay. Remove it.")
    depths = pillars.interfaces.columns
    traced = trace_faults(keys.faults, grid.inputs, grid.grid.areal(), depths.mean(axis=0), partial(_stepped, pillars))
    throws = Throws.measured(traced, dict(enumerate(np.diff(depths, axis=0, prepend=0))), 1 / grid.metres)
    return Faults(traced.faulting(seed), throws)


def _stepped(pillars: AlongPillars, cut: Cut) -> Cut:
    points, share = pillars.stair_steps(cut.points)
    if len(points) < 2:
        raise InputError("it parts no two columns of the grid. Check it, or leave it out.")
    if not share:
        warn("the grid has no step near it, so it runs along the nearest faces of the cells.")
    return vertical_cut(points)


def _at_a_step(pick: Pick, well: Well, pillars: AlongPillars) -> Pick:
    """A stair-stepped fault is only near the true one, so a well beside it may have passed through that."""
    if not (pick.kind.lies_on_its_horizon and np.isfinite(pick.position).all()):
        return pick
    place, path = pillars.from_map(pick.position[None])[:, :2], well.placed.path if well.placed else well.path
    mistie = pick.position[2] - pillars.depths_at(place)[pick.horizon, 0]
    step = abs(pillars.steps_by(place)[int(mistie > 0), pick.horizon, 0])
    is_flat = path is not None and path.inclination(pick.depth) > FLAT
    is_cut = step > pillars.least_step and abs(mistie) > _OF_THE_STEP * step
    return replace(pick, kind=Kind.FAULTED) if is_cut or (is_flat and pillars.are_by_steps(place)[0]) else pick


def _carried(interfaces: Interfaces, levels: Array, depths: Array, part: tuple[slice, ...]) -> Array:
    shifts, own = interfaces.shifts(depths, part), interfaces.columns[:, *part]
    return carried(levels[:, *part], own, shifts[0], strain(np.diff(shifts, axis=0), np.diff(own, axis=0)))


def _ends(stacking: Stacking, interfaces: Interfaces, ends: Array, space: Workspace) -> Array:
    stacking.evaluate(space)
    lanes = np.concatenate([space.values[name] for name in interfaces.names], axis=1)
    return np.array([_carried(interfaces, ends, depths, space.tile.slices[1:]) for depths in lanes])
