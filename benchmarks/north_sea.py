"""The North Sea's oil under a fixed map of the threshold, beside Schagen's table B.5. In 10⁹ STB."""

import numpy as np
from scipy import stats

from benchmarks.harness import table
from geodask import configs
from geodask.model.units import CUBIC_METRES, KILOMETRES
from geodask.pipeline import prepare_study
from geodask.provinces.moments import total_mean, total_variance
from geodask.provinces.threshold import RANGE_IN_DISTANCES, Threshold, ThresholdMap

PUBLISHED = {0.44: "24.63 ± 22.48", 0.623: "38.86 ± 26.85", 0.8: "47.79 ± 29.45"}
BLOCK, BILLION = 24.75 * KILOMETRES["mile"], 1000 * CUBIC_METRES["MMSTB"]
STEP = 0.05  # blocks


def measure() -> str:
    province = prepare_study(configs.demos()["north-sea"]).province
    assert province is not None
    model, found, grid = province.model, province.discoveries, province.model.region.map_grid
    sigma, sigma_s = model.sigma * BLOCK**2 / BILLION, model.sigma_s * BLOCK
    shares, cell = province.active_cells / model.region.coarsening**2, grid.spacing[0] / BLOCK
    degrees = np.arange(-1 + STEP / 2, 3, STEP), np.arange(56 + STEP / 2, 62, STEP)
    rows = []
    for distance, published in PUBLISHED.items():
        maps = []
        for places, axes in (
            (found.places / BLOCK, (grid.axis(0) / BLOCK, grid.axis(1) / BLOCK)),
            (found.given, degrees),
        ):
            threshold = Threshold.through(places, found.thresholds, 3, 0, distance * RANGE_IN_DISTANCES)
            maps.append(ThresholdMap(threshold, *axes).kriged(threshold.weights()).clip(0))
        true, flat = maps
        ours = total_mean(true, shares * cell**2, sigma), np.sqrt(total_variance(true, shares, cell, sigma, sigma_s))
        at_a_point = flat * stats.norm.pdf(flat) + stats.norm.sf(flat) - stats.norm.pdf(flat) ** 2
        his = total_mean(flat, np.array(STEP**2), sigma), sigma * STEP * np.sqrt(at_a_point.sum())
        rows.append([distance, published, *("{:.1f} ± {:.1f}".format(*pair) for pair in (ours, his))])
    return table(["ρ of ε, in blocks", "published", "geodask", "a degree as a block, Z constant in each"], rows)
