"""Preparing a variable for simulation on points, where the samples keep their true positions."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from geodask.errors import InputError
from geodask.inputs.validation import validate
from geodask.kriging.fields import relative_to
from geodask.kriging.stability import stabilize
from geodask.kriging.systems import MOST_NEIGHBOURS
from geodask.model.variogram import Variogram
from geodask.numerics.arrays import Array
from geodask.numerics.noise import generator, stream_key
from geodask.properties.estimates.builder import build_search
from geodask.properties.keys.kriging import KrigingSection
from geodask.properties.steps import Inferred
from geodask.simulation.lu import DenseSampler
from geodask.simulation.points import PointField, PointSampler
from geodask.simulation.sequence import PointSequence

PLUG_INS = ("faults", "path", "local_distribution", "sampler")
_DEFAULT_NEIGHBOURS = 48


def build_point_field(variable: Inferred, targets: Array, seed: int, faults: Sequence = (), **parts: Any) -> PointField:
    section, posterior = variable.section, variable.posterior
    if section.method not in ("lu", "sgs") or (section.method == "lu" and (parts or len(faults))):
        raise InputError('on points, use method="lu", or "sgs", which alone takes faults and parts of your own.')
    is_resampled = not posterior and (section.histogram_uncertainty != "none" or variable.other_models)
    if is_resampled or section.match_histogram or section.kriging:
        raise InputError(
            'variogram_uncertainty, match_histogram, kriging and any histogram_uncertainty but "posterior" need a Grid.'
        )
    models = posterior.models if posterior else [stabilize(variable.model, variable.samples.coords, variable.scores)]
    makers = [partial(_sampler, variable, model, targets, seed, faults, parts) for model in models]
    field = PointField(list(makers), variable.transform, stream_key(seed, variable.name), variable.scores, posterior)
    field.sampler(0)  # so that bad input is refused now
    return field


def _sampler(
    variable: Inferred, model: Variogram, targets: Array, seed: int, faults: Sequence, parts: dict[str, Any]
) -> PointSampler:
    section, origin = variable.section, targets.min(axis=0)
    known, points = relative_to(origin, variable.samples.coords), relative_to(origin, targets)
    if section.method == "lu":
        return DenseSampler(model, known, points)
    count = len(known) + len(points) if section.neighbours == "all" else section.neighbours or _DEFAULT_NEIGHBOURS
    if min(count, len(known) + len(points)) > MOST_NEIGHBOURS:
        raise InputError(f'sgs takes at most {MOST_NEIGHBOURS} neighbours. For all, use method="lu".')
    keys = validate(KrigingSection, {"faults": [np.asarray(line).tolist() for line in faults]}, lambda _: "")
    search = partial(build_search, keys, model=model, neighbours=count, origin=origin)
    return PointSequence(model, known, points, search, generator(seed, variable.name, "path"), **parts)
