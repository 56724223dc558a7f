"""Something as it lies on the map."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

from geodask.numerics.arrays import Array


class Footprint(NamedTuple):
    name: str
    kind: Literal["grid", "map", "polygon", "fault", "trace", "well", "points"]
    lines: Sequence[Array]  # each as (point, 2)
