"""A variable's variogram: as given, or fitted to its scores; and the other models that the samples allow."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from geodask.engine.runner import Call, Runner
from geodask.errors import InputError, concerning, warn
from geodask.kriging.stability import stabilize
from geodask.model.transforms import NormalScore
from geodask.model.variogram import Variogram
from geodask.numerics.arrays import Array
from geodask.numerics.noise import generator
from geodask.properties.blocking.samples import indicators_of, is_well_seen, most_even, standardized
from geodask.properties.keys.variograms import VariogramSection
from geodask.properties.models import build_variogram, is_fitted
from geodask.properties.steps import Explained, Inferred
from geodask.uncertainty.variograms import redrawn_scores, some_wells
from geodask.variography.automatic import fit_samples, refit
from geodask.variography.fitting import Template


def with_models(explained: Mapping[str, Explained], runner: Runner, seed: int) -> dict[str, Inferred]:
    """Give the variables with their models. Each fit is a task."""
    variables = {name: Inferred.of(variable) for name, variable in explained.items()}
    models: dict[str, list[Variogram]] = {name: [] for name in variables}
    fits: dict[tuple[str, int], Call] = {}
    for name, variable in variables.items():
        subject = f"{variable.key}: variogram" if variable.key else "variogram"
        sill = 1.0 if variable.section.has_classes or _is_ranked(variable) else None
        for number, section in enumerate(_sections(variable)):
            resolve = partial(_resolve, section, _to_be_fitted(variable, number), sill, seed)
            if is_fitted(section):
                fits[name, number] = Call(subject, resolve)
            with concerning(subject):
                models[name].append(variable.model if is_fitted(section) else resolve())
    for (name, number), model in zip(fits, runner.call("Fitting variograms", list(fits.values())), strict=True):
        models[name][number] = model
    modelled = {}
    for name, variable in variables.items():
        with concerning(variable.key):
            attach = _with_class_models if variable.section.has_classes else _with_model
            modelled[name] = attach(variable, models[name])
    return _with_other_models(modelled, runner, seed)


def has_drawn_variogram(variable: Inferred) -> bool:
    """Tell whether its variograms are drawn from their posterior, so that none is fitted here."""
    section = variable.section
    is_inferred = section.histogram_uncertainty == "posterior" or section.method == "plurigaussian"
    return bool(is_inferred and section.variogram == "auto" and not section.variograms and section.method != "snesim")


def _has_model_for_each_class(variable: Inferred) -> bool:
    section = variable.section
    if not section.has_classes or section.method == "plurigaussian":
        return False
    return bool(section.variograms) or (
        section.is_categorical and is_fitted(section.variogram) and len(indicators_of(variable)) > 2
    )


def _to_be_fitted(variable: Inferred, number: int) -> list[tuple[Array, Array]]:
    """Give the positions and scores for one of its models, and then those that it borrows if it cannot be fitted."""
    own = variable.samples.coords, variable.residuals
    if _has_model_for_each_class(variable) and is_well_seen(flags := indicators_of(variable)[number]):
        return [(variable.samples.coords, standardized(flags)), own]
    return [own]


def _is_ranked(variable: Inferred) -> bool:
    return isinstance(variable.transform, NormalScore)


def _sections(variable: Inferred) -> list[VariogramSection | str]:
    """Give the keys of each model that the variable needs."""
    section = variable.section
    with concerning(variable.key):
        if section.experimental and variable.ndim == 2 and any(d.dip for d in section.experimental.directions):
            raise InputError("experimental: a direction has a dip, but the samples lie in a plane. Remove it.")
        if section.method == "snesim" or has_drawn_variogram(variable) or variable.is_one_category:
            return []
        if section.method == "plurigaussian":
            if any(map(is_fitted, given := section.stated_variograms)):
                raise InputError('a latent field cannot be fitted. Give its whole model, or variogram = "auto".')
            return list(given)
        is_uniform = section.is_categorical and len(np.unique(variable.samples.values)) == 1
        if is_uniform and is_fitted(section.variogram) and not section.variograms:
            raise InputError('variogram: the samples are all of one category. Give a model, or use "plurigaussian".')
        if not _has_model_for_each_class(variable):
            return [section.variogram]
        if not section.variograms:
            return [section.variogram] * len(indicators_of(variable))
        if len(section.variograms) != (count := len(indicators_of(variable))):
            raise InputError(f"variograms needs {count} models, one for each category or threshold, in rising order.")
    return list(section.variograms)


def _with_model(variable: Inferred, models: list[Variogram]) -> Inferred:
    if not models:
        return variable
    [model] = models
    if not model.is_bounded and variable.section.method != "kriging":
        raise InputError(
            "variogram: a power model has no sill, so it cannot be simulated. Use a model with a long range."
        )
    if _is_ranked(variable) and not variable.section.is_inferred and not 0.8 <= model.sill <= 1.25:
        warn(
            f"the variogram's nugget and sills add up to {model.sill:g}, but normal scores have a variance of "
            '1, so the histogram will not be reproduced. Scale them to add up to 1, or set transform = "none".'
        )
    return replace(variable, model=model)


def _with_class_models(variable: Inferred, models: list[Variogram]) -> Inferred:
    """Scale the models to a sill of 1. The variable's `model` is that of its most even indicator, as its scores are."""
    if not models:
        return variable
    if not all(model.is_bounded for model in models):
        raise InputError(
            "variogram: indicators have a sill, and a power model has none. Use a model with a long range."
        )
    if variable.section.method == "plurigaussian":
        return replace(variable, class_models=[model.scaled(1 / model.sill) for model in models])
    models = [stabilize(model.scaled(1 / model.sill), variable.samples.coords, variable.scores) for model in models]
    return replace(variable, model=models[most_even(indicators_of(variable)) % len(models)], class_models=models)


def _with_other_models(variables: dict[str, Inferred], runner: Runner, seed: int) -> dict[str, Inferred]:
    """Under `variogram_uncertainty`, more models are fitted to spatial-bootstrap draws of the first."""
    refits = {name: _refits(variable, seed) for name, variable in variables.items()}
    fitted = iter(runner.call("Fitting variograms", [call for calls in refits.values() for call in calls]))
    return {name: replace(variables[name], other_models=[next(fitted) for _ in refits[name]]) for name in variables}


def _refits(variable: Inferred, seed: int) -> list[Call]:
    if not (count := variable.section.variogram_uncertainty) or has_drawn_variogram(variable):
        return []
    if variable.section.has_classes:
        raise InputError(f'{variable.key}: variogram_uncertainty goes with variogram = "auto" here. Remove one.')
    if not len(variable.samples):
        with concerning(variable.key):
            raise InputError("variogram_uncertainty needs samples. Remove it.")
    places = variable.samples.coords[some_wells(variable.samples.coords)]
    template = _template(variable.section.variogram)
    random = generator(seed, variable.name, "variograms")
    draws = redrawn_scores(places, variable.model, count, random, ranked=_is_ranked(variable))
    return [Call(variable.key, partial(refit, places, scores, variable.model, template=template)) for scores in draws]


def _resolve(
    section: VariogramSection | str, sources: list[tuple[Array, Array]], sill: float | None, seed: int
) -> Variogram:
    """Build the given model, or fit one to the first of `sources` that allows it.

    `sill` is the variance that the scores are known to have, if any.
    """
    if len(sources) > 1:
        with suppress(InputError):
            return _resolve(section, sources[:1], sill, seed)
    coords, scores = sources[-1]
    if isinstance(section, VariogramSection) and not section.fit:
        return build_variogram(section, coords.shape[1])
    if not len(scores):
        raise InputError(
            "there are no samples to fit it to. Give a model, such as "
            '{ structures = [{ model = "spherical", sill = 1, range = 500 }] }.'
        )
    return fit_samples(coords, scores, sill=sill, template=_template(section), seed=seed)


def _template(section: VariogramSection | str) -> Template:
    """Give what a fit must leave as it is."""
    if isinstance(section, str) or not section.fit:
        return Template()
    nuggets = [given.sill for given in section.structures if given.model == "nugget"]
    structures = [given.model_dump(exclude_defaults=True) for given in section.structures if given.model != "nugget"]
    nuggets += [] if section.nugget is None else [section.nugget]
    given_parts = [part for part in nuggets if part is not None]
    is_fixed = bool(nuggets) and len(given_parts) == len(nuggets)
    return Template(sum(given_parts) if is_fixed else None, tuple(structures))
