"""The keys of a variable that is drawn as classes."""

from typing import Annotated, Any

from pydantic import Field

from geodask.study.keys import Count, GridFileSection, Number, Section, Whole, key, one_of

Category: Any = one_of(number=Whole, text=str)
Band: Any = one_of(number=Whole, text=str, list=Annotated[list[Category], Field(min_length=1)])


class VariableKeys(Section):
    proportions: list[Annotated[Number, Field(ge=0)]] | None = key(
        "Of the classes; under `histogram_uncertainty`, an analogue worth 20 wells. Left out: from the samples.", None
    )
    training_image: GridFileSection | None = key("For `snesim`: a grid file that states its size.", None)
    multigrids: Annotated[Count, Field(le=8)] | None = key("For `snesim`: how many. Left out: 4.", None)
    steering: Annotated[Number, Field(ge=0, le=50)] | None = key(
        "For `snesim`: how hard it is held to the proportions (8). 0 turns it off, for `sis` too.", None
    )
    rule: list[Band] | None = key(
        "For `plurigaussian`: the categories along the first field; the second splits an inner list, as in "
        "`[0, [1, 2], 3]`. Left out: from the contacts in the wells.",
        None,
    )
    probability_maps: dict[str, GridFileSection] = key(
        "For `plurigaussian`: a grid of probabilities for some categories, by code or name. The others share the rest.",
        {},
    )
    by_layer: bool = key("For `plurigaussian` with a given variogram: add layering as far as the wells show it.", True)
