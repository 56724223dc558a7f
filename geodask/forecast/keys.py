"""The keys of [production], [forecast], [flow] and [options]."""

from datetime import date
from typing import Annotated, Literal

from pydantic import Field, Strict

from geodask.inputs.keys import Count, DistributionSection, Number, OneOf, Positive, Scalar, Section, key
from geodask.terms.keys import PropertyTerm

Day = Annotated[date, Strict(False)]
Quantity = Literal["oil", "gas", "water", "water_injection", "gas_injection"]
Role = Literal[Quantity, "date", "year", "month", "day", "well", "field", "uptime", "pressure"]


def _between(low: float, high: float) -> DistributionSection:
    return DistributionSection(distribution="uniform", min=low, max=high)


class ProductionSection(Section):
    path: str = key("A table, a workbook, or an Eclipse summary.")
    field: str | None = key("Which field, in a table of several.", None)
    until: Day | None = key(
        "The effective date. Later rows only show how the forecast fares. Left out: the last.", None
    )
    sheet: str | None = key("The sheet to read, if a workbook's sheets disagree.", None)
    columns: dict[Role, str] = key('The column for each role, where its name does not tell: `{ oil = "Netto" }`.', {})
    unit: Annotated[str | dict[Quantity, str], OneOf()] | None = key(
        '`"m3"`, `"stb/d"`, `"field"` or the like, or one for each: `{ gas = "Mscf" }`. Left out: as the file says.',
        None,
    )
    rates: Literal["calendar", "producing"] | None = key("The days over which its rates are averaged.", None)
    aliases: dict[str, list[str]] = key("Each well's other names, beside those of `wells.aliases`.", {})


class PlannedWell(Section):
    kind: Literal["producer", "injector"] = key("What it does.")
    bhp: Positive = key("In bar, at its top perforation: a producer's lowest, or an injector's highest.", le=3000)
    rate: Annotated[Number, Field(ge=0)] | None = key(
        "The highest rate, in m³ of liquid or of injected gas a day. 0 shuts it.", None
    )
    start: Day | None = key("Its first day. Left out: that of the forecast.", None)
    zones: list[str] = key(
        "The zones in which it is perforated. Left out: all. A producer is open only to the oil leg.", []
    )
    x: Number | None = key("For a vertical well that is not in `[wells]`.", None)
    y: Number | None = key("Likewise.", None)
    fluid: Literal["water", "gas"] = key("What an injector injects.", "water")
    skin: Number = key("Its skin factor.", 0.0, ge=-6, le=100)


class ForecastSection(Section):
    until: Day | None = key("Its last day. Left out: 40 years on, rounded up to a year's end.", None)
    economic_limit: Positive | None = key("It ends when the field's oil falls below so many m³ a day.", None)
    gas_economic_limit: Positive | None = key("The same limit on the gas rate, for a gas field.", None)
    wells: dict[str, PlannedWell] = key("The plan, for `[flow]`. A well that is left out goes on as it last did.", {})


class OptionSection(Section):
    wells: dict[str, PlannedWell] = key("More wells, or other controls for those of `forecast.wells`.", min_length=1)


class PressureSection(Section):
    bar: Positive = key("The initial pressure.", ge=2, le=2000)
    depth: Number = key("Its datum depth, in the grid's unit.")


class CoreySection(Section):
    residual_oil: Scalar = key("The saturation that water leaves behind.", _between(0.1, 0.35))
    water_end_point: Scalar = key("The water's relative permeability at residual oil.", _between(0.2, 0.8))
    water_exponent: Scalar = key("Corey's.", _between(2, 4))
    oil_exponent: Scalar = key("Corey's, against water and against gas.", _between(2, 4))
    residual_oil_to_gas: Scalar = key("The saturation that gas leaves behind.", _between(0.05, 0.2))
    critical_gas: Scalar = key("The saturation at which gas starts to move.", _between(0.01, 0.08))
    gas_end_point: Scalar = key("The gas's highest relative permeability.", _between(0.6, 1))
    gas_exponent: Scalar = key("Corey's.", _between(1.5, 3))


class FlowSection(Section):
    permeability: PropertyTerm = key("The horizontal permeability of the net rock, in mD.")
    vertical_permeability_ratio: PropertyTerm = key(
        "kv/kh.",
        DistributionSection(distribution="lognormal", p90=0.02, p10=0.3, max=1),
    )
    pressure: PressureSection = key("`{ bar, depth }`.")
    pvt: str | None = key(
        "A file of Eclipse's PVT keywords. A compartment's `pvt_table` picks one of its tables.", None
    )
    pvt_units: Literal["metric", "field"] | None = key("The units of `pvt`. Left out: as its numbers show.", None)
    oil_viscosity: Scalar | None = key("In cP, for a dead oil without `pvt`.", None)
    gas_gravity: Scalar | None = key("Relative to air, for a live oil by correlations, without `pvt`.", None)
    temperature: Scalar | None = key("With `gas_gravity`, in °C.", None)
    oil_gravity: Scalar = key("In °API, unless the file has densities.", 35.0)
    oil_compressibility: Scalar = key("Of a dead oil, per bar.", 1e-4)
    water_viscosity: Scalar = key("In cP, unless the file has PVTW.", 0.5)
    water_compressibility: Scalar = key("Per bar, unless the file has PVTW.", 4.5e-5)
    rock_compressibility: Scalar = key("Of the pores, per bar, unless the file has ROCK.", 5e-5)
    aquifer: Scalar = key("The pore volume of water beyond the grid, over that of the oil.", 0.0)
    relative_permeability: CoreySection = key("Corey's curves.", CoreySection())
    coarsen: Annotated[list[Count], Field(min_length=3, max_length=3)] | None = key(
        "Cells to a flow cell along I, J and K. Left out: so as to give some 4,000.", None
    )
    driven_until: Day | None = key(
        "Observed rates drive the runs up to this day. Left out: the effective date when they were made.", None
    )


class ForecastKeys(Section):
    production: ProductionSection | None = key("What the field has produced.", None)
    forecast: ForecastSection = key("When the forecast ends, and the plan of wells.", ForecastSection())
    flow: FlowSection | None = key("Run each realization in OPM Flow. Left out: decline analysis.", None)
    options: dict[str, OptionSection] = key("Other plans, each run on the same realizations.", {})
