"""Measuring the histogram, the variogram and the moments of realizations, in sums that add up over tiles."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from geodask.model.field import Workspace
from geodask.model.grid import Grid, Triple
from geodask.model.transforms import NormalScore, Transform
from geodask.model.variogram import Variogram
from geodask.numerics.arrays import Array
from geodask.numerics.lanes import LANES
from geodask.variography.experimental import grid_squared_differences

MEASURED_BATCHES = 3
_LEVELS = np.r_[0.01, 0.025, np.arange(1, 20) / 20, 0.975, 0.99]
_LAGS = 10
_CELLS_MEASURED = 2**16  # in a tile


@dataclass(frozen=True, eq=False)
class Reproduction:
    values: Array  # at which the cumulative distribution is measured
    expected: Array  # the share of cells at or below each
    steps: list[Array]  # lags in cells along each axis

    @property
    def widths(self) -> dict[str, int]:
        lags = max(1, sum(map(len, self.steps)))
        return {"below": len(self.values), "counted": 1, "squares": lags, "pairs": lags}

    def measure_histogram(self, fields: Array, active: Array | None, batch: int) -> dict[str, Array]:
        if batch >= MEASURED_BATCHES:
            return {}
        stride = _stride(fields, fields.shape[-1])
        chosen = fields.reshape(LANES, -1)[:, ::stride]
        ordered = np.sort(chosen if active is None else chosen[:, active.ravel()[::stride]], axis=1)
        below = np.array([np.searchsorted(lane, self.values, side="right") for lane in ordered])
        return {"below": below, "counted": np.full(LANES, ordered.shape[1])}

    def measure_variogram(self, scores: Array, active: Array | None, batch: int) -> dict[str, Array]:
        if batch >= MEASURED_BATCHES or not any(map(len, self.steps)):
            return {}
        masked = scores if active is None else np.where(active, scores, np.float32("nan"))
        stride = _stride(scores, scores.shape[-2])
        sums, pairs = zip(
            *(grid_squared_differences(masked, *along, stride=stride) for along in enumerate(self.steps)), strict=True
        )
        return {"squares": np.hstack(sums), "pairs": np.tile(np.concatenate(pairs), (LANES, 1))}


@dataclass(frozen=True)
class ValueSums:
    """The sums of the values' squares, and of their products with other variables."""

    centre: float  # that is taken from the values before they are squared, lest rounding swamp a small spread
    partners: tuple[str, ...] = ()

    @property
    def widths(self) -> dict[str, int]:
        widths = {"square": 1, "products": len(self.partners)}
        return {kind: width for kind, width in widths.items() if width}

    def measure(self, fields: Array, space: Workspace) -> dict[str, Array]:
        """The moments serve the checks alone, so only the first batches pay for them."""
        chosen = slice(None) if space.active is None else space.active.ravel()
        sums = {kind: np.zeros((LANES, width)) for kind, width in self.widths.items()}
        for lane, field in enumerate(fields.reshape(LANES, -1) if space.batch < MEASURED_BATCHES else ()):
            values = field[chosen].astype(float) - self.centre
            sums["square"][lane] = values @ values
            for number, partner in enumerate(self.partners):
                sums["products"][lane, number] = values @ space.values[partner][lane].ravel()[chosen]
        return sums


def _stride(fields: Array, period: int) -> int:
    """Thin a large tile, without meeting the same column or row again and again."""
    stride = max(1, fields[0].size // _CELLS_MEASURED)
    while np.gcd(stride, period) > 1:
        stride += 1
    return stride


def plan_reproduction(
    grid: Grid, tile: Triple, model: Variogram, transform: Transform, deviation: float
) -> Reproduction:
    """`deviation` is that of the scores."""
    is_tabled = isinstance(transform, NormalScore)
    values = transform.backward(ndtri(_LEVELS) * (1.0 if is_tabled else deviation))
    expected = (
        np.interp(values, transform.values, transform.probabilities) if isinstance(transform, NormalScore) else _LEVELS
    )
    extent = grid.in_cells(np.max([grid.steps] + [1.25 * structure.extent() for structure in model.structures], axis=0))
    longest = np.minimum(extent, np.array(tile) // 2)[: grid.ndim]
    steps = [
        np.unique(np.round(np.linspace(1, most, _LAGS)).astype(int)) if most else np.empty(0, int) for most in longest
    ]
    return Reproduction(values.astype(np.float32), expected, steps)
