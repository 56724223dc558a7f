"""Setting up the joint resampling of a family of correlated variables."""

from collections.abc import Mapping

import numpy as np

from geodask.errors import warn
from geodask.kriging.stability import stabilize
from geodask.numerics.arrays import Array
from geodask.numerics.noise import stream_key
from geodask.simulation.family import rows_in
from geodask.stages.trends.families import Link
from geodask.uncertainty.resampling import MOST_PLACES, Factor, Resampler, thin_evenly
from geodask.uncertainty.translations import centred_points


def build_resamplers(family: Mapping[str, Link], seed: int, *, thin: bool = True) -> dict[str, Resampler]:
    """They share one configuration, with every place where any member was sampled, unless it must be thinned."""
    places = np.unique(np.vstack([link.variable.samples.coords for link in family.values()]), axis=0)
    if thin and len(places) > MOST_PLACES:
        count, places = len(places), _thinned([link.variable.samples.coords for link in family.values()])
        warn(
            f"the spatial bootstrap and CFD use {len(places):,} of the {count:,} sample positions, which widens "
            "their range: a little, unless the nugget is large."
        )
    points, resamplers = centred_points(places), dict[str, Resampler]()
    scores: dict[str, Array] = {}
    for name, link in family.items():
        samples = link.variable.samples
        rows = rows_in(samples.coords, places)
        scores[name] = np.r_[link.variable.scores, np.nan][rows]
        own = scores[name] - (link.beta * scores[link.parent] if link.parent else 0.0)
        known = np.flatnonzero(np.isfinite(own))
        model = stabilize(link.model, places[known], own[known], quiet=True)
        factor = Factor(model, stream_key(seed, name, "resampling"), points, known, own[known])
        inherited = resamplers[link.parent].loadings if link.parent else []
        loadings = [(link.beta * loading, source) for loading, source in inherited] + [(1.0, factor)]
        resamplers[name] = Resampler(loadings, np.flatnonzero(rows >= 0), samples.weights[rows[rows >= 0]])
    return resamplers


def _thinned(members: list[Array]) -> Array:
    """The least sampled chooses first, so that a few cores are not lost among many log readings."""
    chosen = members[0][:0]
    for number, coords in enumerate(sorted(members, key=len)):
        left = coords[rows_in(chosen, coords) < 0]
        chosen = np.vstack([chosen, left[thin_evenly(left, (MOST_PLACES - len(chosen)) // (len(members) - number))]])
    return np.unique(chosen, axis=0)
