"""A variogram from the samples alone.

Weighted least squares fits each candidate, from one isotropic structure to two anisotropic ones. Classes of pairs
share their samples, so their misfit cannot say whether a further parameter is real: the Gaussian likelihood of the
samples decides that.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.linalg import cholesky, solve_triangular

from geodask.errors import InputError
from geodask.model.variogram import Variogram, principal_axes
from geodask.numerics.arrays import Array
from geodask.numerics.noise import generator
from geodask.numerics.threads import one_blas_thread
from geodask.variography.automatic_directions import local_points, measure_layout
from geodask.variography.fitting import Fit, Search, Span, Template, fit_classes, shortest_first
from geodask.variography.fitting_classes import Classes, pair_classes

LEAST_SAMPLES = 10
# Every pair is visited, so more samples than this are thinned at random.
_MOST_SAMPLES = 20_000
_BLOCK, _MOST_BLOCKS = 500, 8
_KINDS = ("spherical", "exponential")
# Deviance that a parameter must gain: for the two of an anisotropy or a structure, a likelihood-ratio test at 5 %.
_TOLL = 3.0
_NOTHING_FIXED = Template()


class _Prepared(NamedTuple):
    points: Array
    values: Array
    classes: Classes
    search: Search


def fit_samples(
    coords: Array, scores: Array, *, sill: float | None, template: Template = _NOTHING_FIXED, seed: int = 0
) -> Variogram:
    """The simplest model that the samples support. `sill` fixes the total, and `seed` thins a large set."""
    points, values, classes, search = _prepare(coords, scores, sill, template, seed)
    blocks = _blocks(points, seed)

    def criterion(fit: Fit) -> float:
        if not all(structure.is_bounded for structure in fit.model.structures):
            return fit.cost + 2 * _TOLL * fit.unknowns
        return _deviance(fit.model, points, values, blocks) + _TOLL * fit.unknowns

    def candidates(*kinds: str) -> list[Fit]:
        trial = replace(template, structures=template.structures or tuple({"model": kind} for kind in kinds))
        plain = fit_classes(classes, trial, search)
        if search.ndim == 1 or not classes.lags[..., :2].any():
            return [plain]
        turned = fit_classes(classes, trial, search._replace(anisotropic=True), plain.model)
        return [plain, turned] if _is_truly_anisotropic(turned.model) else [plain]

    with one_blas_thread():
        if template.structures:
            return min(candidates(), key=criterion).model
        fits = [fit for kind in _KINDS for fit in candidates(kind)]
        # Fewer samples cannot tell a short structure from the nugget.
        if len(points) >= 100:
            simple = min(fit.cost for fit in fits)
            nested = [fit for kind in _KINDS for fit in candidates(kind, "spherical")]
            fits += [fit for fit in nested if fit.cost < simple and _is_truly_nested(fit.model)]
        return shortest_first(min(fits, key=criterion).model)


def refit(
    coords: Array, scores: Array, model: Variogram, *, template: Template = _NOTHING_FIXED, seed: int = 0
) -> Variogram:
    """The same kinds of structures and the same total sill, fitted to other values.

    Isotropy, a dip, an infinite range, a kind's further parameters and whatever `template` fixes stay as they are.
    """
    structures = []
    for number, structure in enumerate(model.structures):
        loose = {"sill"} if np.isinf(structure.range).any() or structure.name == "arma" else {"sill", "range"}
        if not any(structure.angles[1:]) and ("range" in loose or not structure.angles):
            loose.add("angles")
        if structure.name == "damped_cosine" and "range" in loose:
            loose.add("period")  # it is valid only in proportion to the range
        kept = {key: value for key, value in structure.describe().items() if key not in loose}
        structures.append(kept | (template.structures[number] if template.structures else {}))
    if not structures:
        return model
    template = Template(template.nugget, tuple(structures))
    _, _, classes, search = _prepare(coords, scores, None, template, seed)
    anisotropic = search.ndim > 1 and any(s.ranges[0] != s.ranges[1] for s in model.structures)
    with one_blas_thread():
        return fit_classes(classes, template, search._replace(sill=model.sill, anisotropic=anisotropic), model).model


def _prepare(coords: Array, scores: Array, sill: float | None, template: Template, seed: int) -> _Prepared:
    coords, values = np.asarray(coords, dtype=np.float64), np.asarray(scores, dtype=np.float64)
    complete = np.flatnonzero(np.isfinite(values) & np.isfinite(coords).all(axis=1))
    if len(complete) < LEAST_SAMPLES:
        raise InputError(
            f"{len(complete)} samples are too few to fit a variogram: it takes at least {LEAST_SAMPLES}. "
            "Give a model, from an analogous field if need be."
        )
    if np.ptp(values[complete]) == 0:
        raise InputError(f"every sample is {values[complete[0]]:g}, and a constant has no variogram. Check the column.")
    if len(complete) > _MOST_SAMPLES:
        complete = np.sort(generator(seed, "thinning").choice(complete, _MOST_SAMPLES, replace=False))
    points, values = local_points(coords[complete]), values[complete]
    given_angles = [given.get("angles", 0) for given in template.structures]
    dipping = [angles for angles in given_angles if np.any(np.atleast_1d(angles)[1:])]
    frame = principal_axes(dipping[0]) if dipping and coords.shape[1] == 3 else np.eye(3)
    turned = points @ frame.T
    layout = measure_layout(turned)
    classes = pair_classes(turned, values, layout, frame)
    if len(classes.value) < 3 or not classes.value.any():
        raise InputError("the samples lie at too few different distances to fit a variogram. Give a model.")
    spans = [
        Span(step, max(size / 4, 1.5 * step), max(longest * size, 3 * step))
        for step, size, longest in ((layout.spacing, layout.width, 1.5), (layout.vertical_spacing, layout.height, 4))
        if size
    ]
    vertical = spans[1] if len(spans) > 1 else None
    search = Search(coords.shape[1], spans[0], vertical, sill, variance=sill or float(values.var()))
    return _Prepared(points, values, classes, search)


def _is_truly_anisotropic(model: Variogram) -> bool:
    return any(structure.ranges[0] > 1.25 * structure.ranges[1] for structure in model.structures)


def _is_truly_nested(model: Variogram) -> bool:
    first, second = model.structures
    return min(first.sill, second.sill) > 0.05 * model.sill and np.abs(np.log(first.ranges / second.ranges)).max() > 0.5


def _blocks(points: Array, seed: int) -> list[Array]:
    """Compact groups of samples, whose likelihoods are multiplied where the whole would cost too much."""
    blocks = [np.arange(len(points))]
    while len(blocks[0]) > _BLOCK:
        orders = [np.argsort(points[block, np.ptp(points[block], axis=0).argmax()], kind="stable") for block in blocks]
        blocks = [half for block, order in zip(blocks, orders, strict=True) for half in np.array_split(block[order], 2)]
    return [blocks[number] for number in generator(seed, "blocks").permutation(len(blocks))[:_MOST_BLOCKS]]


def _deviance(model: Variogram, points: Array, values: Array, blocks: list[Array]) -> float:
    """−2 log of the restricted likelihood, with each block's mean and one common scale left free."""
    determinants, squares, freedom = 0.0, 0.0, 0
    shape = Variogram(0.0, model.structures)
    for block in blocks:
        covariance = shape.covariance_matrix(points[block], points[block])
        # A trace of nugget keeps one pair of twinned samples from deciding everything.
        covariance.flat[:: len(block) + 1] += max(model.nugget, 0.01 * model.sill)
        factor = cholesky(covariance, lower=True, check_finite=False)
        centred = values[block] - values[block].mean()
        ones, white = solve_triangular(factor, np.column_stack([np.ones(len(block)), centred]), lower=True).T
        determinants += 2 * np.log(factor.diagonal()).sum() + math.log(ones @ ones)
        squares += white @ white - (ones @ white) ** 2 / (ones @ ones)
        freedom += len(block) - 1
    return determinants + freedom * math.log(max(squares, 1e-300))
