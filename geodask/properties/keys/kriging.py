"""The keys of kriging."""

from typing import Annotated, Any, Literal

from pydantic import Field, ValidationInfo, field_validator

from geodask.inputs.keys import (
    Count,
    GridFileSection,
    Number,
    Numbers,
    OneOf,
    Pair,
    Positive,
    Section,
    Sizes,
    Whole,
    key,
)
from geodask.properties.keys.variograms import StructureSection, VariogramSection

Column = Annotated[Annotated[Number, Field(ge=0)] | str, OneOf()]
KrigingType = Literal[
    "ordinary",
    "simple",
    "trend",
    "external_drift",
    "varying_mean",
    "indicator",
    "cokriging",
    "collocated",
    "principal_components",
    "random",
]


class SharedStructureSection(StructureSection):
    sill: list[list[Number]] = key("Its matrix of direct sills and cross-sills.")  # type: ignore[assignment]


class CoregionalizationSection(Section):
    nugget: list[list[Number]] | None = key(
        "A matrix with a row and a column for this variable, and then for each of `others`. Left out: 0.", None
    )
    structures: list[SharedStructureSection] = key("The nested structures, each with such a matrix.", [])


class KrigingSection(Section):
    type: KrigingType = key("The kind of kriging. `sgs` takes `simple` and `ordinary`.", "ordinary")
    mean: Number | None = key("For `simple` (left out: the declustered mean). Makes the other kinds simple too.", None)
    radius: Sizes | None = key("The search ellipsoid: one number or `[major, minor(, vertical)]`.", None)
    angles: Numbers = key("Its `[azimuth(, dip, plunge)]`.", [])
    min_samples: Count = key("With fewer in reach, there is no estimate but the known mean.", 1)
    per_octant: Count | None = key("The most samples from one octant, or quadrant in 2-D.", None)
    per_well: Count | None = key("The most samples from one well.", None)
    well: str | None = key("The column that names wells. Left out: a well is a position in plan.", None)
    faults: list[Annotated[list[Pair], Field(min_length=2)]] = key("Lines `[[x, y], ...]` that no search crosses.", [])
    block: bool | Annotated[list[Annotated[Count, Field(le=16)]], Field(max_length=3)] = key(
        "Estimate each cell's mean, from 4 nodes along each axis or as many as listed.", False
    )
    degree: Annotated[Whole, Field(ge=1, le=2)] = key("Of the polynomial of `trend`.", 1)
    error_variance: Column = key("Of the measurements, apart from the nugget: a number or a column.", 0.0)
    proportional_effect: Positive | None = key("Scale the variance by the local mean to this power.", None)
    secondary: GridFileSection | None = key("The drift, the varying mean or the collocated variable.", None)
    secondary_column: str | None = key("The same at the samples. Left out: that of their cells.", None)
    secondary_variogram: VariogramSection | None = key("Makes `collocated` Markov model 2, with this shape.", None)
    others: list[str] = key("The other variables, for `cokriging` and `principal_components`.", [])
    coregionalization: CoregionalizationSection | None = key("The model of `cokriging`. Left out: fitted.", None)
    block_averages: GridFileSection | None = key("Known means of coarser blocks, to which the cells average.", None)
    block_cells: list[Count] = key("The cells in such a block along each axis.", [])
    leave_out: Literal["sample", "well"] = key("In cross-validation.", "well")

    @field_validator("coregionalization")
    @classmethod
    def _only_for_cokriging(cls, given: Any, info: ValidationInfo) -> Any:
        if given and info.data.get("type", "cokriging") != "cokriging":
            raise ValueError('it goes with type = "cokriging". Set that, or remove it')
        return given
