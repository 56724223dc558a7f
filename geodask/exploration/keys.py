"""The keys of the [province] section."""

from typing import Annotated, Literal, TypeVar

from pydantic import AfterValidator, Field

from geodask.inputs.keys import DataSection, Label, Number, OneOf, Polygon, Positive, Section, key


def _rising(ends: list[float]) -> list[float]:
    if ends[0] > ends[1]:
        raise ValueError("expected [low, high], with the lower value first")
    return ends


_Number = TypeVar("_Number")


_Interval = Annotated[list[_Number], Field(min_length=2, max_length=2), AfterValidator(_rising)]


_Mean = Annotated[Number, Field(ge=0, le=8)]


_Std = Annotated[Number, Field(ge=0, le=3)]


Mean = Annotated[_Mean | _Interval[_Mean], OneOf()]
Std = Annotated[_Std | _Interval[_Std], OneOf()]
Scale = Annotated[Positive | _Interval[Positive], OneOf()]


class PlacesSection(Section):
    path: str = key("The table, relative to the study file.")
    x: str = key("The column of longitudes or eastings.", "x")
    y: str = key("The column of latitudes or northings.", "y")
    sheet: str | None = key("The sheet to read, if a workbook has several.", None)
    where: dict[str, Label] = key('Only the rows with these values: `{ Sector = "UK" }`.', {})

    @property
    def data(self) -> DataSection:
        return DataSection(path=self.path, x=self.x, y=self.y, sheet=self.sheet, where=self.where)


class DiscoveriesSection(PlacesSection):
    name: str | None = key("The column of the fields' names.", None)
    area: str = key("The column of their areas, in `length_unit` squared.", "area")
    reserves: str = key("The column of their reserves, in `volume_unit`.", "reserves")
    successes: str | None = key("The column that counts the exploration wells near each field that found oil.", None)
    failures: str | None = key("The column that counts the dry ones.", None)
    threshold: str | None = key("The column of ε, in place of counts or wells.", None)


class WellsSection(PlacesSection):
    success: str = key("The column with 1 for a well that found a field, and 0 for a dry one.", "success")
    radius: Positive | None = key("Wells this near a discovery give its ε. Left out: its own columns do.", None)


class ThresholdSection(Section):
    mean: Mean | None = key("ε far from every discovery. Higher means less oil. Left out: `[2.5, 3.5]`.", None)
    std: Std | None = key("Left out: that of ε at the discoveries.", None)
    range: Scale | None = key("The practical range of ε, ρ√6. Left out: from the discoveries, if they bound it.", None)


class ProvinceSection(Section):
    coordinates: Literal["degrees", "m", "km", "ft", "mile"] = key("Of the discoveries, the wells and the outline.")
    length_unit: Literal["km", "mile"] = key("Of every other length; areas are in its square.")
    volume_unit: Literal["m3", "million m3", "STB", "MMSTB"] = key("Of the reserves and of `sigma`.")
    discoveries: DiscoveriesSection | None = key("The known fields. Left out: give every parameter.", None)
    wells: WellsSection | None = key("The exploration wells. Every realization agrees with them.", None)
    outline: Polygon | None = key("A polygon's file or corners. Left out: within a range of the drilled area.", None)
    preferential_drilling: bool = key("Allow for wells being drilled in the likelier places.", True)
    largest_first: bool = key("Allow for the larger fields being found first.", True)
    threshold: ThresholdSection = key("How ε varies over the province.", ThresholdSection())
    sigma: Scale | None = key("σ, the scale of the oil under a unit area. Left out: from the reserves.", None)
    sigma_s: Scale | None = key("σₛ = 1/ρ; lower means wider fields. Left out: from the areas.", None)
    parameter_uncertainty: bool = key(
        "Each realization draws the estimated parameters. One that is given as `[low, high]` is drawn in any case.",
        True,
    )
    cell: Positive | None = key("The side of a simulated cell. Left out: ρ/3.", None)
