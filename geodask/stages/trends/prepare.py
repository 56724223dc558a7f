"""Splitting variables by facies, and joining those that are correlated into families."""

from dataclasses import dataclass, replace

from geodask.engine.context import Context
from geodask.errors import concerning
from geodask.simulation.class_fields import FaciesMosaic
from geodask.stages.samples.variable import Variable
from geodask.stages.trends.facies import facies_of, split_by_facies
from geodask.stages.trends.families import Link, link_families
from geodask.stages.variograms.prepare import with_models


@dataclass(frozen=True, eq=False)
class Trends:
    families: list[dict[str, Link]]
    parts: dict[str, Variable]  # of the variables that are within facies; they are not stored
    mosaics: dict[str, FaciesMosaic]


def prepare(context: Context) -> Trends:
    variables, tiling, seed = context["variograms"], context["grid"], context.study.seed
    parts, mosaics, linked = dict[str, Variable](), {}, dict(variables)
    for name, variable in variables.items():
        if not (tiling and variable.section.within):
            continue
        with concerning(variable.key):
            facies = context["categories"][facies_of(variable, variables).name]
            own = split_by_facies(variable, variables, facies.codes, tiling.in_dimensions(variable.ndim).domain, seed)
        mosaics[name] = FaciesMosaic(name, facies, dict(zip(facies.codes.tolist(), own, strict=True)))
        alone = {"correlate_with": None, "correlation": None, "histogram_uncertainty": "none"}
        linked[name] = replace(variable, section=variable.section.model_copy(update=alone))
        parts |= own
    parts = with_models(parts, context.runner, seed)
    return Trends(link_families(linked | parts), parts, mosaics)
