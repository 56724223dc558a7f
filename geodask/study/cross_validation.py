"""Setting up the cross-validation of a kriged or a simulated variable."""

from dataclasses import replace

import numpy as np

from geodask.errors import collected_warnings
from geodask.kriging.estimators import Kriging, Targets
from geodask.kriging.fields import Validation
from geodask.kriging.systems import MOST_NEIGHBOURS
from geodask.model.transforms import Shift
from geodask.study.kriging import EstimatorBuilder, KrigingData
from geodask.study.schema import KrigingSection
from geodask.study.variables import Variable

_NEIGHBOURS, _MOST_VALIDATED = 64, 2000


def validation_of(builder: EstimatorBuilder, *, whole_wells: bool) -> Validation | None:
    """Of points, and of the logarithms where those are kriged. None where no sample is estimated as such."""
    if builder.keys.type == "random" or builder.data.block_averages is not None or len(builder.values) < 3:
        return None
    section, count = builder.variable.section, len(builder.values)
    neighbours = min(section.neighbours if isinstance(section.neighbours, int) else _NEIGHBOURS, MOST_NEIGHBOURS)
    section = section.model_copy(
        update={
            "kriging": builder.keys.model_copy(update={"block": False}),
            "neighbours": count if count <= 150 and not isinstance(section.neighbours, int) else neighbours,
        }
    )
    estimator = replace(builder, variable=replace(builder.variable, section=section)).build()
    if isinstance(estimator, Kriging):
        estimator = replace(estimator, lognormal_mean=None)
    groups = np.arange(count)
    if whole_wells:
        groups = (
            np.unique(builder.points[:, :2], axis=0, return_inverse=True)[1]
            if builder.data.wells is None
            else builder.data.wells
        )
    chosen = slice(None, None, -(-count // _MOST_VALIDATED))
    return Validation(
        estimator,
        Targets(builder.points, builder.data.secondary, (groups, groups)).take(chosen),
        builder.values[chosen],
    )


def validate_scores(variable: Variable) -> Validation | None:
    """Of a simulated variable: simple kriging of its scores, a well at a time."""
    section = variable.section.model_copy(
        update={"kriging": KrigingSection(type="simple", mean=0.0), "neighbours": 32, "mean": None}
    )
    scores = replace(
        variable, section=section, transform=Shift(), samples=replace(variable.samples, values=variable.residuals)
    )
    with collected_warnings():  # the simulation has given them already
        builder = EstimatorBuilder(
            scores, KrigingData(np.empty((len(scores.samples), 0))), scores.samples.coords.min(axis=0)
        )
        return validation_of(builder, whole_wells=True)
