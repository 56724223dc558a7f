"""Data from Schagen (1981), tables 4.1, 4.2 and 4.35, and a dense reference."""

from pathlib import Path

import numpy as np

_WELLS = np.loadtxt(Path(__file__).parents[2] / "configs/data/shkapovskii.csv", delimiter=",", skiprows=1)
SHKAPOVSKII = _WELLS[:, 1:3], _WELLS[:, 3]
_HEIGHTS = np.loadtxt(Path(__file__).with_name("charnwood.csv"), delimiter=",", skiprows=1)
CHARNWOOD = _HEIGHTS[:, :2], _HEIGHTS[:, 2]
_RINGS = [
    (5 + x * radius, 5 + y * radius, value)
    for value, straight, diagonal in ((100, 2.1, 1.5), (10, 1.9, 1.3))
    for x in (-1, 0, 1)
    for y in (-1, 0, 1)
    if (radius := (0, straight, diagonal)[abs(x) + abs(y)])
]
HOLE = np.array(_RINGS)[:, :2], np.array(_RINGS)[:, 2]


def correlations(first, second, correlation_distance, azimuth=None, trend_share=0, trend_ratio=1, **_):
    lags = first[:, None] - second[None]
    if azimuth is not None:
        bearings = np.arctan2(lags[..., 0], lags[..., 1]) - np.radians(azimuth)
        lags = np.linalg.norm(lags, axis=-1, keepdims=True) * np.stack([np.cos(bearings), np.sin(bearings)], axis=-1)
    squares = ((lags / correlation_distance) ** 2).sum(axis=-1)
    return (1 - trend_share) * np.exp(-squares / 2) + trend_share * np.exp(-squares / 2 / trend_ratio**2)


def realization(seed, count, ndim=2, **model):
    random = np.random.default_rng(seed)
    coords = random.uniform(0, 10, (count, ndim))
    factor = np.linalg.cholesky(correlations(coords, coords, **model) + 1e-12 * np.eye(count))
    return coords, 10 + 2 * factor @ random.normal(size=count)
