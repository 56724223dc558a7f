"""The keys of a variable that is drawn as classes."""

from typing import Annotated

from pydantic import Field

from geodask.study.keys import Count, GridFileSection, Number, Section, key


class VariableKeys(Section):
    proportions: list[Annotated[Number, Field(ge=0)]] | None = key(
        "Of the classes. Left out: the samples' or the image's.", None
    )
    training_image: GridFileSection | None = key("For `snesim`: a grid file that states its size.", None)
    multigrids: Annotated[Count, Field(le=8)] | None = key("For `snesim`: how many. Left out: 4.", None)
