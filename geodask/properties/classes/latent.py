"""Preparing a plurigaussian simulation: its rule, its proportions, and the inference of each latent field."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from geodask.errors import InputError, abbreviate, concerning, counted, warn
from geodask.inference.latent import LatentField, Readings, SettingPrior, infer_latent
from geodask.inference.mixtures import Mixture
from geodask.inference.posterior import SHAPES
from geodask.inference.probes import extent_and_probes
from geodask.inference.rules import likeliest_rule, touching_pairs
from geodask.inference.shapes import GivenShape, Shapes
from geodask.kriging.fields import values_at
from geodask.model.truncation import Cuts, Rule, cuts_of
from geodask.model.variogram import Variogram
from geodask.numerics.arrays import Array
from geodask.numerics.noise import for_inference
from geodask.properties.classes.curves import layer_chances
from geodask.properties.classes.drafts import Draft, Simulation, Subject
from geodask.properties.explaining.partners import given_correlations, label_of, secondary_term, spread_outward
from geodask.properties.inferring.priors import shape_prior
from geodask.simulation.method import Problem
from geodask.simulation.plurigaussian import Plurigaussian

MOST_CELLS, _FEW_CELLS, _CELLS_FOR_A_MIXTURE = 10_000, 20, 200_000
# The deviations of the logarithm of a share, and of the level. An analogue's are about those of 20 wells.
_UNKNOWN, _FROM_AN_ANALOGUE, _KNOWN = (1.2, 1.0), (0.2, 0.2), (0.0, 0.0)
_SLOPE_DEVIATION, _LARGEST_CORRELATION = 0.8, 0.97
_LEAST_SHARE, _RULED_OUT, _LEAST_NUGGET = 1e-5, 0.005, 0.002
_Inference = tuple[Callable[[LatentField], LatentField], LatentField]


def draft_plurigaussian(subject: Subject) -> Draft:
    variable, grid = subject.variable, subject.tiling.domain.grid
    if len(subject.cells) > MOST_CELLS:
        raise InputError(
            f"plurigaussian takes at most {MOST_CELLS:,} cells with samples, and there are {len(subject.cells):,}. "
            'Use thicker layers, or method = "sis".'
        )
    with concerning("probability_maps"):
        maps = _probability_maps(subject)
    with concerning("correlate_with"):
        secondaries, slopes = _secondaries(subject)
    shares, deviations = _shares(subject, maps)
    rule = _rule(subject, shares)
    is_stated = maps is not None or variable.section.proportions
    if maps is None and variable.section.by_layer:
        curves = layer_chances(subject.cells, subject.classes, grid.box.counts[2], shares, rule)
        maps = None if curves is None else curves[:, :, None, None].astype(np.float32)
    extent, probes = extent_and_probes(subject.tiling.domain)
    mixture, inferences = _mixture(subject, secondaries), list[_Inference]()
    for number, cuts in enumerate(cuts_of(rule)):
        random = for_inference(variable.name, "latent", number)
        prior = SettingPrior(cuts, cuts.summed(shares), *deviations, slopes * [number == 0, 1], mixture)
        readings = _readings(subject, cuts, prior, secondaries, maps)
        shuffled = readings.take(random.permutation(len(readings.cells)))
        unknown = LatentField(prior, shuffled, grid.steps, [], np.empty(0))
        shapes = _shapes(subject, number, len(cuts_of(rule)), extent)
        count = variable.section.variogram_uncertainty or SHAPES
        inferences.append((partial(infer_latent, shapes, probes=probes, count=count, random=random), unknown))

    def finish(found: list[Any]) -> Simulation:
        latents = [latent for step in found for latent in step]
        problem = Problem(grid, latents[0].models[0], subject.cells, subject.tiling.tile)
        method = Plurigaussian(problem, rule, latents, secondaries, maps)
        return Simulation(method, shares if is_stated else subject.sampled_shares())

    both_follow_secondaries = slopes[:, 1].any()
    steps = [inferences] if both_follow_secondaries else [[each] for each in inferences]
    return Draft([partial(_infer_in_turn, step) for step in steps], finish)


def _infer_in_turn(inferences: list[_Inference]) -> list[LatentField]:
    latents: list[LatentField] = []
    for infer, unknown in inferences:
        latents.append(infer(unknown.within_bands_of(latents[0]) if latents else unknown))
    return latents


def _mixture(subject: Subject, secondaries: list[Array]) -> Mixture | None:
    if not secondaries:
        return None
    cells = subject.tiling.domain.some_cells(_CELLS_FOR_A_MIXTURE)
    return Mixture.of(np.column_stack([values_at(values, cells) for values in secondaries]))


def _from_the_wells(subject: Subject) -> Array:
    """The posterior's likelihood uses the wells again, so with few cells its prior goes only halfway to them."""
    if subject.variable.section.histogram_uncertainty != "posterior":
        return subject.sampled_shares()
    # One more well, with all the categories, gives those that were missed a chance.
    counts = subject.sampled_shares() * len(np.unique(subject.cells[:, :2], axis=0)) + 1 / subject.count
    tempered = counts ** (1 - 0.5 * _FEW_CELLS / max(len(subject.cells), _FEW_CELLS))
    return tempered / tempered.sum()


def _shares(subject: Subject, maps: Array | None) -> tuple[Array, tuple[float, float]]:
    """Give the shares of the categories, or the middle of their prior, and its deviations."""
    is_drawn = subject.variable.section.histogram_uncertainty == "posterior"
    given = subject.given_shares()
    if maps is not None:
        given = np.array([subject.tiling.domain.active_values(each).mean(dtype=float) for each in maps])
    shares = np.maximum(_from_the_wells(subject) if given is None else given, _LEAST_SHARE)
    if not is_drawn:
        return shares / shares.sum(), _KNOWN
    maps_fix_all = len(subject.variable.probability_maps) + 1 >= subject.count  # the last category takes the rest
    is_analogue = bool(subject.variable.section.proportions) or maps_fix_all
    return shares / shares.sum(), _FROM_AN_ANALOGUE if is_analogue else _UNKNOWN


def _probability_maps(subject: Subject) -> Array | None:
    """Give (class, z, y, x). The categories that have no map share what is left as they share the whole."""
    variable, domain = subject.variable, subject.tiling.domain
    if not variable.probability_maps:
        return None
    given = {_class_of(subject, category): values for category, values in variable.probability_maps.items()}
    if len(given) < len(variable.probability_maps):
        raise InputError("one category has two maps, by its code and by its name. Remove one.")
    total = sum(given.values(), np.zeros((1, 1, 1)))
    lowest = min(domain.active_values(values).min() for values in given.values())
    sums = domain.active_values(total)
    if lowest < 0 or sums.max() > 1.01 or (len(given) == subject.count and sums.min() < 0.99):
        raise InputError(
            f"the maps go down to {lowest:.3g}, and add up to between {sums.min():.3g} and {sums.max():.3g}. "
            "Give fractions from 0 to 1, which add up to 1 at most, and to 1 if every category has a map."
        )
    shares = subject.given_shares()
    weights = (_from_the_wells(subject) if shares is None else shares) + _LEAST_SHARE
    left = np.maximum(1 - total, 0) / (np.delete(weights, list(given)).sum() or 1.0)
    chances = [
        np.broadcast_to(given.get(number, left * weights[number]), total.shape) for number in range(subject.count)
    ]
    maps = np.maximum(np.array(chances, dtype=np.float32), np.float32(_LEAST_SHARE))
    return _agreeing_with_the_wells(subject, maps)


def _agreeing_with_the_wells(subject: Subject, maps: Array) -> Array:
    """A well that its map rules out would need a huge score, which would spread over the field."""
    domain = subject.tiling.domain if maps.shape[1] > 1 else subject.tiling.domain.areal()
    if (active := domain.active(domain.grid.box)) is not None:
        maps = np.array([spread_outward(each, active, domain) for each in maps])
    x, y, z = np.clip(subject.cells, 0, np.array(maps.shape[:0:-1]) - 1).T
    if np.any(ruled_out := maps[subject.classes, z, y, x] < _RULED_OUT):
        warn(
            f"the wells show a category in {counted(ruled_out.sum(), 'cell')} where its map all but rules it out. "
            "The map is not used there: check it."
        )
        usual = np.array([domain.active_values(each).mean() for each in maps]) + _RULED_OUT
        maps[:, z[ruled_out], y[ruled_out], x[ruled_out]] = usual[:, None]
    return maps


def _secondaries(subject: Subject) -> tuple[list[Array], Array]:
    """Give the grids, made uncorrelated, and the prior of the slope of each on the first field."""
    variable, entries = (
        subject.variable,
        [each for each in subject.variable.section.partners if not isinstance(each, str)],
    )
    if variable.section.parents:
        raise InputError("categories follow grids, such as seismic, and no other variable. Give a { path }.")
    if entries and variable.probability_maps:
        raise InputError("probability_maps are mostly made from the same seismic, which would count twice. Keep one.")
    given = given_correlations(variable.section)
    if None in given and not len(subject.cells):
        raise InputError("without samples, give correlation too.")
    grids = [
        secondary_term(label_of(e), values, variable).values
        for e, values in zip(entries, variable.secondaries, strict=True)
    ]
    whitening = np.eye(len(grids))
    if len(grids) > 1:
        cells = subject.tiling.domain.some_cells(20_000)
        among = np.corrcoef([values_at(values, cells) for values in grids])
        regularized = 0.999 * among + 0.001 * np.eye(len(grids))  # two equal grids would make it singular
        whitening = np.linalg.inv(np.linalg.cholesky(regularized))
        grids = list(np.tensordot(whitening.astype(np.float32), np.broadcast_arrays(*grids), 1))
    if None in given:
        return grids, np.tile([0.0, _SLOPE_DEVIATION], (len(given), 1))
    correlations = whitening @ np.array(given, dtype=float)
    if (explained := correlations @ correlations) > _LARGEST_CORRELATION**2:
        raise InputError(f"together these correlations come to more than {_LARGEST_CORRELATION}. Lower them.")
    return grids, np.column_stack([correlations / np.sqrt(1 - explained), np.zeros(len(given))])


def _class_of(subject: Subject, category: int | str) -> int:
    return int(np.searchsorted(subject.edges, subject.variable.code_of(category)))


def _rule(subject: Subject, shares: Array) -> Rule:
    section = subject.variable.section
    if not section.rule:
        if section.correlation is not None and subject.count > 2:
            raise InputError(
                "correlation is with the first latent field, so say in rule which categories lie along it."
            )
        if len(section.variograms or ()) > 1:
            raise InputError(
                "variograms gives each latent field its own, so say in rule which categories each one splits."
            )
        contacts = np.zeros((subject.count, subject.count))
        pairs = touching_pairs(subject.cells, subject.tiling.domain.grid.steps)
        np.add.at(contacts, tuple(subject.classes[pairs].T), 1)
        return likeliest_rule(contacts, np.maximum(shares, 1e-3))
    with concerning("rule"):
        bands = [band if isinstance(band, list) else [band] for band in section.rule]
        rule = tuple(tuple(_class_of(subject, category) for category in band) for band in bands)
        if sorted(np.concatenate(rule)) != list(range(subject.count)) or len(rule) < 2:
            listed = abbreviate(map(subject.variable.name_of, subject.edges), 32)
            raise InputError(f"it needs two entries or more, and each of {listed} once; found {section.rule}.")
    return rule


def _readings(
    subject: Subject, cuts: Cuts, prior: SettingPrior, secondaries: list[Array], maps: Array | None
) -> Readings:
    intervals = cuts.interval_of(subject.classes)
    cells = subject.cells[intervals >= 0]
    at_cells = np.reshape([values_at(values, cells) for values in secondaries], (len(secondaries), len(cells))).T
    odds = None if maps is None else prior.odds(np.array([values_at(each, cells) for each in maps]))
    return Readings(cells, intervals[intervals >= 0], at_cells, odds)


def _shapes(subject: Subject, number: int, fields: int, extent: Array) -> Shapes:
    variable, section = subject.variable, subject.variable.section
    if not variable.class_models:
        if not (len(subject.cells) or section.prior):
            raise InputError("variogram: there are no samples to infer it from. Give the latent field's model.")
        if not section.by_layer:
            raise InputError("by_layer = false goes with a given variogram. Give one, or remove it.")
        return shape_prior(variable, extent)
    if section.prior:
        raise InputError('prior: ranges go with variogram = "auto". Remove them, or the variogram.')
    if len(variable.class_models) not in (1, fields):
        raise InputError(f"variograms needs one model for each latent field, and this rule has {fields}.")
    model = variable.class_models[number % len(variable.class_models)]
    if len(subject.cells) and model.nugget < _LEAST_NUGGET:  # or a smooth model's chains would stand still
        model = Variogram(_LEAST_NUGGET, model.scaled((1 - _LEAST_NUGGET) / (1 - model.nugget)).structures)
    is_layered = section.by_layer and len(subject.cells) and subject.tiling.domain.grid.box.counts[2] > 1
    return GivenShape(model, float(extent[2]) if is_layered else None)
