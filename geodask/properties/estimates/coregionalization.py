"""From the keys of a coregionalization to its model."""

import numpy as np

from geodask.errors import InputError, concerning
from geodask.model.coregionalization import Coregionalization
from geodask.numerics.arrays import Array
from geodask.properties.keys.kriging import CoregionalizationSection
from geodask.properties.keys.variograms import StructureSection, VariogramSection
from geodask.properties.models import build_variogram


def build_coregionalization(section: CoregionalizationSection, count: int, ndim: int) -> Coregionalization:
    """`count` is the number of variables, with the one that is estimated."""
    with concerning("nugget"):
        nugget = np.zeros((count, count)) if section.nugget is None else _matrix(section.nugget, count)
    sills, shapes = [], []
    for number, given in enumerate(section.structures):
        if given.model == "nugget":
            raise InputError(
                f"structures[{number}].model: give a nugget's matrix as the key nugget, beside structures."
            )
        with concerning(f"structures[{number}].sill"):
            sills.append(_matrix(given.sill, count))
        shapes.append(StructureSection.model_validate(given.model_dump() | {"sill": 1}))
    total = nugget + sum(sills)
    if not np.diag(total).all() or _least_eigenvalue(total) < 1e-9:
        raise InputError(
            "the sills leave a variable without variance, or make it follow exactly from the others. Add a nugget "
            "on the diagonal."
        )
    structures = build_variogram(VariogramSection(nugget=1, structures=shapes), ndim).structures
    return Coregionalization(nugget, list(zip(sills, structures, strict=True)))


def _matrix(rows: list[list[float]], count: int) -> Array:
    if [len(row) for row in rows] != [count] * count:
        raise InputError(
            f"give {count} rows of {count} numbers: for this variable, and then for each of kriging.others."
        )
    matrix = np.array(rows)
    if not np.allclose(matrix, matrix.T, atol=0):
        raise InputError("the matrix is not symmetric. Give each cross-sill alike on both sides of the diagonal.")
    if _least_eigenvalue(matrix) < -1e-9:
        raise InputError(
            "the matrix is not positive semidefinite. Keep the diagonal at 0 or more, and make the cross-sills "
            "smaller: none may exceed the root of the product of its two direct sills."
        )
    return matrix


def _least_eigenvalue(matrix: Array) -> float:
    """Give the least eigenvalue of the matrix scaled to correlations, so that the variables' units do not matter."""
    scale = np.sqrt(np.abs(np.diag(matrix))) + 1e-100
    return float(np.linalg.eigvalsh(matrix / np.outer(scale, scale)).min())
