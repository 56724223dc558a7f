"""The keys that tie a variable to what explains it."""

from typing import Annotated, Any

from pydantic import Field

from geodask.study.keys import GridFileSection, Number, Section, key, one_of

Partner: Any = one_of(text=str, file=GridFileSection)
Partners: Any = one_of(text=str, file=GridFileSection, list=Annotated[list[Partner], Field(min_length=1)])
Correlation = Annotated[Number, Field(ge=-1, le=1)]
Correlations: Any = one_of(number=Correlation, list=list[Correlation])


class VariableKeys(Section):
    correlate_with: Partners | None = key(
        "Another variable, simulated jointly; a secondary grid, such as seismic; or a list of them.", None
    )
    correlation: Correlations | None = key(
        "With each of those: of the values, or with a grid of the normal scores. Left out: from the samples.", None
    )
    within: str | None = key("A variable of categories. Each gets its own histogram.", None)

    @property
    def partners(self) -> list[Any]:
        given = self.correlate_with
        return given if isinstance(given, list) else [] if given is None else [given]
