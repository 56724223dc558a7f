"""Preparing the variables that are drawn as classes. The slow steps of them all are tasks side by side."""

from collections.abc import Mapping

import numpy as np

from geodask.engine.runner import Call, Runner
from geodask.errors import concerning
from geodask.model.tiling import Tiling
from geodask.model.transforms import NormalScore, chord_table
from geodask.numerics.arrays import Array
from geodask.numerics.noise import stream_key
from geodask.properties.classes.drafts import Draft, Simulation, Subject
from geodask.properties.classes.latent import draft_plurigaussian
from geodask.properties.classes.sequential import draft_pfield, draft_sis, draft_snesim
from geodask.properties.inferring.cells import conditioning_rows
from geodask.properties.inferring.variograms import has_drawn_variogram
from geodask.properties.steps import Inferred
from geodask.simulation.class_fields import KNOTS_IN_A_CLASS, ClassField, OneClass
from geodask.simulation.method import Problem

_DRAFTERS = {"plurigaussian": draft_plurigaussian, "sis": draft_sis, "snesim": draft_snesim, "pfield": draft_pfield}


def class_fields(variables: Mapping[str, Inferred], tiling: Tiling, seed: int, runner: Runner) -> dict[str, ClassField]:
    drafts, fields = {}, {}
    for name, variable in variables.items():
        if variable.section.has_classes and variable.section.method != "kriging":
            with concerning(variable.key):
                subject, values = _subject(variable, tiling, seed)
                drafter = _draft_one_class if variable.is_one_category else _DRAFTERS[variable.section.method]
                drafts[name] = subject, values, drafter(subject)
    calls = [Call(subject.variable.key, step) for subject, _, draft in drafts.values() for step in draft.steps]
    found = iter(runner.call("Inferring the facies", calls))
    for name, (subject, values, draft) in drafts.items():
        with concerning(subject.variable.key):
            fields[name] = _class_field(subject, values, draft.finish([next(found) for _ in draft.steps]))
    return fields


def _draft_one_class(subject: Subject) -> Draft:
    method = OneClass(Problem(subject.tiling.domain.grid, subject.variable.model, subject.cells))
    return Draft([], lambda _: Simulation(method, np.ones(1)))


def _subject(variable: Inferred, whole: Tiling, seed: int) -> tuple[Subject, Array]:
    """Give the variable as its method needs it, and the values of the samples that condition it."""
    assert variable.domain is not None
    tiling = whole.on(variable.domain)
    edges = np.unique(variable.section.thresholds) if variable.codes is None else variable.codes
    models = None if has_drawn_variogram(variable) else variable.class_models
    rows = conditioning_rows(variable, tiling.domain.grid, models)
    values = variable.samples.values[rows]
    classes = np.searchsorted(edges, values)
    return Subject(variable, tiling, seed, edges, variable.places[rows], classes), values


def _class_field(subject: Subject, values: Array, simulation: Simulation) -> ClassField:
    variable, codes = subject.variable, subject.variable.codes
    return ClassField(
        name=variable.name,
        method=simulation.method,
        stream=stream_key(subject.seed, variable.name),
        classes=subject.classes,
        values=values,
        shares=simulation.shares,
        codes=None if codes is None else codes.astype(np.float32),
        table=_quantile_table(variable, subject.edges) if codes is None else None,
        targets=simulation.targets,
    )


def _quantile_table(variable: Inferred, thresholds: Array) -> Array:
    """Within a class, values follow the declustered histogram."""
    histogram = variable.transform
    assert isinstance(histogram, NormalScore)
    limits = np.r_[0, np.interp(thresholds, histogram.values, histogram.probabilities), 1]
    levels = np.linspace(limits[:-1], limits[1:], KNOTS_IN_A_CLASS, axis=1)
    above = np.nextafter(thresholds.astype(np.float32), np.float32("inf"))
    quantiles = np.interp(levels, histogram.probabilities, histogram.values)
    # A threshold belongs to the class below it, also once the values are stored as float32.
    lowest, highest = np.r_[-np.inf, above][:, None], np.r_[thresholds, np.inf][:, None]
    return chord_table(np.clip(quantiles, lowest, highest).ravel())
