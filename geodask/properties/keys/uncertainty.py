"""The keys of the resampling methods, and those by which an analogue informs the posterior."""

from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from geodask.inputs.keys import MOST_REALIZATIONS, Count, Number, Pair, Positive, Section, Sizes, key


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


def _rising(pair: list[float]) -> list[float]:
    if pair[0] >= pair[1]:
        raise ValueError("expected [P90, P10], the low case first and the high case above it")
    return pair


Between = Annotated[Pair, AfterValidator(_rising)]


PositiveBetween = Annotated[list[Positive], Field(min_length=2, max_length=2), AfterValidator(_rising)]


class PriorSection(Section):
    mean: Between | None = key("`[P90, P10]` of the variable's mean, before these wells. Left out: unknown.", None)
    std: PositiveBetween | None = key("The same for the standard deviation of its cells about that mean.", None)
    range: PositiveBetween | None = key(
        "The same for the practical range in plan. Left out: from the field's width.", None
    )
    vertical_range: PositiveBetween | None = key("The same in z. Left out: from the grid's thickness.", None)
