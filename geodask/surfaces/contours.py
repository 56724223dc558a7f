"""Contours that lie on the surface itself, and not on a raster of it (after Schagen, 1981, section 4.2)."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from geodask.errors import InputError, counted, warn
from geodask.numerics.arrays import Array
from geodask.surfaces.interpolator import Interpolator
from geodask.surfaces.mesh import Mesh, contour_mesh

MOST_LEVELS = 200
# As shares of the samples' range. Below the finest, the rounding of an ill-conditioned surface would decide.
_TOLERANCE, _FINEST, _VERTEX_TOLERANCE = 1e-3, 1e-6, 1e-9
# A chord is also halved while the contour bulges from it by more than this share of its length.
_BULGE, _HALVINGS, _ATTEMPTS = 0.04, 16, 6
Excess = Callable[[Array], Array]


class Contour(NamedTuple):
    level: float
    vertices: Array  # with higher ground on the left. A loop ends with its first vertex


def round_levels(values: Array, most: int = 12) -> Array:
    """Round numbers within the range of the values."""
    low, high = values.min(), values.max()
    if high - low <= 1e-12 * abs(high):
        return np.empty(0)
    exponent = int(np.floor(np.log10((high - low) / most)))
    step = next(step for step in np.array([1, 2, 2.5, 5, 10, 20]) * 10.0**exponent if step * most >= high - low)
    return np.round(step * np.arange(np.ceil(low / step), np.floor(high / step) + 1), 1 - exponent) + 0.0


def contour_tolerance(surface: Interpolator, given: float | None) -> float:
    scale = float(np.ptp(surface.values)) or surface.scale
    if given is not None and not given >= _FINEST * scale:
        raise InputError(
            f"tolerance: the finest is a millionth of the samples' range. Give {_FINEST * scale:.3g} or more."
        )
    return _TOLERANCE * scale if given is None else given


def trace_contours(surface: Interpolator, levels: Array, bounds: Array, tolerance: float) -> list[Contour]:
    """Trace the contours so that, along every chord, the surface is within `tolerance` of the level."""
    levels = np.unique(levels)
    if not surface.scale or not len(levels):
        return []
    mesh, departures = contour_mesh(surface, bounds, levels - surface.mean), np.empty(0)
    paths, strays = dict[float, list[Array]](), {level: np.empty((0, 2)) for level in levels.tolist()}
    for attempt in range(_ATTEMPTS):
        # A chord that halving cannot fix joins two different contours. Nodes on it let the mesh part them.
        mesh = mesh.with_nodes(*strays.values()) if attempt else mesh
        departures = np.r_[departures, surface.departure(mesh.nodes[len(departures) :])]
        for level in strays:
            paths[level], strays[level] = _trace(surface, level, mesh, departures, tolerance)
        if not (strays := {level: points for level, points in strays.items() if len(points)}):
            break
    else:
        warn(
            f"{counted(sum(map(len, strays.values())), 'chord')} of the contours could not be brought within the "
            "tolerance. Loosen it, or contour a smaller area."
        )
    return [Contour(level, path) for level, lines in paths.items() for path in lines]


def _trace(
    surface: Interpolator, level: float, mesh: Mesh, departures: Array, tolerance: float
) -> tuple[list[Array], Array]:
    """The lines of one level, and the middles of any chords that stray from it."""
    height, precision = level - surface.mean, min(_VERTEX_TOLERANCE * surface.scale, tolerance / 100)

    def excess(points: Array) -> Array:
        return surface.departure(points) - height

    below, above, chains = _march(mesh.triangles, departures > height)
    if not chains:
        return [], np.empty((0, 2))
    crossings = _roots(excess, mesh.nodes[below], mesh.nodes[above], precision)[np.concatenate(chains)]
    line = np.repeat(np.arange(len(chains)), [len(chain) for chain in chains])
    # A right angle to the right, in the space where the surface is isotropic.
    scaling = surface.correlation.scaling
    turn = np.sign(np.linalg.det(scaling)) * np.linalg.solve(scaling, np.array([[0, 1], [-1, 0]]) @ scaling)
    vertices, line, strays = _refine(excess, crossings, line, mesh.bounds, turn, tolerance, precision)
    paths = np.split(vertices, np.flatnonzero(np.diff(line)) + 1)
    # A level that passes through a node repeats it.
    paths = [path[np.r_[True, np.any(path[1:] != path[:-1], axis=1)]] for path in paths]
    return [path for path in paths if len(path) > 1], strays


def _march(triangles: Array, is_above: Array) -> tuple[Array, Array, list[list[int]]]:
    """The two ends of each edge that the level crosses, and the chains of those edges."""
    flags = is_above[triangles]
    crossed = flags.any(axis=1) & ~flags.all(axis=1)
    starts, flags = triangles[crossed], flags[crossed]
    ends, next_flags, count = np.roll(starts, -1, axis=1), np.roll(flags, -1, axis=1), len(is_above)
    falls, rises = flags & ~next_flags, ~flags & next_flags
    # A contour enters a triangle by the edge that falls, and leaves by the one that rises.
    edges, numbers = np.unique(
        np.r_[ends[falls] * count + starts[falls], starts[rises] * count + ends[rises]], return_inverse=True
    )
    following = dict(zip(*numbers.reshape(2, -1).tolist(), strict=True))
    chains = []
    for edge in [*sorted(following.keys() - following.values()), *following]:
        if edge in following:
            chains.append(chain := [edge])
            while chain[-1] in following:
                chain.append(following.pop(chain[-1]))
    return edges // count, edges % count, chains


def _roots(excess: Excess, first: Array, second: Array, precision: float) -> Array:
    """Find the level between points on either side of it, by false position with every third step a bisection."""
    ends = np.array([first, second])
    errors = np.array([excess(first), excess(second)])
    for step in range(150):
        if not len(active := np.flatnonzero((np.abs(errors).min(axis=0) > precision) & (errors[0] != errors[1]))):
            break
        (start, end), (before, after) = ends[:, active], errors[:, active]
        shares = np.full(len(active), 0.5) if step % 3 == 2 else np.clip(before / (before - after), 0, 1)
        points = start + shares[:, None] * (end - start)
        found = excess(points)
        side = ((found > 0) != (before > 0)).astype(int)
        ends[side, active], errors[side, active] = points, found
    return ends[np.abs(errors).argmin(axis=0), np.arange(len(first))]


def _refine(
    excess: Excess, vertices: Array, line: Array, bounds: Array, turn: Array, tolerance: float, precision: float
) -> tuple[Array, Array, Array]:
    """Halve chords until they follow the contour. Also gives the middles of those that would not."""
    is_open, strays = np.r_[line[1:] == line[:-1], False], [np.empty((0, 2))]
    for halving in range(_HALVINGS + 1):
        if not len(chords := np.flatnonzero(is_open)):
            break
        start, lag = vertices[chords], vertices[chords + 1] - vertices[chords]
        middle = start + lag / 2
        errors = np.array([excess(start + share * lag) for share in (0.5, 0.2, 0.8)])
        # The margin is for the worst point, which lies between those that are tried.
        is_loose, is_high = np.abs(errors).max(axis=0) > 0.8 * tolerance, errors[0] > 0
        towards = np.where(is_high, 1, -1)[:, None] * (lag @ turn.T)
        beyond = np.full_like(middle, np.nan)
        seeking = np.flatnonzero(is_loose | (np.abs(errors[0]) > 10 * precision))
        for reach in (0.005, _BULGE, 0.12, 0.25, 0.5, 1, 2) if halving < _HALVINGS else ():
            probes = np.clip(middle[seeking] + reach * towards[seeking], *bounds.T)
            crossed = (excess(probes) > 0) != is_high[seeking]
            wanted = crossed & (is_loose[seeking] | (reach > _BULGE))
            beyond[seeking[wanted]], seeking = probes[wanted], seeking[~crossed]
        # At an inflection the middle is on the contour already, though the rest of the chord is not.
        on_it = is_loose & (np.abs(errors[0]) <= precision) & (halving < _HALVINGS)
        beyond[on_it] = middle[on_it]
        split = ~np.isnan(beyond[:, 0])
        strays.append(middle[is_loose & ~split])
        is_open[chords[~split]], after = False, chords[split] + 1
        vertices = np.insert(vertices, after, _roots(excess, middle[split], beyond[split], precision), axis=0)
        line, is_open = np.insert(line, after, line[after]), np.insert(is_open, after, True)
    return vertices, line, np.concatenate(strays)
