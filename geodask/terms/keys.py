"""The keys of [reserves] and [parameters]."""

from typing import Annotated, Any, Literal

from pydantic import Field

from geodask.inputs.keys import (
    Category,
    Count,
    DistributionSection,
    GridFileSection,
    Number,
    OneOf,
    Pair,
    Polygon,
    Scalar,
    Section,
    Whole,
    key,
)
from geodask.properties.readings.readings import Roles


class FillSection(Section):
    fill: Scalar = key("The share of the way from each realization's crest to its spill point.")


class NetFaciesSection(Section):
    facies: str = key("A variable of categories.")
    net: list[Category] = key("The categories that are net, by code or name; the others count as 0.", min_length=1)


class PropertySection(GridFileSection):
    multiplier: Scalar | None = key("A factor on all its values, drawn once for each realization.", None)


class NetPropertySection(PropertySection):
    net: list[Whole] | None = key("For a file of facies: the codes that are net.", None, min_length=1)


TermKey = Annotated[str | Number | DistributionSection | GridFileSection, OneOf()]
PropertyTerm = Annotated[str | Number | DistributionSection | PropertySection, OneOf()]
NetTerm = Annotated[str | Number | DistributionSection | NetPropertySection | NetFaciesSection, OneOf()]
Contact = Annotated[str | Number | DistributionSection | GridFileSection | FillSection, OneOf()]
Fraction = Annotated[Number, Field(ge=0)]
ROCK_TERMS = ("net_to_gross", "porosity", "water_saturation")
_AS_IN_RESERVES = "As in `[reserves]`, for this compartment."


class IntervalSection(Section):
    top: TermKey | None = key("The level of its top. Left out: that of the reservoir.", None)
    base: TermKey | None = key("The level of its base. Left out: that of the reservoir.", None)


class CompartmentSection(Section):
    code: Whole | None = key("Its code in `compartment_map`.", None)
    polygon: Polygon | None = key("An outline, in place of `code`.", None)
    at: Pair | None = key("A point `[x, y]`, in place of `code`, for the fault block that holds it.", None)
    fluid: Literal["oil", "gas"] | None = key(_AS_IN_RESERVES, None)
    contact: Contact | None = key(f"{_AS_IN_RESERVES} With `fill` and no `at`, its sides seal.", None)
    gas_oil_contact: Contact | None = key(_AS_IN_RESERVES, None)
    formation_volume_factor: PropertyTerm | None = key(_AS_IN_RESERVES, None)
    gas_formation_volume_factor: PropertyTerm | None = key(_AS_IN_RESERVES, None)
    solution_gas_ratio: PropertyTerm | None = key(_AS_IN_RESERVES, None)
    condensate_ratio: PropertyTerm | None = key(_AS_IN_RESERVES, None)
    recovery_factor: PropertyTerm | None = key(_AS_IN_RESERVES, None)
    gas_recovery_factor: PropertyTerm | None = key(_AS_IN_RESERVES, None)
    pvt_table: Count | None = key("Which table of `flow.pvt` its fluids have. Left out: the first.", None)
    porosity: PropertyTerm | None = key(_AS_IN_RESERVES, None)
    water_saturation: PropertyTerm | None = key(_AS_IN_RESERVES, None)
    net_to_gross: NetTerm | None = key(_AS_IN_RESERVES, None)
    top: TermKey | None = key(_AS_IN_RESERVES, None)
    base: TermKey | None = key(_AS_IN_RESERVES, None)
    thickness: TermKey | None = key(_AS_IN_RESERVES, None)


class ReservesSection(Section):
    thickness: TermKey | None = key("Gross thickness. A 2-D grid needs it, or both top and base.", None)
    porosity: PropertyTerm = key("A fraction, or a variable in `%`.")
    water_saturation: PropertyTerm = key("Sw: a fraction, or a variable in `%`.", 0.0)
    net_to_gross: NetTerm = key("A fraction, a variable in `%`, or the facies that are net.", 1.0)
    formation_volume_factor: PropertyTerm = key("Bo: reservoir volume over stock-tank volume.", 1.0)
    recovery_factor: PropertyTerm | None = key("The recovery factor of oil. Left out: no recoverable volume.", None)
    top: TermKey | None = key("The depth or elevation of the reservoir's top.", None)
    base: TermKey | None = key("The depth or elevation of its base.", None)
    contact: Contact | None = key("The oil-water or gas-water contact. With Sw by height, the free-water level.", None)
    logs_limit_contacts: bool = key("Whether an uncertain contact is drawn given the wells' oil and water.", True)
    fluid: Literal["oil", "gas"] = key("What lies on the water.", "oil")
    gas_oil_contact: Contact | None = key("The gas-oil contact. Left out: no gas cap.", None)
    gas_formation_volume_factor: PropertyTerm | None = key(
        "Bg, in reservoir m³ per standard m³. Free gas needs it.", None
    )
    solution_gas_ratio: PropertyTerm | None = key("Rs, in standard m³ of gas per m³ of oil.", None)
    condensate_ratio: PropertyTerm | None = key("Rv, in m³ of condensate per standard m³ of free gas.", None)
    gas_recovery_factor: PropertyTerm | None = key(
        "The recovery factor of free gas. Left out: no recoverable gas.", None
    )
    compartment_map: GridFileSection | None = key("A map or a grid property of codes.", None)
    compartments: dict[str, CompartmentSection] = key(
        "Parts with inputs of their own. Rock in none holds no hydrocarbons. Left out: each code of the map.", {}
    )
    levels: Literal["elevation", "depth"] | None = key(
        "Whether tops, contacts and z are depths or elevations. Left out: as their values show.", None
    )
    porosity_cutoff: Fraction | None = key("Rock with less porosity does not count. A fraction.", None)
    water_saturation_cutoff: Fraction | None = key("Rock with more water does not count. A fraction.", None)
    regions: dict[str, Polygon] = key("Named polygons, each with totals of its own.", {})
    region_map: GridFileSection | None = key("A map or a grid property of codes, each of which is a region.", None)
    zones: dict[str, IntervalSection] = key("Named intervals, each with totals of its own.", {})

    @property
    def down(self) -> int:
        """1 if the levels are depths, and −1 if they are elevations."""
        return 1 if self.levels == "depth" else -1

    @property
    def sections(self) -> list["ReservesSection | CompartmentSection"]:
        return [self, *self.compartments.values()]

    @property
    def has_contact(self) -> bool:
        return any(section.contact is not None for section in self.sections)

    def term_in(self, compartment: "ReservesSection | CompartmentSection", term: str) -> Any:
        return getattr(self, term) if (own := getattr(compartment, term)) is None else own

    def each(self, term: str) -> list[Any]:
        """Give a term as it stands here, and in each compartment."""
        return [getattr(section, term) for section in self.sections]

    @property
    def roles(self) -> Roles:
        fractions = [name for term in ROCK_TERMS for name in self.variables_for(term)]
        facies = [given.facies for given in self.each("net_to_gross") if isinstance(given, NetFaciesSection)]
        return Roles(fractions, self.variables_for("water_saturation"), facies, self.down)

    def variables_for(self, term: str) -> list[str]:
        """Give the names that a term has here or in any compartment."""
        return list(dict.fromkeys(name for name in self.each(term) if isinstance(name, str)))


class ParameterSection(DistributionSection):
    rank_correlation: dict[str, Annotated[Number, Field(ge=-1, le=1)]] = key(
        "Spearman's, with other parameters: `{ porosity_level = -0.7 }`. Other pairs are independent.", {}
    )


ParameterKey = Annotated[Number | ParameterSection, OneOf()]
