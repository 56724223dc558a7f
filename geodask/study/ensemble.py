"""Putting the fields of a study's simulated variables together, in the order in which they are drawn."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from geodask.errors import concerning
from geodask.model.tiling import Tiling
from geodask.model.variogram import Variogram
from geodask.numerics.arrays import Array
from geodask.simulation.class_fields import ClassField, FaciesMosaic
from geodask.simulation.field import Field
from geodask.study.classes import build_class_field
from geodask.study.facies import facies_of, split_by_facies
from geodask.study.families import Link, link_families
from geodask.study.fields import build_fields
from geodask.study.resampling import Uncertainties
from geodask.study.variables import Variable
from geodask.study.variograms import is_fitted


@dataclass
class Ensemble:
    families: list[dict[str, Link]] = field(default_factory=list)
    uncertainties: Uncertainties = field(default_factory=Uncertainties)
    fields: dict[str, Field] = field(default_factory=dict)  # with the facies' parts, which are not stored
    fitted_parts: dict[str, Variogram] = field(default_factory=dict)


def build_ensemble(
    variables: Mapping[str, Variable],
    images: Mapping[str, Array],
    tiling: Tiling | None,
    seed: int,
    *,
    in_study: bool = True,
) -> Ensemble:
    """Variables that are not simulated still get the uncertainty of their mean."""
    ensemble, linked, mosaics, classes = Ensemble(), dict(variables), {}, dict[str, ClassField]()
    for name, variable in variables.items():
        if tiling and variable.section.has_classes and variable.section.method != "kriging":
            with concerning(f"variables.{name}" if in_study else None):
                classes[name] = build_class_field(variable, tiling.in_dimensions(variable.ndim), seed, images.get(name))
    for name, variable in variables.items():
        if tiling and variable.section.within:
            with concerning(f"variables.{name}"):
                facies = classes[facies_of(variable, variables).name]
                assert facies.codes is not None
                parts = split_by_facies(
                    variable, variables, facies.codes, tiling.in_dimensions(variable.ndim).domain, seed
                )
            ensemble.fitted_parts |= {
                key: part.model for key, part in parts.items() if is_fitted(part.section.variogram)
            }
            mosaics[name] = FaciesMosaic(name, facies, dict(zip(facies.codes.tolist(), parts, strict=True)))
            whole = variable.section.model_copy(
                update={"correlate_with": None, "correlation": None, "histogram_uncertainty": "none"}
            )
            linked |= {name: replace(variable, section=whole), **parts}
    ensemble.fields |= classes
    ensemble.families = link_families(linked)
    for links in ensemble.families:
        ensemble.uncertainties.add_family(links, seed)
        first = next(iter(links.values())).variable
        if tiling and first.section.is_gaussian and not first.section.within:
            ensemble.fields |= build_fields(
                links, ensemble.uncertainties.histograms, tiling.in_dimensions(first.ndim), seed, in_study=in_study
            )
    ensemble.fields |= mosaics
    return ensemble
