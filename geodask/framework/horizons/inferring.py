"""The posterior of a horizon's error, where the study does not state it."""

from dataclasses import replace

import numpy as np

from geodask.inference.likelihood import evidence_under
from geodask.inference.posterior import SHAPES, Posterior, draw_shapes
from geodask.inference.regression import Evidence, RegressionPrior
from geodask.inference.shapes import Normal, ShapePrior
from geodask.model.variogram import Exponential, Variogram
from geodask.numerics.arrays import Array
from geodask.numerics.noise import for_inference
from geodask.simulation.increments import Increment

_DOUBT = 0.5  # of the logarithm of a usual error: four surfaces in five have between half and twice as much


def inferred(
    unknown: Increment,
    shapes: ShapePrior,
    spread: float,
    points: Array,
    observed: Array,
    probes: Array,
    number: int,
    stream: int,
) -> Increment:
    """Infer the level, the scale and the variogram from misties or thicknesses. `spread` is the prior's scale."""
    prior = RegressionPrior(np.zeros(1), np.array([100 * spread]), Normal(np.log(spread), 1.0))
    jitter = 1e-3 * spread * np.cos(np.arange(len(points)))  # picks that all agree would leave no variance at all
    columns = np.column_stack([np.ones(len(points)), observed - observed.mean() + jitter])
    models = draw_shapes(shapes, prior, points, columns, probes, SHAPES, for_inference("horizon", number)).models
    evidence = [evidence_under(model, points, columns) for model in models]
    posterior = Posterior.of(models, evidence, prior, np.zeros(1), stream)
    return replace(unknown, models=[_without_nugget(model) for model in models], has_level=True, posterior=posterior)


def with_a_usual_error(unknown: Increment, usual: float, points: Array, misties: Array, stream: int) -> Increment:
    """A surface fits the picks that it was tied to whatever its error. Only the others, given those, tell the scale."""
    evidence = Evidence(np.zeros((1, 2, 2)), np.zeros(1), 0)
    if misties.any():
        rough = Variogram(0.02, unknown.models[0].structures)  # a fault between two picks is no sign of a vast error
        evidence = evidence_under(rough, points, np.column_stack([np.ones(len(points)), misties]))
    prior = RegressionPrior(np.zeros(1), np.zeros(1), Normal(np.log(usual), _DOUBT))
    evidence = evidence._replace(samples=int(np.count_nonzero(misties)))
    return replace(unknown, posterior=Posterior.of(list(unknown.models), [evidence], prior, np.zeros(1), stream))


def _without_nugget(model: Variogram) -> Variogram:
    """A horizon is continuous, so the nugget becomes a rough part with a short range."""
    length = float(min(structure.ranges[:2].mean() for structure in model.structures)) / 4
    return Variogram(0, [*model.structures, Exponential(model.nugget, length)])
