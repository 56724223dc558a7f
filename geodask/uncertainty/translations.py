"""The feasible domain of translation for CFD (Koushavand and Deutsch, equations 1 and 2).

A translation h₁ should carry each sample u away from the data, but not past them. In the sector with its apex
at u and its axis along h₁, h₃ leads from u to the nearest sample, and h₂ from u + h₁ to the nearest sample:
the penalty is −a₁ min(|h₁|, |h₂|) + a₂ max(|h₁| − |h₃|, 0), or 0 if the sector is empty.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from geodask.errors import InputError
from geodask.model.spacing import sparse_spacing
from geodask.numerics.arrays import Array, in_three_dimensions
from geodask.numerics.lanes import bare_kernel
from geodask.numerics.neighbours import STACK_SIZE, build_tree

_MOST_TRANSLATIONS = 4_000_000
_FEW = 200  # samples, which are searched one by one in less time than the tree's kernel takes to compile
_EXTENT_IN_SPACINGS, _STEPS_IN_EXTENT = 4.0, 30


@dataclass(frozen=True, eq=False)
class PenaltyMap:
    """The penalty of every translation on a lattice."""

    points: Array  # (n, 3)
    axes: list[Array]  # the translations along x, y and z
    a1: float = 1.0
    a2: float = 1.1
    half_angle: float = 45.0001

    @property
    def translations(self) -> Array:
        return np.stack(np.meshgrid(*self.axes[::-1], indexing="ij")[::-1], axis=-1)

    def penalty(self) -> Array:
        """Give the mean over the samples, as (z, y, x)."""
        return self.penalty_of(slice(None)).reshape(self.translations.shape[:-1])

    def penalty_of(self, rows: Array | slice) -> Array:
        """Give the mean over the samples for some of the translations, counted with x fastest."""
        flat, half_angle = self.translations.reshape(-1, 3)[rows], math.radians(self.half_angle)
        lengths, tree = np.linalg.norm(flat, axis=1), build_tree(self.points)
        total, reach, cosine, sine = np.zeros(len(flat)), 2 * lengths.max(), math.cos(half_angle), math.sin(half_angle)
        low, high = tree.boxes[:, :3], tree.boxes[:, 3:]
        spheres = np.column_stack([(low + high) / 2, 0.500001 * np.linalg.norm(high - low, axis=1)])
        stack, (h2, h3) = np.empty(STACK_SIZE, dtype=np.int64), np.empty((2, len(flat)))
        are_few = len(self.points) <= _FEW
        for apex in self.points:
            near = self.points - apex
            distances = np.linalg.norm(near, axis=1)
            # A sample farther off than 2|h₁| matters only in that the sector is not empty.
            order = np.flatnonzero((distances > 0) & ((distances <= reach) | are_few))
            order = order[np.argsort(distances[order], kind="stable")]
            _find_nearest_in_sectors(flat, near[order], distances[order], cosine, h2, h3)
            if not are_few:
                _look_farther(flat, tuple(apex), spheres, tree.leaf_starts, tree.points, cosine, sine, stack, h3)
            total += np.where(h3 < np.inf, self.a2 * np.maximum(lengths - h3, 0) - self.a1 * h2, 0)
        return total / len(self.points)


def translation_axes(coords: Array, extent: list[float] | None, step: list[float] | None) -> list[Array]:
    """One number holds for x and y. Translations are level unless a third is given, as wells are vertical."""
    if extent is None:
        places = np.unique(coords[:, :2], axis=0)
        if len(places) < 2:
            raise InputError("CFD needs samples at two places or more, or an extent and a cutoff.")
        spacing = KDTree(places).query(places, k=2)[0][:, 1].mean()
        if coords.shape[1] == 3:
            # In plan, the nearest sample of a deviated well is its own next one.
            spacing = max(spacing, sparse_spacing(coords)[0] / 4)
        extent = [_EXTENT_IN_SPACINGS * spacing]
    extents = np.array([*extent, *extent][:2] + list(extent[2:]))
    steps = extents / _STEPS_IN_EXTENT if step is None else np.array([*step, *step][:2] + list(step[2:]))
    if len(steps) != len(extents) or len(extents) > coords.shape[1]:
        raise InputError(f"extent and step each need one number, or one for each of the {coords.shape[1]} axes.")
    counts = np.floor(extents / steps + 1e-9)
    if not counts.any() or np.prod(2 * counts + 1) > _MOST_TRANSLATIONS:
        raise InputError(
            f"extent and step make {np.prod(2 * counts + 1):,.0f} translations. Choose a step below the extent "
            f"that makes at most {_MOST_TRANSLATIONS:,}."
        )
    axes = [np.arange(-count, count + 1) * length for count, length in zip(counts, steps, strict=True)]
    return axes + [np.zeros(1)] * (3 - len(axes))


@dataclass(frozen=True, eq=False)
class FeasibleDomain:
    axes: list[Array]
    penalty: Array
    cutoff: float
    drawn: Array  # (count, 3)


def choose_translations(
    lattice: PenaltyMap, penalty: Array, cutoff: float | None, count: int, random: np.random.Generator
) -> FeasibleDomain:
    """By default, those below the mean of the negative penalties are feasible."""
    if cutoff is None:
        cutoff = float(penalty[penalty < 0].mean()) if np.any(penalty < 0) else -math.inf
    shifts = lattice.translations
    feasible = shifts[(penalty <= cutoff + 1e-12 * abs(penalty).max()) & shifts.any(axis=-1)]
    if not len(feasible):
        raise InputError(
            f"no translation is feasible: the lowest penalty is {penalty[shifts.any(axis=-1)].min():.4g}. Give a "
            "cutoff above that, or a step well below the spacing of the samples."
        )
    return FeasibleDomain(lattice.axes, penalty, cutoff, random.choice(feasible, count, replace=count > len(feasible)))


def centred_points(coords: Array) -> Array:
    return in_three_dimensions(coords - coords.min(axis=0))


@bare_kernel
def _find_nearest_in_sectors(shifts: Array, near: Array, lengths: Array, cosine: float, h2s: Array, h3s: Array) -> None:
    """`near` are the other samples as seen from the apex, nearest first. |h₂| is given up to |h₁|."""
    for i in range(len(shifts)):
        x, y, z = shifts[i, 0], shifts[i, 1], shifts[i, 2]
        h1 = math.sqrt(x * x + y * y + z * z)
        h2, h3 = h1, np.inf
        for j in range(len(near)):
            length = lengths[j]
            if length >= h1 + h2 and h3 < np.inf:
                break
            along = near[j, 0] * x + near[j, 1] * y + near[j, 2] * z
            if along >= cosine * h1 * length:
                h3 = length if length < h3 else h3
                squared = length * length - 2 * along + h1 * h1
                if squared < h2 * h2:
                    h2 = math.sqrt(squared) if squared > 0 else 0.0
        h2s[i], h3s[i] = h2, h3


@bare_kernel
def _look_farther(
    shifts: Array,
    apex: tuple[float, ...],
    spheres: Array,
    leaf_starts: Array,
    points: Array,
    cosine: float,
    sine: float,
    stack: Array,
    h3s: Array,
) -> None:
    """Where a sector seemed empty, take any sample of the tree that it holds. `spheres` enclose the nodes."""
    (x0, y0, z0), first_leaf = apex, len(spheres) >> 1
    for i in range(len(shifts)):
        x, y, z = shifts[i, 0], shifts[i, 1], shifts[i, 2]
        h1, top, stack[0] = math.sqrt(x * x + y * y + z * z), 1, 1
        while top > 0 and h1 > 0 and h3s[i] == np.inf:
            top -= 1
            node = stack[top]
            dx, dy, dz = spheres[node, 0] - x0, spheres[node, 1] - y0, spheres[node, 2] - z0
            along = (dx * x + dy * y + dz * z) / h1
            if cosine * math.sqrt(abs(dx * dx + dy * dy + dz * dz - along * along)) - sine * along > spheres[node, 3]:
                continue
            if node < first_leaf:
                stack[top], stack[top + 1] = 2 * node, 2 * node + 1
                top += 2
                continue
            for point in range(leaf_starts[node - first_leaf], leaf_starts[node - first_leaf + 1]):
                dx, dy, dz = points[point, 0] - x0, points[point, 1] - y0, points[point, 2] - z0
                length = math.sqrt(dx * dx + dy * dy + dz * dz)
                if length > 0 and dx * x + dy * y + dz * z >= cosine * h1 * length:
                    h3s[i] = length
