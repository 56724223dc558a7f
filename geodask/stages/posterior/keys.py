"""The keys by which an analogue informs the posterior."""

from typing import Annotated

from pydantic import AfterValidator, Field

from geodask.study.keys import Pair, Positive, Section, key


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


class VariableKeys(Section):
    prior: PriorSection | None = key("For `posterior`: what an analogue says.", None)
