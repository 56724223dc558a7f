"""The keys of the [reserves] section."""

from typing import Annotated, Any, Literal

from pydantic import Field

from geodask.stages.categories.keys import Category
from geodask.study.keys import (
    GridFileSection,
    Number,
    Polygon,
    Positive,
    Section,
    key,
    one_of,
)


class DistributionSection(Section):
    distribution: Literal["uniform", "triangular", "normal", "lognormal"] = key("Its kind.")
    min: Number | None = key("The lowest value. Optional for `normal` and `lognormal`.", None)
    mode: Number | None = key("The likeliest value of a `triangular`.", None)
    max: Number | None = key("The highest value. Optional for `normal` and `lognormal`.", None)
    mean: Number | None = key("For `normal` and `lognormal`: the mean of the quantity itself.", None)
    std: Positive | None = key("For `normal` and `lognormal`: its standard deviation.", None)


class NetFaciesSection(Section):
    facies: str = key("A variable of categories.")
    net: list[Category] = key("The categories that are net, by code or name; the others count as 0.", min_length=1)


Term: Any = one_of(text=str, number=Number, table=DistributionSection, file=GridFileSection)
NetTerm: Any = one_of(text=str, number=Number, table=DistributionSection, file=GridFileSection, facies=NetFaciesSection)
Fraction = Annotated[Number, Field(ge=0)]


class ZoneSection(Section):
    top: Term | None = key("The level of its top. Left out: that of the reservoir.", None)
    base: Term | None = key("The level of its base. Left out: that of the reservoir.", None)


class ReservesSection(Section):
    thickness: Term | None = key("Gross thickness. A 2-D grid needs it, or both top and base.", None)
    porosity: Term = key("A fraction, or a variable in `%`.")
    water_saturation: Term = key("Likewise.", 0.0)
    net_to_gross: NetTerm = key("Likewise, or by facies.", 1.0)
    formation_volume_factor: Term = key("Bo: reservoir volume over stock-tank volume.", 1.0)
    recovery_factor: Term | None = key("Left out: no recoverable volume.", None)
    top: Term | None = key("The level of the reservoir's top.", None)
    base: Term | None = key("The level of its base.", None)
    contact: Term | None = key("The level of the oil-water contact. No oil lies below it.", None)
    levels: Literal["elevation", "depth"] = key("Whether levels, and z in 3-D, grow upward or downward.", "elevation")
    porosity_cutoff: Fraction | None = key("Cells with less porosity do not count. A fraction.", None)
    water_saturation_cutoff: Fraction | None = key("Cells with more water do not count. A fraction.", None)
    regions: dict[str, Polygon] = key("Named polygons, each with totals of its own.", {})
    zones: dict[str, ZoneSection] = key("Named intervals, each with totals of its own.", {})


class Keys(Section):
    reserves: ReservesSection | None = key("The terms of the oil volume.", None)
