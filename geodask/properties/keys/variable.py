"""A variable's own keys."""

import re
from collections.abc import Callable
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field, WrapValidator, field_serializer, field_validator

from geodask.inputs.keys import (
    Category,
    Count,
    DataSection,
    GridFileSection,
    Number,
    Numbers,
    OneOf,
    Pair,
    Scalar,
    Section,
    Sizes,
    Whole,
    key,
)
from geodask.numerics.arrays import Array
from geodask.properties.keys.kriging import KrigingSection
from geodask.properties.keys.uncertainty import MeanUncertaintySection, PriorSection
from geodask.properties.keys.variograms import ExperimentalSection, VariogramKey, VariogramSection


class DeclusteringSection(Section):
    column: str | None = key("A column of weights.", None)
    cell_size: Sizes | None = key("Cell declustering with this size: one number, or one for each axis.", None)


def _codes_as_text(names: Any) -> Any:
    return {str(code): name for code, name in names.items()} if isinstance(names, dict) else names


def _named_codes(names: dict[str, str]) -> dict[str, str]:
    if not all(re.fullmatch(r"0|-?[1-9]\d{0,6}", code) and name.strip() for code, name in names.items()):
        raise ValueError('expected a whole number and a name in each entry, as in { 1 = "sand" }')
    if len({"".join(name.split()).casefold() for name in names.values()}) < len(names):
        raise ValueError("expected a different name for each code")
    return names


BY_HEIGHT = "saturation_height"
Names = Annotated[dict[str, str], BeforeValidator(_codes_as_text), AfterValidator(_named_codes)]
Mean = Annotated[Number | GridFileSection, OneOf()]
Declustering = Annotated[Literal["none", "cell", "polygonal"] | DeclusteringSection, OneOf()]
Neighbours = Annotated[Count | Literal["all"], OneOf()]


Band = Annotated[Whole | str | Annotated[list[Category], Field(min_length=1)], OneOf()]


PartnerKey = Annotated[str | GridFileSection, OneOf()]


Partners = Annotated[str | GridFileSection | Annotated[list[PartnerKey], Field(min_length=1)], OneOf()]


Correlation = Annotated[Number, Field(ge=-1, le=1)]


Correlations = Annotated[Correlation | list[Correlation], OneOf()]


def _none_for_false(given: Any, validate: Callable[[Any], Any]) -> Any:
    return [] if given is False else validate(given)


class CurveSection(Section):
    irreducible: Scalar = key("The Sw far above the free-water level. A fraction.")
    entry_height: Scalar = key("The height at which oil begins, in rock of 20 % porosity and 100 mD.")
    exponent: Scalar = key("Brooks and Corey's λ: how fast the mobile water falls with height.")
    porosity_exponent: Scalar | None = key("How fast the entry height falls with porosity. Left out: 0.", None)


class VariableSection(Section):
    zones: dict[str, dict[str, Any]] = key("In a field: any of the variable's keys, for one zone.", {})
    gaps: Literal["unknown", "not_net"] | None = key(
        "For a log of porosity or Sw: what the rock is where it is empty. Left out: `unknown`, but gaps that go with "
        "the rock are refused.",
        None,
    )
    column: str | None = key("The data's column. Left out: the column with the variable's name.", None)
    data: DataSection | None = key("A table of its own. Without `z`, on a 3-D grid, the variable is a surface.", None)
    unit: str = key("A label; for volumes, `m`, `ft`, `%` or `fraction`.", "")
    bounds: Pair | None = key(
        "The limits of the histogram's tails. Left out: the data's range; under `posterior`, the physical limits.", None
    )
    trim: Pair | None = key("Values below the first, or from the second up, count as missing.", None)
    thresholds: Numbers = key("Values for which the chance of exceeding them is mapped.", [])
    method: Literal[
        "spectral", "sgs", "pfield", "lu", "plurigaussian", "sis", "snesim", "kriging", "saturation_height"
    ] = key(
        "Left out: `spectral`; `plurigaussian` for net facies and a field's log of codes; `saturation_height` for a "
        "log of Sw that has a contact.",
        None,
        validate_default=True,
    )
    transform: Literal["normal_score", "log", "none", "indicator"] | None = key(
        "What is Gaussian: normal scores (the default with data), logarithms or values. `indicator`: for `pfield`.",
        None,
    )
    mean: Mean | None = key(
        "Of the values under `none` (0, or with facies the data's), or their logarithms under `log` (the data's). "
        "A file is a trend.",
        None,
    )
    declustering: Declustering = key("`none`, `cell`, `polygonal`, or a table.", "none")
    neighbours: Neighbours | None = key(
        'The nearest samples and, in sequential methods, simulated cells together. Or `"all"`.', None
    )
    categories: list[Whole] | None = key("The codes of a variable of categories. Left out: those that occur.", None)
    names: Names = key('The names of those codes: `{ 0 = "shale", 1 = "sand" }`. The column may then hold either.', {})
    variogram: VariogramKey = key('The model of the transformed values, or `"auto"` to fit one.', "auto")
    variograms: list[VariogramSection] | None = key(
        "One for each threshold, category or latent field, in place of `variogram`.", None
    )
    variogram_uncertainty: Annotated[Whole, Field(ge=2, le=64)] | None = key(
        "How many models to fit to redrawn samples, or under `posterior` to draw (16). Batches take turns.",
        None,
    )
    tolerances: Literal["default", "optimized"] | None = key(
        "Of the stored experimental variograms. Left out: optimized if the model is fitted.", None
    )
    experimental: ExperimentalSection | None = key("Their lags and directions, in place of `tolerances`.", None)
    probability_variogram: VariogramSection | None = key(
        "For `pfield`: the model of the probability field. Left out: `variogram`.", None
    )
    prior: PriorSection | None = key("For `posterior`: what an analogue says.", None)
    kriging: KrigingSection | None = key('For `method = "kriging"`.', None)
    proportions: list[Annotated[Number, Field(ge=0)]] | None = key(
        "The shares of the facies or classes; under `histogram_uncertainty`, an analogue worth 20 wells. "
        "Left out: from the samples.",
        None,
    )
    training_image: GridFileSection | None = key("For `snesim`: a grid file that states its size.", None)
    multigrids: Annotated[Count, Field(le=8)] | None = key("For `snesim`: how many. Left out: 4.", None)
    steering: Annotated[Number, Field(ge=0, le=50)] | None = key(
        "For `snesim`: how hard it is held to the proportions (8). 0 turns it off, for `sis` too.", None
    )
    rule: list[Band] | None = key(
        "For `plurigaussian`: the categories along the first field; the second splits an inner list, as in "
        "`[0, [1, 2], 3]`. Left out: from the contacts in the wells.",
        None,
    )
    probability_maps: dict[str, GridFileSection] = key(
        "For `plurigaussian`: a grid of probabilities for some categories, by code or name. The others share the rest.",
        {},
    )
    by_layer: bool = key("For `plurigaussian` with a given variogram: add layering as far as the wells show it.", True)
    correlate_with: Annotated[Partners | None, WrapValidator(_none_for_false)] = key(
        "Another variable, simulated jointly; a secondary grid, such as seismic; or a list of them. The inputs of a "
        "volume are also joined where their samples correlate, unless this is `false`.",
        None,
    )
    correlation: Correlations | None = key(
        "With each of those: of the values, or with a grid of the normal scores. Left out: from the samples.", None
    )
    within: Annotated[str | None, BeforeValidator(lambda name: "" if name is False else name)] = key(
        "A variable of categories. Each gets its own histogram. Left out: the study's facies. `false`: none.", None
    )
    curve: CurveSection | None = key("For `saturation_height`: given, in place of a fit to the logs.", None)
    curves: dict[str, CurveSection] = key("The same for some of the facies of `within`, by code or name.", {})
    permeability: str | None = key(
        "For `saturation_height`: a variable in mD. The curves then follow Leverett's J.", None
    )
    histogram_uncertainty: Literal["none", "spatial_bootstrap", "cfd", "posterior"] = key(
        "How each realization gets its own histogram or proportions. `none` is for textbook runs: ranges are too "
        "narrow. It is the default only with no samples or no grid, for kriging, `indicator` and `match_histogram`.",
        "posterior",
    )
    mean_uncertainty: MeanUncertaintySection | None = key("Compares ways to resample the data. Needs no grid.", None)
    match_histogram: bool = key("Give each realization exactly the target histogram. It narrows the range.", False)

    @field_validator("method", mode="before")
    @classmethod
    def _usual_method(cls, method: Any) -> Any:
        return "spectral" if method is None else method

    @field_serializer("method")
    def _method_as_given(self, method: str) -> str | None:
        """A method that is left to the data may come out as another than `spectral`, so a store tells them apart."""
        return method if "method" in self.model_fields_set else None

    @property
    def is_categorical(self) -> bool:
        if self.method == "sis":
            return bool(self.categories or self.names) or not self.thresholds
        return self.method in ("plurigaussian", "snesim")

    @property
    def has_classes(self) -> bool:
        is_by_indicators = self.kriging is not None and self.kriging.type == "indicator"
        return self.method in ("plurigaussian", "sis", "snesim") or self.transform == "indicator" or is_by_indicators

    @property
    def is_inferred(self) -> bool:
        """Whether its mean and variance are drawn from their posterior."""
        return self.histogram_uncertainty == "posterior" and not self.has_classes

    @property
    def is_gaussian(self) -> bool:
        return self.method != "kriging" and not self.has_classes

    def trimmed(self, values: Array) -> Array:
        """Give the values with NaN for those that `trim` counts as missing."""
        if not self.trim:
            return values
        return np.where((values < self.trim[0]) | (values >= self.trim[1]), np.nan, values)

    @property
    def partners(self) -> list[str | GridFileSection]:
        given = self.correlate_with
        return given if isinstance(given, list) else [] if given is None else [given]

    @property
    def weight_column(self) -> str | None:
        return self.declustering.column if isinstance(self.declustering, DeclusteringSection) else None

    @property
    def stated_variograms(self) -> list[VariogramKey]:
        return [*self.variograms] if self.variograms else [self.variogram]

    @property
    def parents(self) -> list[str]:
        """The variables among its partners."""
        return [partner for partner in self.partners if isinstance(partner, str)]


def with_default_uncertainty(keys: dict[str, Any], *, may_draw: bool) -> dict[str, Any]:
    """Give a variable's keys with `none` written in where it cannot take the posterior."""
    is_fixed = keys.get("method") == "kriging" or keys.get("transform") == "indicator" or keys.get("match_histogram")
    if keys.get("method") == "saturation_height" or (may_draw and not is_fixed):
        return keys
    return {"histogram_uncertainty": "none"} | keys
