"""The keys of the [reserves] section."""

from typing import Annotated, Any, Literal

from pydantic import Field

from geodask.stages.categories.keys import Category
from geodask.stages.parameters.keys import DistributionSection
from geodask.stages.saturation.keys import Scalar
from geodask.study.keys import (
    GridFileSection,
    Number,
    Polygon,
    Section,
    Whole,
    key,
    one_of,
)


class FillSection(Section):
    fill: Scalar = key("The share of the way from each realization's crest to its spill point.")


class NetFaciesSection(Section):
    facies: str = key("A variable of categories.")
    net: list[Category] = key("The categories that are net, by code or name; the others count as 0.", min_length=1)


Term: Any = one_of(text=str, number=Number, table=DistributionSection, file=GridFileSection)
NetTerm: Any = one_of(text=str, number=Number, table=DistributionSection, file=GridFileSection, facies=NetFaciesSection)
Contact: Any = one_of(text=str, number=Number, table=DistributionSection, file=GridFileSection, fill=FillSection)
Fraction = Annotated[Number, Field(ge=0)]
_AS_IN_RESERVES = "As in `[reserves]`, for this compartment."


class ZoneSection(Section):
    top: Term | None = key("The level of its top. Left out: that of the reservoir.", None)
    base: Term | None = key("The level of its base. Left out: that of the reservoir.", None)


class CompartmentSection(Section):
    code: Whole | None = key("Its code in `compartment_map`.", None)
    polygon: Polygon | None = key("In its place: an outline.", None)
    fluid: Literal["oil", "gas"] | None = key(_AS_IN_RESERVES, None)
    contact: Contact | None = key(f"{_AS_IN_RESERVES} With `fill`, its sides seal.", None)
    gas_oil_contact: Contact | None = key(_AS_IN_RESERVES, None)
    formation_volume_factor: Term | None = key(_AS_IN_RESERVES, None)
    gas_formation_volume_factor: Term | None = key(_AS_IN_RESERVES, None)
    solution_gas_ratio: Term | None = key(_AS_IN_RESERVES, None)
    condensate_ratio: Term | None = key(_AS_IN_RESERVES, None)
    recovery_factor: Term | None = key(_AS_IN_RESERVES, None)
    gas_recovery_factor: Term | None = key(_AS_IN_RESERVES, None)
    porosity: Term | None = key(_AS_IN_RESERVES, None)
    water_saturation: Term | None = key(_AS_IN_RESERVES, None)
    net_to_gross: NetTerm | None = key(_AS_IN_RESERVES, None)
    top: Term | None = key(_AS_IN_RESERVES, None)
    base: Term | None = key(_AS_IN_RESERVES, None)
    thickness: Term | None = key(_AS_IN_RESERVES, None)


class ReservesSection(Section):
    thickness: Term | None = key("Gross thickness. A 2-D grid needs it, or both top and base.", None)
    porosity: Term = key("A fraction, or a variable in `%`.")
    water_saturation: Term = key("Sw: a fraction, or a variable in `%`.", 0.0)
    net_to_gross: NetTerm = key("A fraction, a variable in `%`, or the facies that are net.", 1.0)
    formation_volume_factor: Term = key("Bo: reservoir volume over stock-tank volume.", 1.0)
    recovery_factor: Term | None = key("Left out: no recoverable volume.", None)
    top: Term | None = key("The level of the reservoir's top.", None)
    base: Term | None = key("The level of its base.", None)
    contact: Contact | None = key("The level of the water: no oil or gas lies below it.", None)
    logs_limit_contacts: bool = key("Whether an uncertain contact is drawn given the wells' oil and water.", True)
    fluid: Literal["oil", "gas"] = key("What lies on the water.", "oil")
    gas_oil_contact: Contact | None = key("The level above which there is gas. Left out: no gas cap.", None)
    gas_formation_volume_factor: Term | None = key("Bg, in reservoir m³ per standard m³. Free gas needs it.", None)
    solution_gas_ratio: Term | None = key("Rs, in standard m³ of gas per m³ of oil.", None)
    condensate_ratio: Term | None = key("Rv, in m³ of condensate per standard m³ of free gas.", None)
    gas_recovery_factor: Term | None = key("Of the free gas. Left out: no recoverable gas.", None)
    compartment_map: GridFileSection | None = key("A map or a grid property of codes.", None)
    compartments: dict[str, CompartmentSection] = key(
        "Parts with terms of their own. Rock in none holds no hydrocarbons. Left out: each code of the map.", {}
    )
    levels: Literal["elevation", "depth"] | None = key(
        "Whether levels, and z in 3-D, grow upward or downward. Left out: as the levels themselves show.", None
    )
    porosity_cutoff: Fraction | None = key("Rock with less porosity does not count. A fraction.", None)
    water_saturation_cutoff: Fraction | None = key("Rock with more water does not count. A fraction.", None)
    regions: dict[str, Polygon] = key("Named polygons, each with totals of its own.", {})
    zones: dict[str, ZoneSection] = key("Named intervals, each with totals of its own.", {})

    def term_in(self, compartment: CompartmentSection, term: str) -> Any:
        return getattr(self, term) if (own := getattr(compartment, term)) is None else own

    def variables_for(self, term: str) -> list[str]:
        """Give the names that a term has here or in any compartment."""
        given = (getattr(section, term) for section in (self, *self.compartments.values()))
        return list(dict.fromkeys(name for name in given if isinstance(name, str)))


class Keys(Section):
    reserves: ReservesSection | None = key("The terms of the volumes.", None)
