"""The linear model of coregionalization: shared structures, each with a matrix of sills."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from geodask.errors import InputError
from geodask.model.variogram import Structure, Variogram
from geodask.numerics.arrays import Array, as_floats


@dataclass(frozen=True, eq=False, init=False)
class Coregionalization:
    """`structures` pairs a matrix of sills with a structure, whose own sill is not used."""

    shapes: list[Variogram]  # each with a sill of 1; the nugget first
    sills: Array  # (shape, variable, variable)

    def __init__(self, nugget: ArrayLike, structures: Sequence[tuple[ArrayLike, Structure]]) -> None:
        matrices: Any = [nugget, *(matrix for matrix, _ in structures)]
        sills = as_floats(matrices, "the matrices of sills")
        if sills.ndim != 3 or sills.shape[1] != sills.shape[2] or not np.allclose(sills, sills.transpose(0, 2, 1)):
            raise InputError("the nugget and every structure need a symmetric matrix of sills, all of one size.")
        scale = np.sqrt(np.abs(np.diag(sills.sum(axis=0))) + 1e-300)
        names = ["the nugget", *(f"the {s.name} structure" for _, s in structures)]
        for name, matrix in zip(names, sills, strict=True):
            if np.linalg.eigvalsh(matrix / scale / scale[:, None]).min() < -1e-9:
                raise InputError(
                    f"the sills of {name} are not positive semidefinite, so the model is no covariance. "
                    "No cross-sill may exceed the root of the product of the two direct ones."
                )
        object.__setattr__(self, "shapes", [Variogram(1.0), *(Variogram(0, [s.with_sill(1)]) for _, s in structures)])
        object.__setattr__(self, "sills", sills)

    def covariance(self, lags: Array, first: Any, second: Any) -> Array:
        """Give the covariance between the variables with these numbers, which broadcast against the lags."""
        nested = zip(self.shapes, self.sills, strict=True)
        return np.sum([sills[first, second] * shape.covariance(lags) for shape, sills in nested], axis=0)
