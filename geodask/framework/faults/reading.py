"""From [faults] to their traces on the grid."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np
import shapely

from geodask.errors import InputError, concerning, note
from geodask.framework.horizons.plausibility import is_named_a_time
from geodask.framework.keys import FaultSection
from geodask.geometry.faults import Fault, Network, nearest_of
from geodask.geometry.junctions import joined
from geodask.geometry.maps import interpolate
from geodask.geometry.mending import with_gaps_closed
from geodask.geometry.traces import Cut, Level, Trace, cut_of_lines, cut_of_triangles, vertical_cut
from geodask.inputs.files import Inputs
from geodask.inputs.names import check_names
from geodask.model.distributions import Discrete, Distribution
from geodask.model.grid import Grid
from geodask.model.units import METRES
from geodask.numerics.arrays import Array
from geodask.numerics.noise import stream_key
from geodask.reserves.blocks import Faulting
from geodask.reserves.terms import Constant, Drawn

# In metres, and in cells: how far from a fault its surfaces may be blank or smeared.
_ZONE, _CELLS_OF_A_ZONE = 300.0, 3.0
_PLAY = 3.5  # deviations, by which a fault may be moved
_MOST_FAULTS = 500


@dataclass(frozen=True, eq=False)
class Traced:
    """The faults before any throw is measured. Arrays are at the vertices of their traces."""

    sections: Mapping[str, FaultSection]
    network: Network
    runs: list[Array]  # how far each moves to its left, for a unit of depth
    spans: list[tuple[float, float]]  # along its trace, of the part that was mapped
    are_free: list[list[bool]]  # whether each end lies in the field, away from other faults
    zone: float

    def faulting(self, seed: int) -> Faulting:
        positions: list[Constant | Drawn] = []
        seals = []
        for name, section in self.sections.items():
            std, chance = section.position_std, section.seals
            position = Distribution("normal", -_PLAY * std, _PLAY * std, mean=0.0, std=std)
            positions.append(Drawn(position, (stream_key(seed, "fault", name, "position"),)) if std else Constant(0.0))
            seals.append(
                None
                if chance is None
                else Drawn(Discrete((0.0, 1.0), (1 - chance, chance)), (stream_key(seed, "fault", name, "seals"),))
            )
        return Faulting(list(self.sections), self.network, positions, self.network.as_mapped, seals)


def trace_faults(
    sections: Mapping[str, FaultSection],
    inputs: Inputs,
    grid: Grid,
    levels: Array,
    redrawn: Callable[[Cut], Cut] = lambda cut: cut,
) -> Traced:
    """`levels` (y, x) are the depths at which the faults are cut, with NaN where the field is not mapped."""
    check_names(list(sections), "faults")
    if len(sections) > _MOST_FAULTS:
        raise InputError(f"faults: there are {len(sections):,}, and the limit is {_MOST_FAULTS}. Leave the least out.")
    cell, is_mapped = float(max(grid.spacing)), np.isfinite(levels)
    zone = max(_ZONE / METRES[inputs.unit], _CELLS_OF_A_ZONE * cell)
    level = partial(_level_around, nearest_of(levels, is_mapped), grid, zone / 2)
    cuts = []
    for name, section in sections.items():
        with concerning(f"faults.{name}"):
            cuts.append(redrawn(_on_the_grid(_cut(name, section, inputs, level), grid, inputs)))
    plays = [_PLAY * section.position_std for section in sections.values()]
    found = joined([cut.points for cut in cuts], plays, grid, with_gaps_closed(is_mapped, grid.spacing, zone), zone)
    faults, runs, spans, names = [], [], [], list(sections)
    for name, cut, play, (line, junctions, _) in zip(names, cuts, plays, found, strict=True):
        trace = Trace.through(line, cell / 2)
        along = np.maximum.accumulate(trace.locate(cut.points)[0])
        runs.append(np.interp(trace.along, along, (cut.leanings * trace.normals_at(along)).sum(axis=1)))
        faults.append(Fault(trace, np.interp(trace.along, along, cut.widths), play, junctions))
        spans.append((float(along[0]), float(along[-1])))
        for host in dict.fromkeys(each.host for each in junctions):
            note(f"faults.{name}: it ends against {names[host]}.")
    return Traced(sections, Network(grid, faults, is_mapped), runs, spans, [each[2] for each in found], zone)


def _level_around(levels: Array, grid: Grid, reach: float, points: Array) -> Array:
    """Give the mean of both sides, wherever the fault strikes."""
    turns = np.arange(8) * np.pi / 4
    around = points[:, None] + reach * np.column_stack([np.cos(turns), np.sin(turns)])
    places = ((around - grid.origin) / grid.spacing).clip(0, np.array(grid.shape) - 1)
    found = interpolate(levels, places.reshape(-1, 2)).reshape(len(points), -1)
    return np.asarray(np.quantile(found, [0.2, 0.8], axis=1).mean(axis=0))


def _cut(name: str, section: FaultSection, inputs: Inputs, level: Level) -> Cut:
    if bool(section.path) == bool(section.trace):
        raise InputError("give either the path of its file, or its trace = [[x, y], ...].")
    if not section.path:
        points = np.array(section.trace)
        # A straight line on the map may be bent in the grid's frame.
        line = (
            Trace.through(points, inputs.frame.longest_step).vertices
            if np.isfinite(inputs.frame.longest_step) and np.ptp(points, axis=0).any()
            else points
        )
        return vertical_cut(inputs.frame.from_map(line))
    if is_named_a_time(section.path, section.column) and not (section.unit or section.holds):
        raise InputError(
            f"{section.path} holds seismic times, by its name, and a fault must be in depth. Convert it, or give its "
            'line as trace. If it holds depths, state unit = "m" or "ft".'
        )
    shape = inputs.fault(section.path, section, name)
    points = inputs.frame.from_map(np.concatenate([*shape.lines, *shape.triangles]))
    if not shape.down and np.isfinite(points[:, 2]).any():
        usual, own = np.median(level(points[:, :2])), np.nanmedian(points[:, 2])
        points[:, 2] *= 1 if abs(own - usual) <= abs(own + usual) else -1
    points[:, 2] *= shape.down or 1
    with concerning(section.path):
        if len(shape.triangles):
            return cut_of_triangles(points.reshape(-1, 3, 3), level)
        lines = np.split(points, np.cumsum([len(line) for line in shape.lines])[:-1])
        return cut_of_lines(lines, level, are_one=shape.is_named)


def _on_the_grid(cut: Cut, grid: Grid, inputs: Inputs) -> Cut:
    """Refuse a fault that is too short or too far off, and cut one that runs far beyond the grid."""
    low, high = grid.corners
    line = shapely.LineString(cut.points)
    if line.length < min(grid.spacing):
        raise InputError(f"it is {line.length:.3g} long in plan, which is less than a cell. Check it, or leave it out.")
    if not line.intersects(shapely.box(*low, *high).buffer(max(grid.spacing))):
        found, wanted = (
            ", ".join(f"{x:.0f}" for x in inputs.frame.to_map(each))
            for each in (cut.points.mean(axis=0), (low + high) / 2)
        )
        raise InputError(
            f"it lies around ({found}), and does not reach the grid around ({wanted}). Give both in the same "
            "coordinates, or leave it out."
        )
    if line.length < 10 * np.hypot(*(high - low)):
        return cut
    inner = shapely.clip_by_rect(line, *(2 * low - high), *(2 * high - low))
    return vertical_cut(shapely.get_coordinates(max(shapely.get_parts(inner), key=shapely.length)))
