"""Triangles fine enough that a contour crosses each edge at most once."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import Delaunay

from geodask.numerics.arrays import Array
from geodask.surfaces.interpolator import Interpolator

_NODES_IN_A_DISTANCE, _FEWEST_ACROSS, _MOST_NODES = 4, 32, 40_000
_NEWTON_STEPS, _ROUNDS = 8, 5


class Mesh(NamedTuple):
    nodes: Array
    triangles: Array  # anticlockwise
    bounds: Array
    cell: Array

    def with_nodes(self, *groups: Array) -> "Mesh":
        low, high = self.bounds.T
        nodes = np.concatenate([self.nodes, *groups])
        nodes = nodes[np.all((nodes >= low) & (nodes <= high), axis=1)]
        triangles = Delaunay((nodes - (low + high) / 2) / self.cell).simplices.astype(np.int64)
        return self._replace(nodes=nodes, triangles=triangles)


def contour_mesh(surface: Interpolator, bounds: Array, heights: Array) -> Mesh:
    """Triangulate the bounds for contouring. `heights` are the rising levels, less the mean.

    The samples, peaks, pits and saddles are nodes, so that a loop around one is found however small it is.
    """
    size = bounds[:, 1] - bounds[:, 0]
    reach = 1 / np.linalg.norm(surface.correlation.scaling, axis=0)
    wanted = np.clip(_NODES_IN_A_DISTANCE * size / reach, _FEWEST_ACROSS, _MOST_NODES)
    thinning = max(1.0, np.sqrt(wanted.prod() / _MOST_NODES))
    counts = np.ceil(wanted / thinning).astype(int)
    rings = [_rings(surface)] if thinning > 2 else []
    mesh = Mesh(surface.coords, np.empty(0), bounds, size / counts).with_nodes(_lattice(bounds, counts), *rings)
    slopes = surface.gradient(mesh.nodes)[mesh.triangles]
    turning = np.all((slopes.min(axis=1) < 0) & (slopes.max(axis=1) > 0), axis=1)
    seeds = np.concatenate([surface.coords, mesh.nodes[mesh.triangles[turning]].mean(axis=1)])
    extra = _stationary_points(surface, seeds, reach)
    for _ in range(_ROUNDS):
        mesh = mesh.with_nodes(extra)
        if not len(extra := _hidden_crossings(surface, mesh.nodes, mesh.triangles, heights)):
            break
    return mesh


def _lattice(bounds: Array, counts: Array) -> Array:
    """Every other row is shifted, since the corners of squares have no unique triangulation."""
    x, y = np.meshgrid(*(np.linspace(low, high, count + 1) for (low, high), count in zip(bounds, counts, strict=True)))
    x[1::2, 1:-1] += 0.4 * (x[0, 1] - x[0, 0])
    return np.column_stack([x.ravel(), y.ravel()])


def _rings(surface: Interpolator) -> Array:
    """Nodes around each sample, for bumps that are too narrow for the lattice."""
    turns = np.array([radius * np.exp(1j * (np.arange(7) * 2 * np.pi / 7 + radius)) for radius in (0.7, 1.6, 3.0)])
    offsets = np.column_stack([turns.real.ravel(), turns.imag.ravel()]) @ np.linalg.inv(surface.correlation.scaling).T
    return (surface.coords[:, None] + offsets).reshape(-1, 2)


def _stationary_points(surface: Interpolator, points: Array, reach: Array) -> Array:
    """Find peaks, pits and saddles by Newton's method, in units of `reach`. Curvatures are differences of gradients."""
    nudge = 1e-3
    for _ in range(_NEWTON_STEPS):
        slopes = surface.gradient(points) * reach
        curvatures = np.stack([surface.gradient(points + nudge * axis) * reach - slopes for axis in np.diag(reach)], 1)
        sizes = np.maximum(np.abs(curvatures).max(axis=(1, 2)), 1e-290)[:, None]
        steps = np.einsum("nij,nj->ni", np.linalg.pinv(curvatures / sizes[:, None]), nudge * slopes / sizes)
        points = points - reach * steps / np.maximum(1, 3 * np.abs(steps).max(axis=1, keepdims=True))
    points = points[np.abs(steps).max(axis=1) < 1e-4]
    return points[np.unique(np.round((points - surface.coords[0]) / reach, 4), axis=0, return_index=True)[1]]


def _hidden_crossings(surface: Interpolator, nodes: Array, triangles: Array, heights: Array) -> Array:
    """Where the surface turns along an edge, beyond a level that neither end reaches."""
    first, second = triangles.ravel(), np.roll(triangles, -1, axis=1).ravel()
    first, second = np.divmod(np.unique(np.minimum(first, second) * len(nodes) + np.maximum(first, second)), len(nodes))
    slopes, lags = surface.gradient(nodes), nodes[second] - nodes[first]
    leaving, arriving = ((slopes[end] * lags).sum(axis=1) for end in (first, second))
    turns = np.flatnonzero(np.sign(leaving) * np.sign(arriving) < 0)
    shares = np.clip(leaving[turns] / (leaving[turns] - arriving[turns]), 0.02, 0.98)
    points = nodes[first[turns]] + shares[:, None] * lags[turns]
    band, start, end = (
        np.searchsorted(heights, surface.departure(places))
        for places in (points, nodes[first[turns]], nodes[second[turns]])
    )
    return points[(band < np.minimum(start, end)) | (band > np.maximum(start, end))]
