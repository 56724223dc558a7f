"""The rock between a field's horizons, whose layers divide each zone evenly."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from geodask.engine.paragraphs import Paragraph
from geodask.engine.results import Run
from geodask.engine.runner import Runner
from geodask.engine.tiles.job import Output, TileWork
from geodask.framework.faults.results import describe_faults, record_faults
from geodask.framework.framework import Framework
from geodask.framework.horizons.results import horizon_tables, record_picks
from geodask.framework.horizons.tying import Horizons, Interpretation, tie_horizons
from geodask.framework.horizons.velocities import describe_velocities, record_velocities
from geodask.framework.summary import faults_table, velocities_table
from geodask.framework.wells.results import record_wells, wells_table
from geodask.framework.wells.well import Well
from geodask.framework.zonation import Zonation
from geodask.framework.zones import zones_of
from geodask.geometry.layerings import Proportional
from geodask.model.field import Workspace
from geodask.numerics.arrays import Array
from geodask.reserves import rock
from geodask.reserves.rock import Geometry
from geodask.reserves.terms import Constant, Drawn
from geodask.reserves.traps import Roof
from geodask.simulation.horizons import Stacking


@dataclass(frozen=True, eq=False, kw_only=True)
class BetweenHorizons(Framework):
    interpretation: Interpretation
    zonation: Zonation
    horizons: Horizons

    @classmethod
    def tied(cls, given: Interpretation, wells: Sequence[Well], runner: Runner) -> "BetweenHorizons":
        horizons, domain, zones = tie_horizons(given, wells, runner), given.tiling.domain, zones_of(given.keys)
        depths, stops = horizons.mean_depths, np.cumsum([zone.layers for zone in zones.values()]).tolist()
        layers = {
            name: slice(stop - zone.layers, stop) for (name, zone), stop in zip(zones.items(), stops, strict=True)
        }
        isochores = [
            domain.active_values(horizons.on_the_grid(depths[zone.base] - depths[zone.top])[None])
            for zone in zones.values()
        ]
        # Where a zone pinches out it has no layers, so those columns do not count in its mean thickness.
        thicknesses = [float(own.mean()) if len(own := each[each > 1e-6]) else 0.0 for each in isochores]
        layering = Proportional(
            list(zones.values()),
            given.inputs.frame,
            domain.grid.areal(),
            horizons.mean_grid,
            depths,
            *((faulting.network, faulting.central) if (faulting := horizons.faulting) else ()),
        )
        ends = {name: (horizons.names[zone.top], horizons.names[zone.base]) for name, zone in zones.items()}
        geometry = rock.BetweenHorizons(
            domain.grid, [rock.Layers(*ends[name], zone.layers) for name, zone in zones.items()]
        )
        return cls(
            tiling=given.tiling,
            inputs=given.inputs,
            mask=given.keys.grid.mask if given.keys.grid else None,
            wells=wells,
            zonation=Zonation.of(layers, ends, thicknesses, domain, geometry, layering, wells),
            horizons=horizons,
            interpretation=given,
        )

    def with_wells(self, wells: Sequence[Well], runner: Runner) -> Framework:
        return self.tied(self.interpretation, wells, runner)

    def geometry(self, down: int) -> Geometry:
        return self.zonation.geometry

    @property
    def parameters(self) -> Mapping[str, Constant | Drawn]:
        conversion, moving = self.interpretation.conversion, self.horizons.moving
        rows = conversion.parameters if conversion else {}
        return {name: (moving.drawn if moving else conversion.numbers)[row] for name, row in rows.items() if conversion}

    def roof(self) -> Roof:
        horizons, ends = self.horizons, [name for zone in self.zonation.ends.values() for name in zone]
        is_mapped = horizons.on_the_grid(np.all(np.isfinite(horizons.mean_depths), axis=0))
        usual = horizons.on_the_grid(horizons.mean_depths[horizons.names.index(ends[0])])
        ends = [name for name in ends if ends.count(name) == 1]  # zones that adjoin are one reservoir
        return Roof(list(horizons.fields), partial(_depths_of, horizons.stacking(), ends), is_mapped, usual)

    def usual_top(self) -> Array:
        return self.horizons.on_the_grid(self.horizons.mean_depths[0])

    def top_between_columns(self, points: Array) -> Array:
        top = next(iter(self.interpretation.surfaces.values()), None)
        depths = top.at(self.inputs.frame.to_map(points)) if top else np.zeros(len(points))
        # A step that moves from one realization to the next lies in no one column.
        for fault in [each for each in self.faulting.network.faults if each.play] if self.faulting else ():
            depths[fault.trace.near(points, fault.play + max(self.grid.spacing[:2]))] = np.nan
        return depths

    def tile_work(self) -> TileWork:
        outputs = [Output(name, "horizons", self.horizons.structure.grid, self.unit) for name in self.horizons.names]
        stacking = self.horizons.stacking(self.tiling.tiles[0])
        return replace(super().tile_work(), outputs=outputs, fields=dict(self.horizons.fields), derived=[stacking])

    def add_results(self, run: Run) -> None:
        record_wells(self.wells, run.results)
        record_picks(self.horizons, self.interpretation, run.results)
        record_velocities(self.horizons, self.interpretation, run)
        record_faults(self.horizons, self.interpretation, run)
        self.zonation.record(run.results)

    def preview(self) -> list[Paragraph]:
        horizons, given = self.horizons, self.interpretation
        tables = [
            velocities_table(describe_velocities(horizons, given)),
            faults_table(describe_faults(horizons, given)),
        ]
        return [wells_table(self.wells), *horizon_tables(horizons), *tables, self.zonation.table()]


def _depths_of(stacking: Stacking, names: Sequence[str], space: Workspace) -> Array:
    stacking.evaluate(space)
    return np.concatenate([space.values[name] for name in names], axis=1)
