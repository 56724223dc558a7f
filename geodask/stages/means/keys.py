"""The keys of the resampling methods."""

from typing import Annotated, Any, Literal

from pydantic import Field, model_validator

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
        "How each realization gets its own histogram or proportions. `none` is for textbook runs: ranges are too "
        "narrow. It is the default only with no samples or no grid, for kriging, `indicator` and `match_histogram`.",
        "posterior",
    )
    mean_uncertainty: MeanUncertaintySection | None = key("Compares ways to resample the data. Needs no grid.", None)

    @property
    def is_inferred(self) -> bool:
        return self.histogram_uncertainty == "posterior" and not self.has_classes


def with_default_uncertainty(keys: dict[str, Any], *, may_draw: bool) -> dict[str, Any]:
    """Give a variable's keys with `none` written in where it cannot take the posterior."""
    is_fixed = keys.get("method") == "kriging" or keys.get("transform") == "indicator" or keys.get("match_histogram")
    if keys.get("method") == "saturation_height" or (may_draw and not is_fixed):
        return keys
    return {"histogram_uncertainty": "none"} | keys


class Keys(Section):
    @model_validator(mode="before")
    @classmethod
    def _with_each_variable_s_uncertainty(cls, study: Any) -> Any:
        """It is written in, so that a store records what ran."""
        if not (isinstance(study, dict) and isinstance(variables := study.get("variables"), dict)):
            return study
        has_grid, has_samples = study.get("grid") or study.get("horizons"), study.get("wells") or study.get("data")

        def settled(keys: Any) -> Any:
            if not isinstance(keys, dict):
                return keys
            return with_default_uncertainty(keys, may_draw=bool(has_grid and (has_samples or keys.get("data"))))

        return study | {"variables": {name: settled(keys) for name, keys in variables.items()}}
