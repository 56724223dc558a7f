"""How far the models fitted to bootstrap draws fall from the model that made the draws.

Every draw is fitted at once, by trying a table of ranges and nuggets: a matrix product and no iteration.
"""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from geodask.model.variogram import Structure, Variogram
from geodask.numerics.arrays import Array
from geodask.numerics.threads import one_blas_thread
from geodask.variography.tolerances_geometry import admits

# The table: the structure's share of the sill, and its range as a multiple of the reference's.
_SHARES = np.linspace(0.02, 1, 50)
_FACTORS = 2.0 ** (np.arange(-48, 37) / 16)
# Midpoints out to two ranges, which keep the weight 1/h finite as the thesis's ε does.
_STEPS = (np.arange(100) + 0.5) / 50
_SLACK = 1e-7


class Bootstrap(NamedTuple):
    """Pairs by rising length, each standing for `counts` pairs, and `fields` (sample, draw) at a sill of 1."""

    model: Variogram
    fields: Array
    first: Array
    second: Array
    lags: Array
    counts: Array
    spacing: float


def main_structure(model: Variogram) -> Structure:
    return max(model.structures, key=lambda s: (bool(np.isfinite(s.range).all()), s.sill))


def mean_penalties(bootstrap: Bootstrap, trials: Sequence[Sequence[Mapping[str, Any]]]) -> list[float]:
    """Give each trial's mean over the draws. A trial holds the keywords of directions that are fitted together."""
    squares = (bootstrap.fields[bootstrap.first] - bootstrap.fields[bootstrap.second]) ** 2 / 2
    with one_blas_thread():
        return [_mean_penalty(bootstrap, squares, trial) for trial in trials]


def semivariograms(bootstrap: Bootstrap, squares: Array, keywords: Mapping[str, Any]) -> tuple[Array, Array, Array]:
    """Distance, value (class, draw) and pairs of the classes that are not empty."""
    inside = np.flatnonzero(admits(bootstrap.lags, keywords))
    lengths, counts = np.linalg.norm(bootstrap.lags[inside], axis=1), bootstrap.counts[inside]
    centres = keywords["lag"] * np.arange(keywords["lags"] + 1)
    half = keywords["lag_tolerance"] + _SLACK * keywords["lag"]
    starts, ends = np.searchsorted(lengths, [centres - half, centres + half])
    runs = [slice(start, end) for start, end in zip(starts, ends, strict=True) if end > start]
    pairs = np.array([counts[run].sum() for run in runs])
    values = np.reshape([counts[run] @ squares[inside[run]] for run in runs], (-1, squares.shape[1]))
    return np.array([counts[run] @ lengths[run] for run in runs]) / pairs, values / pairs[:, None], pairs


def penalty(fitted: Array, reference: Array, distances: Array) -> Array:
    """Equations 3.1 and 3.2 of Derakhshan (2007), along the last axis. Too much continuity costs half."""
    error = fitted - reference
    return np.mean(error**2 * np.where(error > 0, 1.0, 0.5) / distances, axis=-1)


def _mean_penalty(bootstrap: Bootstrap, squares: Array, trial: Sequence[Mapping[str, Any]]) -> float:
    model, structure = bootstrap.model, main_structure(bootstrap.model)
    scores, references = [], []
    for keywords in trial:
        distance, values, pairs = semivariograms(bootstrap, squares, keywords)
        if len(distance) < 2:
            return np.nan
        axis = np.asarray(keywords["direction"])
        length = 1 / max(np.linalg.norm(structure.reduction @ axis), 0.1 / np.linalg.norm(bootstrap.lags[-1]))
        weights = pairs / (distance + bootstrap.spacing / 2) ** 2
        table = structure.correlation(distance / (length * _FACTORS[:, None]))
        # The squared misfit of 1 − share × correlation, less what no parameter changes: (share, draw, range).
        shares = _SHARES[:, None, None]
        scores.append(shares * (shares * (table**2 @ weights) - 2 * (1 - values).T @ (table * weights).T))
        references.append(model.semivariance(length * _STEPS[:, None] * axis) / model.sill)
    best = np.sum([score.min(axis=2) for score in scores], axis=0).argmin(axis=0)
    total = 0.0
    for score, reference in zip(scores, references, strict=True):
        factors = _FACTORS[score[best, np.arange(len(best))].argmin(axis=1)]
        fitted = 1 - _SHARES[best, None] * structure.correlation(_STEPS / factors[:, None])
        # Distances in ranges make the directions comparable.
        total += float(penalty(fitted, reference, _STEPS).mean())
    return total / len(trial)
