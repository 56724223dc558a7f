"""The nearest-neighbour search that compiled kernels call: a k-d tree in flat arrays."""

from typing import NamedTuple

import numpy as np

from geodask.numerics.arrays import Array
from geodask.numerics.lanes import inlined, kernel

_LEAF_SIZE = 8
STACK_SIZE = 64


class Tree(NamedTuple):
    """Node i has children 2i and 2i + 1, and the root is 1. Distances are plain Euclidean."""

    points: Array  # (n, 3), in leaf order
    rows: Array  # where each point stood in the input
    boxes: Array  # (nodes, 6): lower and upper corner
    leaf_starts: Array


def build_tree(points: Array) -> Tree:
    count = len(points)
    depth = max(0, int(np.ceil(np.log2(max(count, 1) / _LEAF_SIZE))))
    rows = np.arange(count)
    boxes = np.zeros((2 << depth, 6))
    starts = np.array([0, count])
    for level in range(depth + 1 if count else 0):
        starts = np.arange((1 << level) + 1) * count >> level
        ordered = points[rows]
        lower = np.minimum.reduceat(ordered, starts[:-1])
        upper = np.maximum.reduceat(ordered, starts[:-1])
        boxes[1 << level : 2 << level] = np.hstack([lower, upper])
        if level < depth:
            node = np.repeat(np.arange(1 << level), np.diff(starts))
            widest = np.argmax(upper - lower, axis=1)[node]
            rows = rows[np.lexsort((ordered[np.arange(count), widest], node))]
    return Tree(np.ascontiguousarray(points[rows]), rows, boxes, starts)


@inlined
def _box_distance(boxes: Array, node: int, x: float, y: float, z: float) -> float:
    dx = max(boxes[node, 0] - x, x - boxes[node, 3], 0.0)
    dy = max(boxes[node, 1] - y, y - boxes[node, 4], 0.0)
    dz = max(boxes[node, 2] - z, z - boxes[node, 5], 0.0)
    return dx * dx + dy * dy + dz * dz


@kernel
def find_nearest(
    tree: Tree, x: float, y: float, z: float, limit: float, found: Array, distances: Array, stack: Array
) -> int:
    """Fill `found` with the nearest rows within the squared distance `limit`, nearest first.

    `distances` gets their squared distances; `stack` is scratch of STACK_SIZE. Returns how many.
    """
    points, boxes, most = tree.points, tree.boxes, len(found)
    first_leaf = len(boxes) // 2
    count, top = 0, 1
    stack[0] = 1
    while top:
        top -= 1
        node = stack[top]
        if _box_distance(boxes, node, x, y, z) > limit:
            continue
        if node < first_leaf:
            left = 2 * node
            right_first = _box_distance(boxes, left + 1, x, y, z) < _box_distance(boxes, left, x, y, z)
            stack[top], stack[top + 1] = left + 1 - right_first, left + right_first
            top += 2
            continue
        for point in range(tree.leaf_starts[node - first_leaf], tree.leaf_starts[node - first_leaf + 1]):
            distance = (points[point, 0] - x) ** 2 + (points[point, 1] - y) ** 2 + (points[point, 2] - z) ** 2
            if distance > limit or (count == most and distance == limit):
                continue
            count = min(count + 1, most)
            place = count - 1
            while place and distances[place - 1] > distance:
                found[place], distances[place] = found[place - 1], distances[place - 1]
                place -= 1
            found[place], distances[place] = tree.rows[point], distance
            if count == most:
                limit = distances[most - 1]
    return count


@kernel
def nearest_rows(tree: Tree, targets: Array, most: int) -> Array:
    """The rows of the `most` points nearest to each target, nearest first. The tree must hold that many."""
    rows = np.empty((len(targets), most), dtype=np.int64)
    distances, stack = np.empty(most), np.empty(STACK_SIZE, dtype=np.int64)
    for i in range(len(targets) if most else 0):
        find_nearest(tree, targets[i, 0], targets[i, 1], targets[i, 2], np.inf, rows[i], distances, stack)
    return rows
