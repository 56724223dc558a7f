"""The sections of a study that do not go together."""

from geodask.errors import InputError
from geodask.framework.keys import GridSection
from geodask.inputs.names import check_names
from geodask.properties.keys.variable import BY_HEIGHT
from geodask.study.model import Study


def check_sections(study: Study) -> None:
    grid = study.grid or GridSection()
    if grid.path and (given := [key for key in ("data", "surfaces", "province") if getattr(study, key)]):
        raise InputError(f"{given[0]}: grid.path gives all the geometry, and [wells] the logs. Remove it.")
    if study.faults and not (study.horizons or grid.path):
        raise InputError(
            "faults: they cut a field's horizons. Give the reservoir as [horizons] and [zones], with contacts as "
            "depths. Its base may be a map, or just a thickness, as in Base = { thickness = 30 }."
        )
    if study.horizons and study.data:
        raise InputError("a field takes its logs from [wells]. Remove [data].")
    if grid.rotation and (study.surfaces or study.province):
        raise InputError("grid: rotation does not go with [surfaces] or [province]. Give them a study of their own.")
    if study.horizons:
        check_names([*study.horizons, *study.variables], "horizons and variables")
    check_names(list(study.variables), "variables")
    if twice := [name for name in study.parameters if name in study.variables]:
        raise InputError(f"parameters.{twice[0]}: a variable has this name too. Rename one of them.")
    zoned = ["zones"] * bool(study.zones) + [
        f"variables.{name}.zones" for name, own in study.variables.items() if own.zones
    ]
    if zoned and not (study.horizons or grid.path):
        raise InputError(f"{zoned[0]}: these are a field's. Add [horizons]; or, to split a total, use reserves.zones.")
    if study.chance and not study.reserves:
        raise InputError("chance: it is that of the volumes. Add [reserves].")
    if study.reserves and not study.grid:
        raise InputError("reserves: volumes need a grid. Add a [grid] section.")
    _check_forecast(study)
    _check_booking(study)
    by_height = [name for name, own in study.variables.items() if own.method == BY_HEIGHT]
    if by_height and not (study.reserves and set(by_height) & set(study.reserves.variables_for("water_saturation"))):
        raise InputError(
            f'variables.{by_height[0]}: "{BY_HEIGHT}" needs a grid and a contact. Set water_saturation = '
            f'"{by_height[0]}" in [reserves].'
        )


def _check_forecast(study: Study) -> None:
    check_names(list(study.options), "options")
    if study.chance and study.production:
        raise InputError("chance: a field that has produced is no prospect. Remove it, or use [scenarios].")
    if not (flow := study.flow):
        if planned := ["forecast.wells"] * bool(study.forecast.wells) + ["options"] * bool(study.options):
            raise InputError(f"{planned[0]}: only a flow run can follow a plan of wells. Add [flow], or remove it.")
        if study.forecast.model_fields_set and not study.production:
            raise InputError("forecast: it needs [production] or [flow]. Add one, or remove it.")
        return
    if not study.reserves:
        raise InputError("flow: it simulates the rock and the fluids of [reserves]. Add that, and a grid.")
    if not (study.production or study.forecast.wells):
        raise InputError("flow: there are no wells to run. Add [forecast.wells] or [production].")
    if isinstance(study.keep, int) and study.keep < study.realizations:
        raise InputError("keep: the flow runs read each realization from the store. Remove it.")
    if sum(given is not None for given in (flow.pvt, flow.oil_viscosity, flow.gas_gravity)) != 1:
        raise InputError("flow: give just one of pvt, oil_viscosity and gas_gravity, for the fluids.")
    if (flow.gas_gravity is None) != (flow.temperature is None):
        raise InputError("flow: gas_gravity and temperature go together. Give both, or neither.")


def _check_booking(study: Study) -> None:
    if not (booking := study.booking):
        return
    factors = [study.reserves.each(f"{x}recovery_factor") for x in ("", "gas_")] if study.reserves else []
    if not (study.production or study.flow or any(each is not None for own in factors for each in own)):
        raise InputError("booking: only what can be recovered is booked. Add reserves.recovery_factor or [production].")
    if booking.kind == "reserves" and study.chance:
        raise InputError('booking.class: what may not be there is no reserves. Set "prospective", or remove chance.')
    if booking.kind == "prospective" and study.production:
        raise InputError('booking.class: a field that has produced is discovered. Set "reserves" or "contingent".')
    if booking.effective_date and study.production:
        raise InputError("booking.effective_date: production has its own. Give it as production.until.")
