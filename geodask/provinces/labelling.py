"""Connected fields on a grid that is seen one tile at a time. Cells connect through their sides."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from scipy import ndimage
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from geodask.numerics.arrays import Array

Position = tuple[int, int]  # a tile's row and column


class Rim(NamedTuple):
    """All that joining needs of a tile: how many pieces it has, and their labels along its edges."""

    pieces: int
    south: Array
    north: Array
    west: Array
    east: Array


def label_tile(oil: Array) -> tuple[Array, Rim]:
    """The pieces are numbered from 1, and 0 is dry."""
    labels, count = ndimage.label(oil)
    return labels, Rim(count, *(edge.copy() for edge in (labels[0], labels[-1], labels[:, 0], labels[:, -1])))


def join_tiles(rims: Mapping[Position, Rim]) -> tuple[int, dict[Position, Array]]:
    """The number of fields, and for each tile the field (from 0) of each of its pieces. An absent tile is dry."""
    positions = sorted(rims)
    ends = np.cumsum([0, *(rims[position].pieces for position in positions)])
    offsets = dict(zip(positions, ends - 1, strict=False))
    links = [np.empty((2, 0), dtype=np.int64)]
    for here in positions:
        above, beside = (here[0] + 1, here[1]), (here[0], here[1] + 1)
        for there, near, far in ((above, "north", "south"), (beside, "east", "west")):
            if there in rims:
                ours, theirs = getattr(rims[here], near), getattr(rims[there], far)
                touching = (ours > 0) & (theirs > 0)
                links.append(np.array([ours[touching] + offsets[here], theirs[touching] + offsets[there]]))
    first, second = np.concatenate(links, axis=1)
    graph = coo_array((np.ones(len(first), dtype=bool), (first, second)), shape=(ends[-1], ends[-1]))
    count, fields = connected_components(graph, directed=False)
    return count, dict(zip(positions, np.split(fields, ends[1:-1]), strict=False))
