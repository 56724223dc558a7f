"""A simulator's grid. Its box is its I, J and K, with cells of their mean size in plan."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from geodask.engine.paragraphs import Paragraph
from geodask.engine.results import Run
from geodask.engine.runner import Runner
from geodask.errors import InputError, concerning
from geodask.framework.framework import Framework
from geodask.framework.keys import FrameworkKeys, GridSection
from geodask.framework.tiling import tile
from geodask.framework.wells.results import record_wells, wells_table
from geodask.framework.wells.well import Well
from geodask.framework.zonation import Zonation
from geodask.framework.zones import between_interfaces, interfaces_of, layer_ranges
from geodask.geometry.corner_points import CornerPoints
from geodask.geometry.layerings import OfCornerPoints
from geodask.geometry.warping import WarpedFrame
from geodask.inputs.files import Inputs
from geodask.model.domain import Domain
from geodask.model.field import Workspace
from geodask.model.grid import Grid
from geodask.numerics.arrays import Array
from geodask.reserves.rock import Cornered, Geometry
from geodask.reserves.traps import Roof
from geodask.store.writing import Group


@dataclass(frozen=True, eq=False, kw_only=True)
class CornerPoint(Framework):
    cells: CornerPoints
    zonation: Zonation

    @classmethod
    def read(cls, path: str, keys: FrameworkKeys, inputs: Inputs, wells: Sequence[Well]) -> "CornerPoint":
        """A cell is active if the file says so, the mask has it, and it lies in a zone."""
        section = keys.grid or GridSection()
        given = [
            f"grid.{key}" for key in ("shape", "origin", "spacing", "rotation", "stratigraphic") if dict(section)[key]
        ]
        if given:
            raise InputError(f"{given[0]}: grid.path gives all the geometry, and [wells] the logs. Remove it.")
        with concerning("grid.path"):
            cells = inputs.corner_points(path, may_convert="unit" in section.model_fields_set)
        inputs = replace(inputs, frame=(frame := WarpedFrame.of(cells)), cells=cells)
        grid, flags = Grid(cells.shape, (0, 0, 1), (*frame.spacing, 1)), np.zeros_like(cells.active)
        layers = layer_ranges(keys, cells.shape[2])
        for name, own in layers.items():
            if own.stop > cells.shape[2]:
                raise InputError(f"zones.{name}.layers: {path} has only {cells.shape[2]} layers. Correct them.")
            flags[own] = cells.active[own]
        with concerning("grid.mask"):
            masked = inputs.domain(grid, section.mask).active(grid.box)
        tiling = tile(Domain(grid, flags=flags if masked is None else flags & masked), section, spans_layers=True)
        zones = list(between_interfaces(layers).values())
        layering = OfCornerPoints(zones, cells, interfaces_of(layers))
        thicknesses = [layering.mean_thickness(zone) for zone in zones]
        zonation = Zonation.of(layers, {}, thicknesses, tiling.domain, Cornered(cells), layering, wells)
        return cls(tiling=tiling, inputs=inputs, mask=section.mask, wells=wells, zonation=zonation, cells=cells)

    def with_wells(self, wells: Sequence[Well], runner: Runner) -> Framework:
        pieces = {well: own for well, own in self.zonation.pieces.items() if well in wells}
        return replace(self, wells=wells, zonation=replace(self.zonation, pieces=pieces))

    @property
    def pore_factors(self) -> Array | None:
        return self.cells.pore_factors

    def geometry(self, down: int) -> Geometry:
        return self.zonation.geometry

    def roof(self) -> Roof:
        top = self.cells.top(np.r_[*self.layers.values()])
        return Roof((), partial(_on_the_tile, top), np.isfinite(top), top)

    def usual_top(self) -> Array:
        roof = self.roof()
        return np.where(roof.is_mapped, roof.usual, np.nan)

    def add_results(self, run: Run) -> None:
        record_wells(self.wells, run.results)
        self.zonation.record(run.results)
        self._record_cells(run)

    def _record_cells(self, run: Run) -> None:
        group = Group().add("pillars", ("pillar_j", "pillar_i", "end", "axis"), self.cells.pillars, units=self.unit)
        group.add("depths", ("z", "y", "x", "k_side", "j_side", "i_side"), self.cells.depths, units=self.unit)
        run.results.groups["corner_points"] = group.add("active", ("z", "y", "x"), self.cells.active.astype(np.int8))

    def preview(self) -> list[Paragraph]:
        return [wells_table(self.wells), self.zonation.table()]


def _on_the_tile(top: Array, space: Workspace) -> Array:
    return top[None, *space.tile.slices[1:]]
