"""The keys that tie a variable to what explains it."""

from typing import Annotated, Any

from pydantic import Field

from geodask.study.keys import GridFileSection, Number, Section, key, one_of

Partner: Any = one_of(text=str, file=GridFileSection)


class VariableKeys(Section):
    correlate_with: Partner | None = key(
        "Another variable, simulated jointly; or a secondary grid, such as seismic.", None
    )
    correlation: Annotated[Number, Field(ge=-1, le=1)] | None = key(
        "The correlation of the two's values. Left out: that of the samples.", None
    )
    within: str | None = key("A variable of categories. Each gets its own histogram and simulation.", None)
