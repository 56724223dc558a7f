"""A corner-point grid's horizons as surfaces, in the frame where its pillars stand upright on an even lattice."""

from dataclasses import dataclass, field

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import dijkstra

from geodask.geometry.corner_points import CornerPoints
from geodask.geometry.interfaces import Interfaces
from geodask.geometry.traces import Trace
from geodask.geometry.warping import WarpedFrame
from geodask.model.frame import Frame
from geodask.numerics.arrays import Array

_REACH = 4  # cells, within which a trace finds its fault
# The costs of a way along a step, and of leaving out a trace's end, over that of a way through unbroken rock.
_ON_A_STEP, _LEFT_OUT = 0.05, 3.0


@dataclass(frozen=True, eq=False, kw_only=True)
class AlongPillars(Frame):
    """A point follows its leaning pillars. One without a depth stays as it is: the surfaces lie in this frame."""

    cells: CornerPoints = field(repr=False)
    interfaces: Interfaces = field(repr=False)
    warped: WarpedFrame
    least_step: float  # that counts as a fault

    def from_map(self, points: Array) -> Array:
        if points.shape[-1] == 2:
            return points
        own = np.array(points, dtype=float).reshape(-1, 3)
        found, own[:, 2] = self.warped.from_map(own), self._within_the_grid(own[:, 2])
        columns, weights = self.cells.locate(own)
        places = columns - 0.5 + np.column_stack([weights[:, :, 1].sum(axis=1), weights[:, 1].sum(axis=1)])
        found[:, :2] = np.where(columns < 0, found[:, :2], places * self.warped.spacing)
        return found.reshape(points.shape)

    def to_map(self, points: Array) -> Array:
        if points.shape[-1] == 2:
            return points
        found, places = self.warped.to_map(points), points[:, :2] / self.warped.spacing
        exact = self.cells.between_pillars(*self.interfaces.column_of(places), self._within_the_grid(points[:, 2]))
        found[:, :2] = np.where(np.isnan(self.interfaces.at(places)[0, :, None]), found[:, :2], exact)
        return found

    def _within_the_grid(self, depths: Array) -> Array:
        """Far above and below it, pillars may cross."""
        highest, lowest = np.nanmin(self.interfaces.corners), np.nanmax(self.interfaces.corners)
        return np.asarray(np.clip(depths, 2 * highest - lowest, 2 * lowest - highest))

    def depths_at(self, points: Array) -> Array:
        """Give (horizon, point)."""
        return self.interfaces.at(points / self.warped.spacing)

    def steps_by(self, points: Array) -> Array:
        """Give (2, horizon, point): the largest steps up and down at the pillars of each point's column."""
        j, i, _ = self.interfaces.column_of(points / self.warped.spacing)
        up, down = self.interfaces.steps[:, :, j, i]
        return np.array([up.min(axis=(2, 3)), down.max(axis=(2, 3))])

    def are_by_steps(self, points: Array) -> Array:
        """Flag the points whose nearest pillar is on a fault. A well there may truly lie on its other side."""
        j, i, shares = self.interfaces.column_of(points / self.warped.spacing)
        along, across = 1 * (shares.T > 0.5)
        return np.asarray(np.abs(self.interfaces.steps[:, :, j, i, across, along]).max(axis=(0, 1)) > self.least_step)

    def stair_steps(self, line: Array) -> tuple[Array, float]:
        """Give the pillars (n, 2) of the grid's own fault beside a line, and the share of them that have a step."""
        spacing, corners = self.warped.spacing, self.interfaces.corners
        trace, cell = Trace.through(line, spacing.min() / 2), spacing.max()
        numbers = np.arange(np.prod(shape := np.add(corners.shape[1:3], 1))).reshape(shape)
        pillars = (np.column_stack(np.divmod(numbers.ravel(), shape[1]))[:, ::-1] - 0.5) * spacing
        steps = [np.pad(np.abs(corners[:, :, 1:, :, 0] - corners[:, :, :-1, :, 1]), [(0, 0), (0, 0), (1, 1), (0, 0)])]
        steps += [np.pad(np.abs(corners[:, 1:, :, 0] - corners[:, :-1, :, 1]), [(0, 0), (1, 1), (0, 0), (0, 0)])]
        has_step = np.concatenate([(each > self.least_step / 30).any(axis=(0, 3)).ravel() for each in steps])
        edges = np.hstack(
            [[numbers[:-1].ravel(), numbers[1:].ravel()], [numbers[:, :-1].ravel(), numbers[:, 1:].ravel()]]
        )
        near = trace.near(pillars, _REACH * cell)
        is_near = np.isin(edges, near).all(axis=0)
        edges, has_step = edges[:, is_near], has_step[is_near]
        costs = np.abs(np.diff(pillars[edges], axis=0)[0]).sum(axis=1) * np.where(has_step, _ON_A_STEP, 1)
        costs *= 1 + (trace.locate(pillars[edges].mean(axis=0))[1] / cell) ** 2
        # Two more nodes stand for the line's ends. The way may begin and end at any pillar, for a price.
        (along, across), start = trace.locate(pillars[near]), numbers.size
        prices = [_LEFT_OUT * np.abs(along - end) + _ON_A_STEP * np.abs(across) + 1e-6 for end in (0, trace.length)]
        links = np.hstack([edges, edges[::-1], [0 * near + start, near], [near, 0 * near + start + 1]])
        graph = coo_array((np.concatenate([costs, costs, *prices]), tuple(links)), shape=(start + 2, start + 2))
        before, way = dijkstra(graph.tocsr(), indices=start, return_predecessors=True)[1], [start + 1]
        while 0 <= before[way[-1]] < start:
            way.append(before[way[-1]])
        way = way[:0:-1]
        return pillars[way], float(np.isin(way, edges[:, has_step]).sum() / max(len(way), 1))


@dataclass(frozen=True, eq=False)
class Interface:
    """One of the horizons, as a surface. `frame` leads to that of the pillars."""

    of: AlongPillars
    number: int
    frame: Frame = field(default_factory=Frame)

    @property
    def rotation(self) -> float:
        return self.frame.rotation

    def outermost(self) -> Array:
        columns = np.argwhere(np.isfinite(self.of.interfaces.columns[self.number]))[:, ::-1]
        return self.frame.to_map(columns * self.of.warped.spacing)

    def at(self, points: Array) -> Array:
        return np.asarray(self.of.depths_at(self.frame.from_map(points))[self.number])
