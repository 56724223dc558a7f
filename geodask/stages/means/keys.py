"""The keys of the resampling methods."""

from typing import Annotated, Literal

from pydantic import Field

from geodask.stages.samples import keys as samples
from geodask.study.keys import MOST_REALIZATIONS, Count, Number, Positive, Section, Sizes, key


class CfdSection(Section):
    extent: Sizes | None = key("The longest translation along x and y(, z). Left out: four sample spacings.", None)
    step: Sizes | None = key("The step between translations. Left out: a thirtieth of the extent.", None)
    a1: Positive = key("The reward for a unit of distance from the samples.", 1.0)
    a2: Positive = key("The penalty for a unit of distance past the nearest sample.", 1.1)
    half_angle: Annotated[Positive, Field(le=90)] = key("Of the search sector, in degrees.", 45.0001)
    cutoff: Number | None = key("The highest feasible penalty. Left out: the mean of the negative ones.", None)
    translations: Count = key("How many to draw.", 100, le=100_000)


class MeanUncertaintySection(Section):
    methods: list[Literal["bootstrap", "spatial_bootstrap", "cfd"]] = key(
        "The methods to compare.", ["bootstrap", "spatial_bootstrap", "cfd"], min_length=1
    )
    draws: Count = key("For each method.", 10_000, ge=2, le=MOST_REALIZATIONS)
    cfd: CfdSection = key("The translations; they also serve `histogram_uncertainty`.", CfdSection())


class VariableKeys(samples.VariableKeys):
    histogram_uncertainty: Literal["none", "spatial_bootstrap", "cfd", "posterior"] = key(
        "Gives each realization its own histogram or proportions, or ranges are too narrow. `posterior` is the best.",
        "none",
    )
    mean_uncertainty: MeanUncertaintySection | None = key("Compares ways to resample the data. Needs no grid.", None)

    @property
    def is_inferred(self) -> bool:
        return self.histogram_uncertainty == "posterior" and not self.has_classes
