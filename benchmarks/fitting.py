"""Do optimized tolerances, the correction of ranges, or averaging the model over each class give closer models?"""

from typing import Any

import numpy as np
from scipy.special import ndtri
from scipy.stats import rankdata

import geodask as gd
from benchmarks.harness import table
from geodask.numerics.arrays import Array
from geodask.numerics.noise import generator
from geodask.variography.automatic import fit_samples
from geodask.variography.automatic_directions import Direction, default_directions
from geodask.variography.correction import apparent_ranges, true_ranges
from geodask.variography.experimental import sample_semivariogram
from geodask.variography.fitting import Template
from geodask.variography.fitting_curves import fit_curves
from geodask.variography.tolerances import choose_tolerances
from geodask.variography.tolerances_penalty import penalty

FIELDS = 20
CASES = ((40, 1), (150, 1), (40, 3), (150, 3), (400, 3))  # wells, anisotropy ratio
METHODS = ("defaults", "corrected", "optimized", "optimized, corrected", "averaged", "auto")


def error(fitted: gd.Variogram, truth: gd.Variogram) -> float:
    """The penalty against the truth, averaged over directions."""
    steps, turns = (np.arange(50) + 0.5) / 25, np.arange(12) * np.pi / 12
    circle = np.column_stack([np.cos(turns), np.sin(turns), 0 * turns])
    lags = (circle @ np.linalg.inv(truth.structures[0].reduction).T)[:, None] * steps[:, None]
    return float(penalty(fitted.semivariance(lags), truth.semivariance(lags), steps).mean())


def along(coords: Array, scores: Array, directions: list[Direction], template: Template) -> list[gd.Variogram]:
    """The fit to the two directional semivariograms, and the fit after dividing their lags by apparent / true."""
    keywords = [direction.keywords for direction in directions]
    curves = [sample_semivariogram(coords, scores, **each) for each in keywords]

    def fit(factors: Any) -> gd.Variogram:
        lags = [c.distance[:, None] * d.axis / f for c, d, f in zip(curves, directions, factors, strict=True)]
        _, value, pairs = np.concatenate(curves, axis=1)
        return fit_curves(np.concatenate(lags), value, pairs, ndim=2, sill=1.0, template=template)

    plain = fit((1, 1))
    seen = plain.structures[0].ranges[:2].tolist()
    try:
        ranges = true_ranges(seen, keywords).tolist()
    except gd.InputError:
        return [plain, plain]
    return [plain, fit(apparent_ranges(ranges, keywords) / ranges)]


def errors(count: int, ratio: int, field: int) -> list[float]:
    random = generator(field, "fitting benchmark", count, ratio)
    azimuth, coords = random.uniform(0, 180), random.uniform(0, 1000, (count, 2))
    nugget, length = random.uniform(0, 0.4), 120 * 4 ** random.uniform()
    truth = gd.Variogram(nugget, [gd.Spherical(1 - nugget, (length * ratio**0.5, length / ratio**0.5), azimuth)])
    values = np.linalg.cholesky(truth.covariance_matrix(coords, coords)) @ random.normal(size=count)
    scores = ndtri((rankdata(values) - 0.5) / count)
    told = Template(structures=({"model": "spherical", "angles": (azimuth,)},))
    models = along(coords, scores, default_directions(coords, (azimuth,)), told)
    # The truth is unknown in practice, so the first fit is the reference.
    choice = choose_tolerances(coords, models[0], draws=30, seed=field, lags=np.linspace(20, 160, 8).tolist())
    models += along(coords, scores, choice.directions, told)
    models += [fit_samples(coords, scores, sill=1.0, template=told), fit_samples(coords, scores, sill=1.0)]
    return [error(model, truth) for model in models]


def measure() -> str:
    rows, everything = [], []
    for count, ratio in CASES:
        everything.append(1000 * np.array([errors(count, ratio, field) for field in range(FIELDS)]))
        rows.append([f"{count} wells, {ratio} : 1", *(f"{e:.1f}" for e in everything[-1].mean(axis=0))])
    pooled = np.concatenate(everything)
    gains = pooled - pooled[:, :1]
    spread = gains.std(axis=0, ddof=1) / np.sqrt(len(gains))
    changes = [f"{mean:+.1f} ± {noise:.1f}" for mean, noise in zip(gains.mean(axis=0), spread, strict=True)]
    return table(("penalty × 1000", *METHODS), [*rows, ["all, less the defaults ± standard error", "", *changes[1:]]])
