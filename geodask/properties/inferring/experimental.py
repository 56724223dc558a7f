"""The samples' variograms beside the model: directions, bootstrap bands, the map and the choice of tolerances."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from geodask.engine.runner import Call, Runner
from geodask.engine.scheduling import Task
from geodask.model.frame import Frame
from geodask.model.transforms import NormalScore
from geodask.model.variogram import Variogram, principal_axes
from geodask.numerics.arrays import Array
from geodask.numerics.noise import stream_key
from geodask.properties.keys.variograms import DirectionSection, ExperimentalSection
from geodask.properties.models import is_fitted
from geodask.properties.steps import Inferred
from geodask.store.writing import Group
from geodask.uncertainty.variograms import redrawn_scores, some_wells
from geodask.variography.automatic_directions import Direction, default_directions
from geodask.variography.experimental import sample_semivariogram
from geodask.variography.maps import sample_variogram_map
from geodask.variography.tolerances import choose_tolerances

_MOST_SAMPLES, _FEWEST_FOR_BANDS = 15_000, 10
_BAND_DRAWS, _MAP_LAGS = 60, 8
_MEASURING = "Measuring variograms"


def variogram_group(variable: Inferred, seed: int, runner: Runner, *, optimize: bool, frame: Frame) -> Group:
    """The variograms are of the scores, along the study's directions or the axes of the largest structure."""
    model, every = variable.model, slice(None, None, -(-len(variable.samples) // _MOST_SAMPLES))
    coords, scores = variable.samples.coords[every], variable.residuals[every]
    is_rich = len(coords) >= _FEWEST_FOR_BANDS and model.is_bounded
    group = Group(
        attributes={"model": frame.geographic(model.describe()), "fitted": is_fitted(variable.section.variogram)}
    )
    group.attributes["other_models"] = [frame.geographic(other.describe()) for other in variable.other_models]
    if given := variable.section.experimental:
        directions = _given_directions(given, frame)
    elif optimize and is_rich and model.structures:
        directions = _optimized_directions(group, coords, model, seed, runner)
    else:
        angles = max(model.structures, key=lambda structure: structure.sill).angles if model.structures else ()
        directions = default_directions(coords, angles)
    group.add("direction", "direction", [direction.name for direction in directions])
    group.attributes["directions"] = {direction.name: direction.keywords for direction in directions}

    curves = [partial(sample_semivariogram, coords, scores, **direction.keywords) for direction in directions]
    _add_curves(group, {"distance": np.nan, "value": np.nan, "pairs": 0}, curves, runner)
    if is_rich:
        ranked = isinstance(variable.transform, NormalScore) and variable.section.is_gaussian
        band = partial(_band, coords, model, stream_key(seed, variable.name, "bands"), ranked)
        bands = [partial(band, direction) for direction in directions]
        _add_curves(group, {"band_low": np.nan, "band_high": np.nan}, bands, runner)
    _add_models(group, variable, directions)
    if is_rich and (extent := np.ptp(coords[:, :2], axis=0).max()):
        mapping = partial(sample_variogram_map, coords, scores, lag=extent / 2 / _MAP_LAGS, lags=_MAP_LAGS)
        [(x, y, values, pairs)] = runner.call(_MEASURING, [Call(None, mapping)])
        group.add("lag_x", "lag_x", x).add("lag_y", "lag_y", y)
        group.add("map", ("lag_y", "lag_x"), values).add("map_pairs", ("lag_y", "lag_x"), pairs)
    return group


def _apply(function: Callable[..., Any], *arguments: Any) -> Any:
    return function(*arguments)


def _optimized_directions(group: Group, coords: Array, model: Variogram, seed: int, runner: Runner) -> list[Direction]:
    """Choose the tolerances, and keep the penalties of all that were tried in the group."""

    def as_tasks(function: Callable[..., Any], calls: list[tuple]) -> list[Any]:
        return runner.gather("Choosing tolerances", function, [Task(_apply, call) for call in calls])

    choice = choose_tolerances(coords, model, seed=seed, mapper=as_tasks)
    group.attributes["tolerances"] = choice.chosen
    group.add("trial_lag", "trial_lag", choice.lags)
    group.add("tolerance_ratio", "tolerance_ratio", choice.tolerance_ratios)
    group.add("penalty", ("tolerance_ratio", "trial_lag"), choice.penalty)
    return choice.directions


def _given_directions(section: ExperimentalSection, frame: Frame) -> list[Direction]:
    directions, lags = list[Direction](), section.model_dump(exclude={"directions"}, exclude_none=True)
    for number, given in enumerate(section.directions or [DirectionSection(angle_tolerance=90)], 1):
        axis = principal_axes(frame.angles_from_map([given.azimuth, given.dip]))[0]
        name = "all" if given.angle_tolerance == 90 else f"azimuth {given.azimuth:g}"
        if given.dip:
            name += f", dip {given.dip:g}"
        if any(other.name == name for other in directions):
            name += f" ({number})"
        keywords = given.model_dump(exclude={"azimuth", "dip"}, exclude_none=True) | {"direction": tuple(axis.tolist())}
        directions.append(Direction(name, axis, lags | keywords))
    return directions


def _add_curves(group: Group, blanks: dict[str, float], measures: Sequence[Callable[[], Any]], runner: Runner) -> None:
    """Each measure gives one direction's columns. The shorter ones are padded with their blank."""
    found = runner.call(_MEASURING, [Call(None, measure) for measure in measures])
    for (name, blank), columns in zip(blanks.items(), zip(*found, strict=True), strict=True):
        longest = max(map(len, columns))
        padded = [np.pad(column, (0, longest - len(column)), constant_values=blank) for column in columns]
        group.add(name, ("direction", "lag"), padded)


def _add_models(group: Group, variable: Inferred, directions: list[Direction]) -> None:
    reaches = [direction.keywords["lag"] * (direction.keywords["lags"] + 0.5) for direction in directions]
    distances = np.outer(reaches, np.linspace(1e-6, 1, 80))
    lags = distances[:, :, None] * np.array([direction.axis for direction in directions])[:, None]
    group.add("model_distance", ("direction", "step"), distances)
    group.add("model", ("direction", "step"), variable.model.semivariance(lags))
    if variable.other_models:
        others = [model.semivariance(lags) for model in variable.other_models]
        group.add("other_models", ("other", "direction", "step"), others)


def _band(coords: Array, model: Variogram, stream: int, ranked: bool, direction: Direction) -> Array:
    """Give the limits within which 80 % of experimental values would lie, were the model true."""
    places = coords[some_wells(coords)]
    draws = redrawn_scores(places, model, _BAND_DRAWS, np.random.default_rng(stream), ranked=ranked)
    curves = [sample_semivariogram(places, draw, **direction.keywords).value for draw in draws]
    return np.quantile(curves, [0.1, 0.9], axis=0)
