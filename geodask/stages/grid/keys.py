"""The keys of the [grid] section."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from geodask.study.keys import (
    Count,
    GridFileSection,
    Number,
    Pair,
    Positive,
    Section,
    as_list,
    key,
    one_of,
)

Mask: Any = one_of(text=str, list=Annotated[list[Pair], Field(min_length=3)], file=GridFileSection)


class GridSection(Section):
    path: str | None = key("A corner-point grid, in place of the next four keys: GRDECL, EGRID or ROFF.", None)
    shape: list[Count] | None = key(
        "Cells along x, y(, z). A field may leave it and `origin` to its first surface.", None
    )
    origin: list[Number] | None = key("The centre of the first cell.", None)
    spacing: list[Positive] | None = key("The size of a cell. In a field, along x and y alone.", None)
    rotation: Annotated[Number, Field(ge=-360, le=360)] | None = key(
        "Degrees anticlockwise from east to its x, about `origin`. Azimuths stay geographic.", None
    )
    unit: Literal["m", "ft"] = key("The unit of all three axes.", "m")
    tile: Annotated[list[Count], BeforeValidator(as_list)] | None = key(
        "Cells in a tile along x, y(, z), or one number for x and y. Left out: about a million cells.", None
    )
    mask: Mask | None = key("The active cells: a polygon's file, `[[x, y], ...]`, or a grid of flags.", None)
    crs: str | None = key('The coordinate system, such as `"EPSG:32631"`. Only exports use it.', None)
    stratigraphic: bool = key("z runs from 0 at the base of `[reserves]` to 1 at its top.", False)


class Keys(Section):
    grid: GridSection | None = key("Left out: only the data stages run.", None)
