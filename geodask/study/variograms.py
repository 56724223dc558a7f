"""A variable's variogram: as given, or fitted to its scores; and the other models that the samples allow."""

import numpy as np

from geodask.errors import InputError
from geodask.model.variogram import Variogram, principal_axes
from geodask.numerics.arrays import Array
from geodask.study.models import build_variogram
from geodask.study.schema import DirectionSection, ExperimentalSection, VariogramSection
from geodask.uncertainty.variograms import redrawn_scores, some_wells
from geodask.variography.automatic import Direction, Template, fit_samples, refit


def is_fitted(section: VariogramSection | str) -> bool:
    return isinstance(section, str) or section.fit


def resolve_variogram(
    section: VariogramSection | str, coords: Array, scores: Array, sill: float | None, seed: int
) -> Variogram:
    """`sill` is the variance that the scores are known to have, if any."""
    if isinstance(section, VariogramSection) and not section.fit:
        return build_variogram(section, coords.shape[1])
    if not len(scores):
        raise InputError(
            "there are no samples to fit it to. Give a model, such as "
            '{ structures = [{ model = "spherical", sill = 1, range = 500 }] }.'
        )
    return fit_samples(coords, scores, sill=sill, template=_template(section), seed=seed)


def _template(section: VariogramSection | str) -> Template:
    """What a fit must leave as it is."""
    if isinstance(section, str) or not section.fit:
        return Template()
    nuggets = [given.sill for given in section.structures if given.model == "nugget"]
    structures = [given.model_dump(exclude_defaults=True) for given in section.structures if given.model != "nugget"]
    return Template(nuggets[0] if nuggets else section.nugget, tuple(structures))


def other_models(
    section: VariogramSection | str,
    model: Variogram,
    coords: Array,
    count: int,
    random: np.random.Generator,
    *,
    ranked: bool,
) -> list[Variogram]:
    """Fits to spatial-bootstrap draws of the model."""
    if not len(coords):
        raise InputError("variogram_uncertainty needs samples. Remove it.")
    places = coords[some_wells(coords)]
    return [
        refit(places, scores, model, template=_template(section))
        for scores in redrawn_scores(places, model, count, random, ranked=ranked)
    ]


def given_directions(section: ExperimentalSection) -> list[Direction]:
    directions, lags = list[Direction](), section.model_dump(exclude={"directions"}, exclude_none=True)
    for number, given in enumerate(section.directions or [DirectionSection(angle_tolerance=90)], 1):
        axis = principal_axes((given.azimuth, given.dip))[0]
        name = "all" if given.angle_tolerance == 90 else f"azimuth {given.azimuth:g}"
        name += f", dip {given.dip:g}" * bool(given.dip)
        name += f" ({number})" * any(other.name == name for other in directions)
        keywords = given.model_dump(exclude={"azimuth", "dip"}, exclude_none=True) | {"direction": tuple(axis.tolist())}
        directions.append(Direction(name, axis, lags | keywords))
    return directions
