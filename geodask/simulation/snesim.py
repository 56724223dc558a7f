"""Multiple-point simulation from a search tree of a training image (Strebelle, 2002).

Each realization has its own random path over the whole grid, from the coarsest of the multiple grids down.
"""

from typing import NamedTuple

import numpy as np

from geodask.model.grid import Box, triple
from geodask.numerics.arrays import Array
from geodask.numerics.lanes import LANES, kernel
from geodask.numerics.once import Once
from geodask.simulation.method import Batch, Method, Problem

DEFAULT_NEIGHBOURS, DEFAULT_GRIDS = 48, 4
_FEWEST_REPLICATES = 1
# The power of a class's lack, against its target, by which its odds are multiplied.
DEFAULT_STEERING = 8.0


class SearchTree(NamedTuple):
    """A node at depth d is one arrangement of the template's first d cells; node 0 is the root."""

    offsets: Array  # the template, nearest first, in cells
    children: Array  # (node, class); 0 for none
    counts: Array  # (node, class): how often the centre had each class


class Snesim(Method):
    """`image` (z, y, x), a batch's scores, and the fields drawn are class numbers."""

    def __init__(self, problem: Problem, image: Array, shares: Array, grids: int | None, steering: float) -> None:
        super().__init__(problem)
        self.image, self.shares, self.steering = image.astype(np.int8), shares, steering
        count, room = problem.neighbours or DEFAULT_NEIGHBOURS, (np.array(image.shape[::-1]) - 1) // 2
        reach = np.minimum(room, np.where(np.array(problem.grid.box.counts) > 1, count, 0))
        offsets = Box(triple(-reach), triple(reach + 1)).cells()
        self.template = offsets[np.argsort((offsets**2).sum(axis=1), kind="stable")[1 : count + 1]]
        # Along an axis, the template spreads only as far as half the image can hold it.
        widest = np.maximum(room // np.maximum(2 * np.abs(self.template).max(axis=0), 1), 1)
        longest = 2 ** np.floor(np.log2(widest)).astype(int)
        self.strides = [np.minimum(2**level, longest) for level in reversed(range(grids or DEFAULT_GRIDS))]
        self._trees: Once[list[SearchTree]] = Once()

    def prepare(self, tile: Box) -> Box:
        return tile

    def _build_trees(self) -> list[SearchTree]:
        templates = [self.template * strides for strides in self.strides]
        return [SearchTree(offsets, *_scan(self.image, offsets, len(self.shares))) for offsets in templates]

    def draw(self, plan: Box, batch: Batch) -> Array:
        box, inside = self.problem.grid.box, self.problem.grid.box.holds(self.problem.cells)
        cells, classes = self.problem.cells[inside], batch.scores[inside, 0].astype(np.int8)
        fields = np.empty((LANES, *plan.array_shape), dtype=np.float32)
        targets = np.tile(self.shares, (LANES, 1)) if batch.shares is None else batch.shares.T.copy()
        for out, key, shares in zip(fields, batch.keys, targets, strict=True):
            field, random = np.full(box.array_shape, -1, dtype=np.int8), np.random.default_rng(key)
            field.flat[box.flat_index(cells)] = classes
            for strides, tree in zip(self.strides, self._trees.get(self._build_trees), strict=True):
                # A coarse template would miss the samples, so each stands on its nearest node meanwhile.
                nearest, last = (cells + strides // 2) // strides, (np.array(box.counts) - 1) // strides
                nodes = box.flat_index(np.minimum(nearest, last) * strides)
                lent = field.flat[nodes] < 0
                field.flat[nodes[lent]] = classes[lent]
                lattice = np.arange(box.size).reshape(field.shape)[:: strides[2], :: strides[1], :: strides[0]].ravel()
                path = random.permutation(lattice[field.flat[lattice] < 0])
                _visit(field, path, random.random(len(path)), tree, shares, self.steering)
                field.flat[nodes[lent]] = -1
            out[...] = field[plan.slices]
        return fields

    def memory(self, tile: Box) -> int:
        return 40 * self.problem.grid.size + 4 * LANES * tile.size

    def shared_memory(self) -> int:
        return 4 * len(self.shares) * self.image.size * len(self.template) * len(self.strides)


@kernel
def _scan(image: Array, offsets: Array, classes: int) -> tuple[Array, Array]:
    """Depth by depth, so that the nodes that a query visits together lie together."""
    nz, ny, nx = image.shape
    rx, ry, rz = np.abs(offsets[:, 0]).max(), np.abs(offsets[:, 1]).max(), np.abs(offsets[:, 2]).max()
    flat, centres = (
        image.ravel(),
        np.arange(image.size).reshape(image.shape)[rz : nz - rz, ry : ny - ry, rx : nx - rx].flatten(),
    )
    children = np.zeros((len(centres) * len(offsets) + 1, classes), dtype=np.int32)
    counts, nodes, size = np.zeros_like(children), np.zeros(len(centres), dtype=np.int32), 1
    for centre in centres:
        counts[0, flat[centre]] += 1
    level = 0
    for offset in offsets:
        jump, end = (offset[2] * ny + offset[1]) * nx + offset[0], size
        for i, centre in enumerate(centres):
            children[nodes[i], flat[centre + jump]] = 1
        for node in range(level, end):
            for k in range(classes):
                if children[node, k]:
                    children[node, k] = size
                    size += 1
        for i, centre in enumerate(centres):
            nodes[i] = children[nodes[i], flat[centre + jump]]
            counts[nodes[i], flat[centre]] += 1
        level = end
    return children[:size].copy(), counts[:size].copy()


@kernel
def _visit(field: Array, path: Array, lots: Array, tree: SearchTree, targets: Array, steering: float) -> None:
    nz, ny, nx = field.shape
    flat, classes, children = field.ravel(), len(targets), tree.children
    front, ahead = (
        np.empty(tree.counts[0].sum() + 1, dtype=np.int32),
        np.empty(tree.counts[0].sum() + 1, dtype=np.int32),
    )
    event, found, chances = np.empty(len(tree.offsets), dtype=np.int8), np.empty(classes), np.empty(classes)
    tally = 20 * targets  # a start that keeps the first few cells from steering wildly
    for value in flat:
        tally[value] += value >= 0
    for step, cell in enumerate(path):
        depth = 0
        for i in range(len(event)):
            x, y, z = (
                cell % nx + tree.offsets[i, 0],
                cell // nx % ny + tree.offsets[i, 1],
                cell // (nx * ny) + tree.offsets[i, 2],
            )
            event[i] = field[z, y, x] if 0 <= x < nx and 0 <= y < ny and 0 <= z < nz else -1
            depth = i + 1 if event[i] >= 0 else depth
        # Go down the branches that agree with the known cells; where too few do, the farthest cells are dropped.
        front[0], width, chances[:] = 0, 1, tree.counts[0]
        for i in range(depth):
            count = 0
            for k in range(classes) if event[i] < 0 else range(event[i], event[i] + 1):
                for j in range(width):
                    ahead[count] = children[np.uint32(front[j]), k]
                    count += ahead[count] != 0
            if event[i] >= 0 and count < _FEWEST_REPLICATES:
                break
            front, ahead, width = ahead, front, count
        for k in range(classes):
            found[k] = 0
            for j in range(width):
                found[k] += tree.counts[np.uint32(front[j]), k]
        for k in range(classes):
            # Odds are bent, not chances added, so that what the image never shows stays impossible.
            lack = targets[k] * tally.sum() / max(tally[k], 1e-9)
            chances[k] = (
                found[k] * (targets[k] * tree.counts[0].sum() / max(tree.counts[0, k], 1)) * min(lack, 1e3) ** steering
                + 1e-30 * found[k]
            )
        lot, drawn = lots[step] * chances.sum(), 0
        while drawn < classes - 1 and lot >= chances[drawn]:
            lot -= chances[drawn]
            drawn += 1
        flat[cell] = drawn
        tally[drawn] += 1
