"""A kriged variable on a grid, and the cross-validation of any estimator."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from geodask.kriging.estimators import Estimator, Targets
from geodask.model.domain import Domain
from geodask.model.grid import Box
from geodask.numerics.arrays import Array, in_three_dimensions

ACCURACY_LEVELS = np.arange(1, 20) / 20


def relative_to(origin: Array, coords: Array) -> Array:
    """Rounded, so that a target on a sample is exactly on it, at UTM coordinates too."""
    return in_three_dimensions(np.round(coords - origin, 7))


@dataclass(frozen=True, eq=False)
class KrigedField:
    domain: Domain
    estimator: Estimator  # in coordinates relative to the grid's origin
    secondary: list[Array]  # (z, y, x) each, or (1, y, x)

    def estimate(self, box: Box) -> dict[str, Array]:
        """Krige the box. Its cells are the last axis, with NaN where they are masked."""
        active, cells = self.domain.active(box), box.cells()
        chosen = np.arange(box.size) if active is None else np.flatnonzero(active)
        cells = cells[chosen] if len(chosen) else cells[:1]
        secondary = np.array([values_at(values, cells) for values in self.secondary]).reshape(-1, len(cells)).T
        found = self.estimator.estimate(Targets(np.round(cells * self.domain.grid.steps, 7), secondary))
        maps = {name: np.full((*values.shape[:-1], box.size), np.nan) for name, values in found.items()}
        for name, values in found.items():
            maps[name][..., chosen] = values[..., : len(chosen)]
        return maps


def values_at(values: Array, cells: Array) -> Array:
    """Read a (z, y, x) array at the cells. One outside it takes the nearest cell's value."""
    return values[tuple(np.clip(cells[:, ::-1], 0, np.array(values.shape) - 1).T)]


@dataclass(frozen=True, eq=False)
class Validation:
    """Estimating samples from the others, with each one's whole group left out."""

    estimator: Estimator
    targets: Targets
    actual: Array

    def run(self) -> dict[str, Array]:
        found = self.estimator.estimate(self.targets)
        estimate, variance = found["estimate"], found["variance"]
        errors = (np.abs(estimate - self.actual) / np.sqrt(np.maximum(variance, 1e-300)))[np.isfinite(estimate)]
        within = (errors[:, None] <= ndtri(0.5 + ACCURACY_LEVELS / 2)).sum(axis=0) / max(len(errors), 1)
        return {"actual": self.actual, "estimate": estimate, "variance": variance, "accuracy": within}
