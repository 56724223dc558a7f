"""Setting up the joint resampling of a family of correlated variables."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from geodask.errors import warn
from geodask.kriging.stability import stabilize
from geodask.model.samples import rows_in
from geodask.model.variogram import Variogram
from geodask.numerics.arrays import Array
from geodask.numerics.noise import stream_key
from geodask.properties.steps import Inferred
from geodask.simulation.terms import InCategory, Parent
from geodask.uncertainty.resampling import MOST_PLACES, Factor, Resampler, thin_evenly
from geodask.uncertainty.translations import centred_points


class Resampled(NamedTuple):
    resampler: Resampler
    known: Array  # at each of its rows, the part of the score that grids explain
    residuals: Array  # of the samples, where every term is known
    strata: Array  # (row, term): 1 where the term is the level of the row's facies


def build_resamplers(
    family: Mapping[str, Inferred], models: Mapping[str, Variogram], seed: int, *, thin: bool = True
) -> dict[str, Resampled]:
    """`models` are those of the residuals. The variables share one configuration, with every place that any sampled."""
    places, coords = _configuration(family, thin=thin)
    points, built, explained = centred_points(coords), dict[str, Resampled](), dict[str, Array]()
    for name, variable in family.items():
        rows = rows_in(variable.places, places)
        residuals, explained[name] = np.r_[variable.scores, np.nan][rows], np.zeros(len(places))
        loadings: dict[Factor, float] = {}
        for term, coefficient in zip(variable.terms, variable.coefficients, strict=True):
            residuals = residuals - coefficient * term.at(places)
            is_resampled = isinstance(term, Parent) and term.label in built
            explained[name] += coefficient * (explained[term.label] if is_resampled else np.nan_to_num(term.at(places)))
            for loading, source in built[term.label].resampler.loadings if is_resampled else ():
                loadings[source] = loadings.get(source, 0.0) + coefficient * loading
        known = np.flatnonzero(np.isfinite(residuals))
        model = stabilize(models[name], coords[known], residuals[known], quiet=True)
        loadings[Factor(model, stream_key(seed, name, "resampling"), points, known, residuals[known])] = 1.0
        sampled = np.flatnonzero(rows >= 0)
        weights = variable.samples.weights[rows[sampled]]
        resampler = Resampler([(loading, source) for source, loading in loadings.items()], sampled, weights)
        trend = variable.trend.at(places) if variable.trend else 0.0
        flags = [term.at(places[sampled]) * isinstance(term, InCategory) for term in variable.terms]
        strata = np.nan_to_num(np.reshape(flags, (len(flags), len(sampled))).T)
        built[name] = Resampled(resampler, (explained[name] + trend)[sampled], residuals[known], strata)
    return built


def _configuration(family: Mapping[str, Inferred], *, thin: bool) -> tuple[Array, Array]:
    """Give the places, and a position for each. Two variables' samples in one cell are at one place."""
    places, first = np.unique(np.vstack([v.places for v in family.values()]), axis=0, return_index=True)
    coords = np.vstack([variable.samples.coords for variable in family.values()])[first]
    rows = np.lexsort(coords.T[::-1])
    if thin and len(places) > MOST_PLACES:
        rows = rows[np.isin(rows, _thinned([rows_in(places, v.places) for v in family.values()], coords))]
        warn(
            f"the spatial bootstrap and CFD use {len(rows):,} of the {len(places):,} sample positions, which widens "
            "their range: a little, unless the nugget is large."
        )
    return places[rows], coords[rows]


def _thinned(members: list[Array], coords: Array) -> Array:
    """Give the rows that are kept. The sparsest variable chooses first, so that a few cores are not lost among logs."""
    chosen = np.empty(0, dtype=int)
    for number, rows in enumerate(sorted(members, key=len)):
        left, room = rows[~np.isin(rows, chosen)], (MOST_PLACES - len(chosen)) // (len(members) - number)
        chosen = np.r_[chosen, left[thin_evenly(coords[left], room)]]
    return chosen
