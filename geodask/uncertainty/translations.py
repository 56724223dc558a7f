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
from geodask.numerics.lanes import inlined, kernel
from geodask.numerics.neighbours import STACK_SIZE, Tree, build_tree

_MOST_TRANSLATIONS = 4_000_000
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
        total, reach, tree = np.zeros(len(flat)), 2 * np.linalg.norm(flat, axis=1).max(), build_tree(self.points)
        for apex in self.points:
            near = self.points - apex
            lengths = np.linalg.norm(near, axis=1)
            # A sample farther off than 2|h₁| matters only in that the sector is not empty.
            order = np.flatnonzero((lengths > 0) & (lengths <= reach))
            order = order[np.argsort(lengths[order], kind="stable")]
            _add_penalties(total, flat, apex, near[order], lengths[order], tree, half_angle, self.a1, self.a2)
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


@kernel
def _add_penalties(
    total: Array,
    shifts: Array,
    apex: Array,
    near: Array,
    lengths: Array,
    tree: Tree,
    half_angle: float,
    a1: float,
    a2: float,
) -> None:
    """`near` are the other samples as seen from the apex, nearest first."""
    cosine, sine = math.cos(half_angle), math.sin(half_angle)
    stack = np.empty(STACK_SIZE, dtype=np.int64)
    for i in range(len(shifts)):
        x, y, z = shifts[i, 0], shifts[i, 1], shifts[i, 2]
        h1 = math.sqrt(x * x + y * y + z * z)
        h2, h3 = h1, np.inf
        for j in range(len(near)):
            if lengths[j] >= h1 + h2:
                break
            along = near[j, 0] * x + near[j, 1] * y + near[j, 2] * z
            if along >= cosine * h1 * lengths[j]:
                h3 = min(h3, lengths[j])
                squared = lengths[j] ** 2 - 2 * along + h1 * h1
                if squared < h2 * h2:
                    h2 = math.sqrt(max(squared, 0.0))
        if h3 < np.inf:
            total[i] += a2 * max(h1 - h3, 0.0) - a1 * h2
        elif h1 > 0 and _sector_holds_a_sample(tree, apex, x / h1, y / h1, z / h1, cosine, sine, stack):
            total[i] -= a1 * h1


@inlined
def _sector_holds_a_sample(
    tree: Tree, apex: Array, x: float, y: float, z: float, cosine: float, sine: float, stack: Array
) -> bool:
    boxes, first_leaf, top = tree.boxes, len(tree.boxes) // 2, 1
    stack[0] = 1
    while top:
        top -= 1
        node = stack[top]
        squared = along = diagonal = 0.0
        for axis, unit in enumerate((x, y, z)):
            centre = (boxes[node, axis] + boxes[node, axis + 3]) / 2 - apex[axis]
            squared, along = squared + centre * centre, along + centre * unit
            diagonal += (boxes[node, axis + 3] - boxes[node, axis]) ** 2
        # The sphere around the node's box lies wholly outside the sector.
        if cosine * math.sqrt(max(squared - along * along, 0.0)) - sine * along > 0.500001 * math.sqrt(diagonal):
            continue
        if node < first_leaf:
            stack[top], stack[top + 1] = 2 * node, 2 * node + 1
            top += 2
            continue
        for point in range(tree.leaf_starts[node - first_leaf], tree.leaf_starts[node - first_leaf + 1]):
            dx, dy, dz = (
                tree.points[point, 0] - apex[0],
                tree.points[point, 1] - apex[1],
                tree.points[point, 2] - apex[2],
            )
            length = math.sqrt(dx * dx + dy * dy + dz * dz)
            if length > 0 and dx * x + dy * y + dz * z >= cosine * length:
                return True
    return False
