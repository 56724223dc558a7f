"""The keys of [grid], [horizons], [faults] and [zones]."""

from typing import Annotated, Literal

from pydantic import BeforeValidator, Field

from geodask.framework.wells.keys import WellsSection
from geodask.inputs.keys import (
    Count,
    DistributionSection,
    GridFileSection,
    MapKeys,
    Number,
    OneOf,
    Pair,
    Positive,
    Scalar,
    Section,
    Whole,
    as_list,
    key,
)

Mask = Annotated[str | Annotated[list[Pair], Field(min_length=3)] | GridFileSection, OneOf()]


class GridSection(Section):
    path: str | None = key("A corner-point grid, in place of the next four keys: GRDECL, EGRID or ROFF.", None)
    shape: list[Count] | None = key(
        "Cells along x, y(, z). A field or a prospect may leave it and `origin` to its first surface.", None
    )
    origin: list[Number] | None = key("The centre of the first cell.", None)
    spacing: Annotated[list[Positive], BeforeValidator(as_list)] | None = key(
        "The size of a cell. In a field, along x and y alone. Left out: from its first surface.", None
    )
    rotation: Annotated[Number, Field(ge=-360, le=360)] | None = key(
        "Degrees anticlockwise from east to its x, about `origin`. Azimuths stay geographic.", None
    )
    unit: Literal["m", "ft"] = key("The unit of all three axes.", "m")
    tile: Annotated[list[Count], BeforeValidator(as_list)] | None = key(
        "Cells in a tile along x, y(, z), or one number for x and y. Left out: about a million cells.", None
    )
    mask: Mask | None = key("The active cells: a polygon's file, `[[x, y], ...]`, or a grid of flags.", None)
    crs: str | None = key('The coordinate system, such as `"EPSG:32631"`. Maps in another are converted to it.', None)
    stratigraphic: bool = key("z runs from 0 at the base of `[reserves]` to 1 at its top.", False)


Deviation = Annotated[Annotated[Number, Field(ge=0)] | GridFileSection, OneOf()]


class GradientSection(Section):
    v0: Annotated[str | Number | DistributionSection | GridFileSection, OneOf()] | None = key(
        "The velocity at a depth of 0, in m/s. Left out: from the picks.", None
    )
    k: Scalar = key("Its growth with depth, in 1/s.", 0.0)


Velocity = Annotated[str | Number | DistributionSection | GridFileSection | GradientSection, OneOf()]


class HorizonSection(MapKeys):
    path: str | None = key("The interpreted depth surface. With no surface, it comes from its picks alone.", None)
    time: str | None = key("A surface of two-way time, in ms, in place of `path`.", None)
    time_std: Deviation | None = key("The error of that time, in ms, as a number or a map. Left out: none.", None)
    velocity: Velocity | None = key(
        "The interval velocity from the datum or the last time surface, in m/s. Left out: from the picks.", None
    )
    velocity_std: Deviation | None = key("Its error from place to place, in m/s. Left out: from the picks.", None)
    datum: Number = key(
        "The depth at which time is 0, for the first time surface. Above sea level it is negative.", 0.0
    )
    thickness: Scalar | None = key("In place of a surface: how far it lies below the last one, everywhere.", None)
    std: Deviation | None = key(
        "The error away from the wells, as a number or a map: of the first horizon's depth, and of each other's "
        "thickness from the one above. 0: none. Left out: from the picks, or a usual one if it is tied to them.",
        None,
    )
    range: Positive | None = key("The practical range of that error. Left out: a third of the field's width.", None)
    beyond: Literal["parallel", "absent"] | None = key(
        "Where the surface is undefined and the field goes on: it follows the others, or its zone has no thickness.",
        None,
    )
    pick: str | None = key("Its name in the table of picks. Left out: its own.", None)

    @property
    def has_surface(self) -> bool:
        return bool(self.path or self.time or self.thickness is not None)


class FaultSection(MapKeys):
    path: str | None = key("Its sticks, its polygon or its triangles, in depth.", None)
    trace: Annotated[list[Pair], Field(min_length=2)] | None = key("A vertical fault's line, in place of `path`.", None)
    throw_std: Annotated[Number, Field(ge=0)] | None = key(
        "The error of its throw, where that is largest. Left out: a tenth of the mapped throw.", None
    )
    position_std: Annotated[Number, Field(ge=0)] = key("The error of its place across the strike.", 0.0)
    seals: Annotated[Number, Field(ge=0, le=1)] | None = key("The chance that it seals. A `fill` needs it.", None)


LayerKey = Annotated[
    Annotated[Count, Field(le=1000)] | Annotated[list[Count], Field(min_length=2, max_length=2)], OneOf()
]


class ZoneSection(Section):
    top: str | None = key("The horizon at its top. A corner-point grid needs it only with `[horizons]`.", None)
    base: str | None = key("The horizon at its base.", None)
    layers: LayerKey = key(
        "The number of proportional layers. On a corner-point grid: `[first, last]`, counted from 1.", 10
    )
    code: Whole | None = key("Its code in the zone log. Left out: the one that has its name there.", None)


class FrameworkKeys(Section):
    wells: WellsSection | None = key("The wells of a field, which `[horizons]` and `[zones]` describe.", None)
    grid: GridSection | None = key("The model's cells. Left out: the data are only described.", None)
    horizons: dict[str, HorizonSection] = key("A field's horizons, from the top down.", {})
    faults: dict[str, FaultSection] = key("A field's faults.", {})
    zones: dict[str, ZoneSection] = key("A field's zones, from the top down.", {})
