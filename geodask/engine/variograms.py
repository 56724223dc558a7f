"""The samples' variograms beside the model: directions, bootstrap bands, the map and the choice of tolerances."""

from collections.abc import Callable
from typing import Any

import numpy as np

from geodask.engine.progress import Stages
from geodask.engine.scheduling import Task
from geodask.model.transforms import NormalScore
from geodask.numerics.arrays import Array
from geodask.numerics.noise import generator
from geodask.store.writing import Group
from geodask.study.variables import Variable
from geodask.study.variograms import given_directions, is_fitted
from geodask.uncertainty.variograms import redrawn_scores, some_wells
from geodask.variography.automatic import Direction, default_directions
from geodask.variography.experimental import sample_semivariogram
from geodask.variography.maps import sample_variogram_map
from geodask.variography.tolerances import choose_tolerances

_MOST_SAMPLES, _FEWEST_FOR_BANDS = 15_000, 10
_BAND_DRAWS, _MAP_LAGS = 60, 8


def _apply(function: Callable[..., Any], *arguments: Any) -> Any:
    return function(*arguments)


def variogram_group(variable: Variable, seed: int, stages: Stages, *, optimize: bool) -> Group:
    """Of the scores, along the study's directions or the principal axes of the largest structure."""
    model, every = variable.model, slice(None, None, -(-len(variable.samples) // _MOST_SAMPLES))
    coords, scores = variable.samples.coords[every], variable.residuals[every]
    attributes = {"model": model.describe(), "fitted": is_fitted(variable.section.variogram)}
    group = Group(attributes=attributes | {"other_models": [other.describe() for other in variable.other_models]})
    angles = max(model.structures, key=lambda structure: structure.sill).angles if model.structures else ()
    directions, is_rich = default_directions(coords, angles), len(coords) >= _FEWEST_FOR_BANDS and model.is_bounded
    if given := variable.section.experimental:
        directions = given_directions(given)
    elif optimize and is_rich and model.structures:

        def on_dask(function: Callable[..., Any], calls: list[tuple]) -> list[Any]:
            return stages.gather("Choosing tolerances", function, [Task(_apply, call) for call in calls])

        choice = choose_tolerances(coords, model, seed=seed, mapper=on_dask)
        directions, group.attributes["tolerances"] = choice.directions, choice.chosen
        group.add("trial_lag", "trial_lag", choice.lags).add(
            "tolerance_ratio", "tolerance_ratio", choice.tolerance_ratios
        )
        group.add("penalty", ("tolerance_ratio", "trial_lag"), choice.penalty)

    group.add("direction", "direction", [direction.name for direction in directions])
    group.attributes["directions"] = {direction.name: direction.keywords for direction in directions}
    found = [sample_semivariogram(coords, scores, **direction.keywords) for direction in directions]
    for name, columns, blank in zip(
        ("distance", "value", "pairs"), zip(*found, strict=True), (np.nan, np.nan, 0), strict=True
    ):
        group.add(name, ("direction", "lag"), _ragged(columns, blank))
    if is_rich:
        bands = [_band(variable, coords, direction, seed) for direction in directions]
        for name, columns in zip(("band_low", "band_high"), zip(*bands, strict=True), strict=True):
            group.add(name, ("direction", "lag"), _ragged(columns, np.nan))
    steps = np.outer([d.keywords["lag"] * (d.keywords["lags"] + 0.5) for d in directions], np.linspace(1e-6, 1, 80))
    lags = steps[:, :, None] * np.array([direction.axis for direction in directions])[:, None]
    group.add("model_distance", ("direction", "step"), steps).add(
        "model", ("direction", "step"), model.semivariance(lags)
    )
    if variable.other_models:
        group.add("other_models", ("other", "direction", "step"), [m.semivariance(lags) for m in variable.other_models])
    if is_rich and (extent := np.ptp(coords[:, :2], axis=0).max()):
        x, y, values, pairs = sample_variogram_map(coords, scores, lag=extent / 2 / _MAP_LAGS, lags=_MAP_LAGS)
        group.add("lag_x", "lag_x", x).add("lag_y", "lag_y", y)
        group.add("map", ("lag_y", "lag_x"), values).add("map_pairs", ("lag_y", "lag_x"), pairs)
    return group


def _ragged(columns: Any, blank: float) -> Array:
    longest = max(map(len, columns))
    return np.array([np.pad(column, (0, longest - len(column)), constant_values=blank) for column in columns])


def _band(variable: Variable, coords: Array, direction: Direction, seed: int) -> Array:
    """Where 80 % of experimental values would lie, were the model true."""
    places, ranked = (
        coords[some_wells(coords)],
        isinstance(variable.transform, NormalScore) and variable.section.is_gaussian,
    )
    draws = redrawn_scores(places, variable.model, _BAND_DRAWS, generator(seed, variable.name, "bands"), ranked=ranked)
    return np.quantile(
        [sample_semivariogram(places, draw, **direction.keywords).value for draw in draws], [0.1, 0.9], axis=0
    )
