"""Variables that are drawn together, and the model of what each one's parents leave of it."""

from collections.abc import Mapping

import numpy as np

from geodask.errors import warn
from geodask.model.variogram import Variogram
from geodask.properties.steps import Inferred
from geodask.simulation.terms import Parent
from geodask.uncertainty.correlation import (
    LARGEST_CORRELATION,
    residual_model,
)


def residual_of(variable: Inferred, model: Variogram, variables: Mapping[str, Inferred]) -> Variogram:
    """Give the model of the residual, from one of the scores, where the coefficients are known."""
    if not variable.terms:
        return model
    left = model
    for term, coefficient in zip(variable.terms, variable.coefficients, strict=True):
        if isinstance(term, Parent):
            parent = variables[term.label].model
            most = LARGEST_CORRELATION * np.sqrt(left.sill / parent.sill)
            left, stray = residual_model(left, parent, float(np.clip(coefficient, -most, most)))
            if stray > 0.1 and model is variable.model:
                warn(
                    "correlate_with: variables this correlated must have more alike variograms: this one's will be "
                    f"off by up to {stray:.0%} of its sill, toward that of {term.label}."
                )
    return left.scaled(model.sill * (1 - variable.explained) / left.sill)


def families_of(variables: Mapping[str, Inferred]) -> list[dict[str, Inferred]]:
    """Group the variables that have a Gaussian field by the parents that join them, and keep their order."""
    label = {name: name for name in variables}
    for name in label:
        for parent in [t.label for t in variables[name].terms if isinstance(t, Parent) and t.label in label]:
            joined, kept = label[name], label[parent]
            label |= {other: kept for other in label if label[other] == joined}
    return [{n: variables[n] for n in label if label[n] == family} for family in dict.fromkeys(label.values())]
