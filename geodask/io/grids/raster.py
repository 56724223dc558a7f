"""Values on a lattice that states its own geometry."""

from typing import NamedTuple

from geodask.io.maps.statements import Stated
from geodask.numerics.arrays import Array


class Raster(NamedTuple):
    values: Array  # (z, y, x), NaN where missing
    centres: list[Array | None]  # along x, y and z, rising; None where the file does not say
    stated: Stated = Stated()
    z_unit: str = ""
