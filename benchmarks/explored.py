"""Synthetic provinces, drilled at random: the oil that is truly left, against the ensemble's."""

from typing import NamedTuple

import numpy as np
from scipy import ndimage, stats

from benchmarks.harness import table
from geodask.provinces.ensemble import Province, simulate_province
from geodask.provinces.region import Region
from geodask.provinces.smooth import SmoothField
from geodask.provinces.threshold import Threshold

SIDE, CELL = 40.0, 1 / 3  # in units of ρ
TRUTHS, REALIZATIONS = 100, 9  # the least and the most of nine hold four truths in five


class Explored(NamedTuple):
    province: Province  # with the true parameters
    reserves: np.ndarray  # of its discoveries
    left: float


def explore(level: float, wells: int, seed: int, side: float = SIDE) -> Explored:
    """A discovery is reported at its cell nearest to its centroid, with its true area and reserves."""
    axis = np.arange(CELL / 2, side, CELL)
    resource = SmoothField(axis, axis, 1).draw(seed)
    labels, count = ndimage.label(resource > level)
    rows, columns = np.random.default_rng(seed).integers(0, len(axis), (2, wells))
    hit, places = labels[rows, columns], np.column_stack([axis[columns], axis[rows]])
    found, known = np.unique(hit[hit > 0]), []
    for label in found:
        cells = axis[np.argwhere(labels == label)[:, ::-1]]
        known.append([*cells[np.hypot(*(cells - cells.mean(axis=0)).T).argmin()], len(cells) * CELL**2])
    known += [[*place, 0] for place in places[hit > 0]]
    oil = ndimage.sum_labels(resource, labels, np.arange(1, count + 1)) * CELL**2
    region = Region.within([[side * np.array([[0, 0], [1, 0], [1, 1], [0, 1]])]], CELL)
    flat = Threshold.through(np.empty((0, 2)), np.empty(0), level, 0, np.inf)
    province = Province(region, flat, 1, 1, np.reshape(known, (-1, 3)), seed, places[hit == 0])
    return Explored(province, oil[found - 1], oil.sum() - oil[found - 1].sum())


def yet_to_find(province: Province, count: int) -> np.ndarray:
    return np.array([one.volumes[one.is_new].sum() for one in simulate_province(province, range(count))])


def _row(level: float, wells: int) -> list[str]:
    truths = [explore(level, wells, seed) for seed in range(TRUTHS)]
    left = np.array([truth.left for truth in truths])
    drawn = np.array([yet_to_find(truth.province, REALIZATIONS) for truth in truths])
    low, high = np.quantile(drawn, [0.1, 0.9], axis=1, method="weibull")
    errors = (drawn.mean(axis=1) - left) / left.mean()
    found = np.mean([len(truth.reserves) for truth in truths])
    bias, coverage = (
        f"{100 * errors.mean():+.1f} ± {100 * stats.sem(errors):.1f} %",
        np.mean((low < left) & (left < high)),
    )
    return [f"{level:g}", f"{wells}", f"{found:.0f}", bias, f"{100 * coverage:.0f} %"]


def measure() -> str:
    rows = [_row(*case) for case in ((0.3, 20), (0.5, 40), (1, 40), (1, 200), (1.5, 200))]
    return table(["ε", "wells", "discoveries", "bias of the oil yet to find", "within P90–P10"], rows)
