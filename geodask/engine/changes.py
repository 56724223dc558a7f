"""Whether a total's change from one run to another is more than Monte Carlo noise."""

from typing import Any

import numpy as np

from geodask.model.units import PERCENTILES, figure
from geodask.numerics.arrays import Array

_RESAMPLES = 400
_TAIL = 0.023  # beyond two standard errors
_LABELS = (*PERCENTILES, "mean")


def changes_of(before: Array, after: Array, *, are_paired: bool) -> dict[str, dict[str, Any]]:
    """Give the change of each figure. Its `noise` is how far chance could move it toward 0."""
    old, new = _figures(before), _figures(after)
    noises: list[float | None] = [None] * len(_LABELS)
    if min(len(before), len(after)) > 1:
        low, high = np.quantile(_resampled_changes(before, after, are_paired), [_TAIL, 1 - _TAIL], axis=0)
        noises = np.where(new > old, new - old - low, high - new + old).clip(0).tolist()
    return {
        label: {
            "before": first,
            "after": second,
            "change": second - first,
            "percent": 100 * (second - first) / abs(first) if first else None,
            "noise": noise,
            "exceeds_noise": noise is not None and abs(second - first) > noise,
        }
        for label, first, second, noise in zip(_LABELS, old.tolist(), new.tolist(), noises, strict=True)
    }


def verdict_on(change: dict[str, Any], comparison: dict[str, Any]) -> str:
    if change["exceeds_noise"]:
        return "exceeds noise"
    if not change["change"]:
        return "no change"
    if not comparison["same_draws"]:
        return "within noise"
    # Without a change of the inputs, these runs would have been equal.
    has_size = change["noise"] is not None and change["before"]
    return "from the inputs" + (f", ±{figure(100 * change['noise'] / abs(change['before']), 2)} %" if has_size else "")


def _figures(values: Array) -> Array:
    return np.append(np.quantile(values, list(PERCENTILES.values())), values.mean())


def _resampled_changes(before: Array, after: Array, are_paired: bool) -> Array:
    """The bootstrap. Realizations of one seed and number share their noise, so they are picked together."""
    random, shared = np.random.default_rng(0), min(len(before), len(after)) * are_paired
    changes = []
    for _ in range(_RESAMPLES):
        pairs = random.integers(0, shared, shared)
        old, new = (
            _figures(values[np.append(pairs, random.integers(shared, len(values), len(values) - shared))])
            for values in (before, after)
        )
        changes.append(new - old)
    return np.array(changes)
