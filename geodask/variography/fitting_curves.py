"""A model for experimental semivariograms whose samples are not at hand."""

import math
from dataclasses import replace

import numpy as np

from geodask.errors import InputError
from geodask.model.variogram import Variogram
from geodask.numerics.arrays import Array
from geodask.variography.fitting import Search, Span, Template, fit_classes, shortest_first
from geodask.variography.fitting_classes import Classes

_NESTINGS = (("spherical",), ("exponential",), ("spherical", "spherical"), ("exponential", "spherical"))


def fit_curves(
    lags: Array,
    value: Array,
    pairs: Array,
    *,
    ndim: int,
    sill: float | None,
    template: Template,
    distance_power: float = 2.0,
) -> Variogram:
    """Fit a model to classes with the vectors `lags` (n, 3). Each has the weight pairs / distance^`distance_power`."""
    distance = np.linalg.norm(lags, axis=1)
    used = np.isfinite(value) & (distance > 0) & np.isfinite(distance) & (pairs > 0)
    lags, value, pairs, distance = lags[used], value[used], pairs[used], distance[used]
    if len(value) < 3:
        raise InputError(f"{len(value)} lag classes hold pairs, and a fit takes at least 3. Give wider tolerances.")
    if value.min() < 0 or not value.any():
        raise InputError("the values are negative or all 0, so they are no semivariogram of a variable that varies.")
    steep = np.abs(lags[:, 2]) > np.hypot(lags[:, 0], lags[:, 1])
    weight, spans = np.empty(len(value)), []
    for group in (~steep, steep):
        if group.any():
            lengths = distance[group]
            weight[group] = pairs[group] / (lengths / np.median(lengths) + 0.05) ** distance_power
            weight[group] *= group.sum() / weight[group].sum()
            spans.append(Span(lengths.min() / 2, lengths.max() / 2, 10 * lengths.max()))
    classes = Classes(lags[:, None], value, weight)
    vertical = spans[1] if len(spans) > 1 else None
    search = Search(ndim, spans[0], vertical, sill, pull=0.0)
    azimuths = np.unique(np.degrees(np.arctan2(lags[~steep, 0], lags[~steep, 1])).round(3) % 180)
    trials = [template.structures] if template.structures else [tuple({"model": k} for k in n) for n in _NESTINGS]
    fits = [fit_classes(classes, replace(template, structures=trial), search, tries=6) for trial in trials]
    for trial in trials if len(azimuths) > 1 and not all("angles" in s for s in trials[0]) else ():
        # Two directions cannot give an azimuth too: they are taken to be the principal ones.
        turned = tuple({"angles": (float(azimuths[0]),)} | s for s in trial) if len(azimuths) == 2 else trial
        fits.append(
            fit_classes(classes, replace(template, structures=turned), search._replace(anisotropic=True), tries=6)
        )
    count, floor = len(value), 1e-10 * len(value)
    # Twice Schwarz's penalty, since neighbouring classes err together.
    best = min(fits, key=lambda fit: count * math.log(fit.cost + floor) + 2 * math.log(count) * fit.unknowns).model
    return best if template.structures else shortest_first(best)
