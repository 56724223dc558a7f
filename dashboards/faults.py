"""A store's faults on the map, and what lies against what across each."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import shapely

from geodask.geometry.faults import Faces, values_in
from geodask.numerics.arrays import Array
from geodask.store.faults import StoredFaults

from .run import Run

_COMPASS = ("east", "north-east", "north", "north-west", "west", "south-west", "south", "south-east")


def compass(direction: Array) -> str:
    return _COMPASS[round(float(np.arctan2(direction[1], direction[0])) / (np.pi / 4)) % 8]


class Line(NamedTuple):
    """A fault's trace on the map. Each array has a row for each vertex."""

    points: Array  # NaN where it cuts no rock
    lefts: Array  # unit vectors
    throws: Array  # as mapped: the left side's depth less the right's

    @property
    def known(self) -> Array:
        return np.flatnonzero(np.isfinite(self.points[:, 0]))


@dataclass(frozen=True, eq=False)
class Faults:
    """They lie where one realization has them, or else at their middle positions."""

    run: Run
    stored: StoredFaults

    @classmethod
    def of(cls, run: Run, realization: int | None = None) -> "Faults | None":
        """A mixture has faults only if its scenarios have the same."""
        if "faults/vertices" not in run or not all(
            "faults/vertices" in own and np.array_equal(own["faults"]["vertices"], run["faults"]["vertices"])
            for own in run.scenario_runs.values()
        ):
            return None
        return cls(run, stored) if (stored := run.framework.faults(realization)) else None

    def at(self, positions: Array) -> dict[str, Line]:
        group, network, frame, lines = self.run["faults"], self.stored.network, self.run.framework.true_frame, {}
        numbers, throws = group["vertex_fault"].values, group["mapped_throw"].values
        for number, (name, fault) in enumerate(zip(self.stored.names, network.faults, strict=True)):
            own = fault.trace.vertices + positions[number] * fault.trace.normals
            cuts = network.beside(number, own, np.arange(len(own))).is_within_hosts(positions)
            cuts &= values_in(network.is_mapped, network.grid.locate(own)[:, :2], False)
            points = frame.to_map(own)
            lefts = frame.to_map(own + fault.trace.normals) - points
            lines[name] = Line(np.where(cuts[:, None], points, np.nan), lefts, throws[numbers == number])
        return lines

    @cached_property
    def lines(self) -> dict[str, Line]:
        return {name: line for name, line in self.at(self.stored.positions).items() if len(line.known) > 1}

    @cached_property
    def limits(self) -> list[dict[str, Line]]:
        """Give the lines at the 0.1 and 0.9 quantiles of their positions."""
        return [self.at(own) for own in np.quantile(self.run["faults"]["position"].values, [0.1, 0.9], axis=0)]

    def crossings(self, vertices: Array) -> list[tuple[str, float]]:
        """Give each fault that a line on the map crosses, and how far along that."""
        route, found = shapely.LineString(vertices), list[tuple[str, float]]()
        for name, line in self.lines.items():
            pieces = np.stack([line.points[:-1], line.points[1:]], axis=1)
            met = route.intersection(shapely.multilinestrings(pieces[np.isfinite(pieces).all(axis=(1, 2))]))
            found += [(name, float(at)) for at in route.project(shapely.points(shapely.get_coordinates(met)))]
        return sorted(found, key=lambda crossing: crossing[1])

    def columns_by(self, points: Array) -> Array:
        """Give the column, as x and y, that stands for each point of the map: one on its own side of the faults."""
        network = self.stored.network
        columns = network.columns_by(self.run.framework.true_frame.from_map(points), self.stored.positions)
        return columns.clip(0, np.array(network.grid.shape[:2]) - 1)

    def compartments(self, usual: Array) -> Array:
        """Give each column's compartment. Those that are blocks go where the faults go."""
        sections = self.run.study["reserves"]["compartments"].values()
        if not (points := {number: own["at"] for number, own in enumerate(sections) if own.get("at")}):
            return usual
        network, positions = self.stored.network, self.stored.positions
        places = self.run.framework.true_frame.from_map(np.array(list(points.values()), dtype=float))
        blocks = network.blocks(positions)
        holds = [blocks == own for own in values_in(blocks, network.columns_by(places, positions), -1)]
        return np.select(holds, list(points), np.where(np.isin(usual, list(points)), -1, usual))

    def faces_of(self, name: str) -> tuple[Faces, Array]:
        """Give all the faults' faces, and the rows of one's own, in order along it."""
        faces = self.stored.faces.within(self.stored.network.is_mapped)
        rows = np.flatnonzero(faces.faults == self.stored.names.index(name))
        return faces, rows[np.argsort(faces.along[rows], kind="stable")]
