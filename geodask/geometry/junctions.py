"""Joining faults that are drawn to end at one another, or at the edge of the map, so that they leave no gap."""

from collections.abc import Sequence

import numpy as np
import shapely

from geodask.geometry.faults import Junction, values_in
from geodask.geometry.traces import Trace
from geodask.model.grid import Grid
from geodask.numerics.arrays import Array

# An end meets what lies within so many cells, or another fault within this share of its length.
_CELLS, _OF_THE_LENGTH = 1.5, 0.04


def joined(
    lines: Sequence[Array], plays: Sequence[float], grid: Grid, outline: Array, farthest: float
) -> list[tuple[Array, list[Junction], list[bool]]]:
    """Give each line with any extensions, its junctions, and whether each end is free.

    `outline` flags the field's columns, and no end is joined over more than `farthest`, unless a cell is larger.
    """
    cell, shapes, found = float(max(grid.spacing)), [shapely.LineString(line) for line in lines], []
    for number, (line, shape) in enumerate(zip(lines, shapes, strict=True)):
        near, junctions, more = max(_CELLS * cell, min(_OF_THE_LENGTH * shape.length, farthest)), [], []
        for end, own in enumerate((shape, shape.reverse())):
            tip, behind = shapely.get_coordinates(own.interpolate([0, min(2 * cell, shape.length / 2)]))
            ahead = (tip - behind) / np.hypot(*(tip - behind))
            distances = [np.inf if other is shape else other.distance(shapely.Point(tip)) for other in shapes]
            host = int(np.argmin(distances))
            if not values_in(outline, grid.locate(np.array([tip + _CELLS * cell * ahead]))[:, :2], False)[0]:
                more.append([tip + (3 * cell + plays[number]) * ahead])
            elif distances[host] < near:
                inner = shapely.get_coordinates(own.interpolate(np.linspace(0, min(6 * near, shape.length / 2), 8)))
                points, side = _up_to(
                    Trace.through(lines[host], cell), inner, ahead, near, cell + plays[host] + plays[number]
                )
                more.append(points)
                junctions += [Junction(end, host, side)] if side else []
            else:
                more.append([])
        found.append((np.vstack([*more[0][::-1], line, *more[1]]), junctions, [not each for each in more]))
    return found


def _up_to(host: Trace, inner: Array, ahead: Array, near: float, beyond: float) -> tuple[list[Array], int]:
    """Give the points that lead from the first of `inner` past the host, and the host's side that they start on."""
    along, across = host.locate(inner)
    if np.abs(across).max() < near and not 0 < along[-1] < host.length:  # the one goes on as the other
        return [inner[0] + (near + beyond) * ahead], 0
    side = int(np.sign(across[np.abs(across).argmax()]))
    toward = -side * host.normals_at(along[:1])[0]
    direction = ahead if ahead @ toward > 0.5 else (ahead + toward) / np.hypot(*(ahead + toward))
    return [inner[0] + direction * (max(side * across[0], 0) + beyond) / (direction @ toward)], side
