"""The keys that tie a variable to what explains it."""

from collections.abc import Callable
from typing import Annotated, Any

from pydantic import BeforeValidator, Field, WrapValidator

from geodask.study.keys import GridFileSection, Number, Section, key, one_of

Partner: Any = one_of(text=str, file=GridFileSection)
Partners: Any = one_of(text=str, file=GridFileSection, list=Annotated[list[Partner], Field(min_length=1)])
Correlation = Annotated[Number, Field(ge=-1, le=1)]
Correlations: Any = one_of(number=Correlation, list=list[Correlation])


def _none_for_false(given: Any, validate: Callable[[Any], Any]) -> Any:
    return [] if given is False else validate(given)


class VariableKeys(Section):
    correlate_with: Annotated[Partners | None, WrapValidator(_none_for_false)] = key(
        "Another variable, simulated jointly; a secondary grid, such as seismic; or a list of them. The terms of a "
        "volume are also joined where their samples correlate, unless this is `false`.",
        None,
    )
    correlation: Correlations | None = key(
        "With each of those: of the values, or with a grid of the normal scores. Left out: from the samples.", None
    )
    within: Annotated[str | None, BeforeValidator(lambda name: "" if name is False else name)] = key(
        "A variable of categories. Each gets its own histogram. Left out: the study's facies. `false`: none.", None
    )

    @property
    def partners(self) -> list[Any]:
        given = self.correlate_with
        return given if isinstance(given, list) else [] if given is None else [given]
