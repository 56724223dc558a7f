"""Fitting a linear model of coregionalization to cross-variograms (Goulard and Voltz, 1992), or by likelihood."""

from collections.abc import Sequence

import numpy as np

from geodask.errors import InputError
from geodask.model.coregionalization import Coregionalization
from geodask.model.variogram import Structure, Variogram
from geodask.numerics.arrays import Array
from geodask.variography.heterotopic import fit_by_likelihood

_MOST_SAMPLES, _FEWEST_SAMPLES, _CLASSES, _ROUNDS = 1200, 10, 30, 300


def fit_sills(coords: Array, values: Array, structures: Sequence[Structure]) -> Coregionalization:
    """Fit the matrices of sills. `values` has a column for each variable, with NaN where it is not sampled."""
    is_sampled = np.isfinite(values).T
    columns = [column[rows] for column, rows in zip(values.T, is_sampled, strict=True)]
    if any(len(column) < _FEWEST_SAMPLES or not np.ptp(column) for column in columns):
        raise InputError(
            f"to fit a coregionalization, each variable needs {_FEWEST_SAMPLES} samples or more that vary. Add "
            "samples, or give kriging.coregionalization."
        )
    is_isotopic = (is_sampled == is_sampled[0]).all()
    # A power model has no covariance, and so no likelihood.
    if is_isotopic or not all(structure.is_bounded for structure in structures):
        return _fit_to_variograms(coords, values, structures)
    return fit_by_likelihood([coords[rows] for rows in is_sampled], columns, structures)


def _fit_to_variograms(coords: Array, values: Array, structures: Sequence[Structure]) -> Coregionalization:
    """Fit by Goulard and Voltz's rounds, each of which leaves the model valid. Only complete samples count."""
    complete = np.flatnonzero(np.isfinite(values).all(axis=1))
    if len(complete) < _FEWEST_SAMPLES or not np.ptp(values[complete], axis=0).all():
        raise InputError(
            f"under a power model, a coregionalization needs {_FEWEST_SAMPLES} samples or more that have every "
            "variable and vary. Give the variogram a sill, or give kriging.coregionalization."
        )
    chosen = complete[:: -(-len(complete) // _MOST_SAMPLES)]
    scale = values[chosen].std(axis=0)
    first, second = chosen[np.array(np.triu_indices(len(chosen), 1))]
    lags = coords[first] - coords[second]
    shapes = np.column_stack(
        [np.ones(len(lags)), *(Variogram(0, [s.with_sill(1)]).semivariance(lags) for s in structures)]
    )
    # Classes of pairs that the model takes to be equally alike; small where they are most alike.
    order, differences = np.argsort(shapes.sum(axis=1), kind="stable"), (values[first] - values[second]) / scale
    fewest = min(20, len(order) // 2)
    edges = np.unique(np.geomspace(fewest, len(order), _CLASSES).astype(int))[:-1]
    classes = np.split(order, edges)
    basis = np.array([shapes[pairs].mean(axis=0) for pairs in classes])
    observed = np.array([differences[pairs].T @ differences[pairs] / (2 * len(pairs)) for pairs in classes])
    weights = np.array([min(len(pairs), 5 * len(chosen)) for pairs in classes]) / basis.mean(axis=1) ** 2
    sills = np.zeros((basis.shape[1], *observed.shape[1:]))
    for _ in range(_ROUNDS):
        for number, shape in enumerate(basis.T):
            sills[number] = 0
            rest = observed - np.tensordot(basis, sills, 1)
            roots, vectors = np.linalg.eigh(np.tensordot(weights * shape, rest, 1) / (weights @ shape**2))
            sills[number] = (vectors * np.maximum(roots, 0 if number else 1e-6)) @ vectors.T
    sills *= np.outer(scale, scale)
    return Coregionalization(sills[0], list(zip(sills[1:], structures, strict=True)))
