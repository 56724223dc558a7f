"""The keys of a distribution, and of the [parameters] section."""

from typing import Annotated, Any, Literal

from pydantic import Field, model_validator

from geodask.study.keys import Number, Positive, Section, key, one_of


class DistributionSection(Section):
    distribution: Literal["uniform", "triangular", "normal", "lognormal", "discrete"] = key("Its kind.")
    min: Number | None = key("The lowest value. Optional for `normal` and `lognormal`.", None)
    mode: Number | None = key("The likeliest value of a `triangular`.", None)
    max: Number | None = key("The highest value. Optional for `normal` and `lognormal`.", None)
    mean: Number | None = key("For `normal` and `lognormal`: the mean of the quantity itself.", None)
    std: Positive | None = key("For `normal` and `lognormal`: its standard deviation.", None)
    p90: Number | None = key(
        "With `p10`, in place of the two numbers above: the value that 90 % of draws exceed.", None
    )
    p10: Number | None = key("The value that 10 % of draws exceed.", None)
    values: list[Number] | None = key("For `discrete`: what it may be.", None, min_length=1)
    weights: list[Annotated[Number, Field(ge=0)]] | None = key("Their chances. Left out: equal.", None)

    @model_validator(mode="before")
    @classmethod
    def _in_either_case(cls, keys: Any) -> Any:
        if not isinstance(keys, dict):
            return keys
        return {
            name.lower() if name in ("P90", "P10") and name.lower() not in keys else name: value
            for name, value in keys.items()
        }


class ParameterSection(DistributionSection):
    rank_correlation: dict[str, Annotated[Number, Field(ge=-1, le=1)]] = key(
        "Spearman's, with other parameters: `{ porosity_level = -0.7 }`. Other pairs are independent.", {}
    )


Parameter: Any = one_of(number=Number, table=ParameterSection)


class Keys(Section):
    parameters: dict[str, Parameter] = key("Numbers and distributions that terms may name, and so share.", {})
