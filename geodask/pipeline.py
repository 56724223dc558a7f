"""From a study to its products, in the order of the work. Nothing later reads an input file."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from os import PathLike
from typing import Any

from geodask.contouring.fitting import fit_surfaces
from geodask.contouring.product import Contours
from geodask.engine.claim import CODE, Release
from geodask.engine.precision import Precision
from geodask.engine.products import Plan, Product
from geodask.engine.runner import Runner
from geodask.engine.scheduling import InPlace
from geodask.errors import InputError, Note, collected_warnings, concerning
from geodask.exploration.product import YetToFind
from geodask.exploration.province import PreparedProvince, model_province
from geodask.fluids.contacts import find_contacts
from geodask.fluids.saturation.product import Saturation
from geodask.forecast.preparing import Forecasting
from geodask.forecast.runs import digest_of
from geodask.framework.building import build_framework
from geodask.framework.framework import Framework
from geodask.framework.over_a_map import box_over
from geodask.inputs.files import Inputs
from geodask.numerics.noise import stream_key
from geodask.numerics.threads import one_blas_thread
from geodask.petrophysics.defaults import with_defaults
from geodask.petrophysics.net import NetRock, take_net_rock
from geodask.properties.properties import Properties
from geodask.properties.readings.reading import read_variables
from geodask.properties.readings.readings import Readings, Roles
from geodask.scenarios.frameworks import shared_frameworks
from geodask.scenarios.planning import Planned, mixed_plan
from geodask.statement.product import Booked
from geodask.study.digests import digests_of
from geodask.study.file import StudyFile, load_study
from geodask.study.model import Study
from geodask.study.rules import check_sections
from geodask.terms.contact_limits import deepest_contact
from geodask.terms.flattening import flatten_by
from geodask.terms.levels import with_levels
from geodask.terms.making import TermMaker, make_number
from geodask.terms.parameters import draw_parameters
from geodask.volumes.audit.checks import LogAudit
from geodask.volumes.averages import Averages
from geodask.volumes.booking import Booking, book
from geodask.volumes.chance import Chance
from geodask.volumes.product import OilInPlace
from geodask.volumes.reservoir import Reservoir

# The keys that may change without a new flow run.
_IDLE_IN_FLOW: Any = dict.fromkeys(("name", "realizations", "keep", "quantiles", "assessment", "chance"), True)
_IDLE_IN_FLOW |= {"production": True, "options": True, "booking": True, "precision": True}
_IDLE_IN_FLOW |= {"forecast": {"economic_limit"}, "reserves": {"recovery_factor"}}


@dataclass(frozen=True, eq=False)
class Prepared:
    """A study with its files read and its models inferred."""

    source: StudyFile
    inputs: Inputs
    framework: Framework | None
    properties: Properties
    booking: Booking | None
    province: PreparedProvince | None
    plan: Plan
    scenarios: Mapping[str, "Prepared"] = field(default_factory=dict)  # if it has any, all but `plan` is the first's


def prepare_study(study: StudyFile | str | PathLike[str], runner: Runner | None = None) -> Prepared:
    """Heavy steps are tasks of the runner; without one, they are done in place."""
    source, runner = study if isinstance(study, StudyFile) else load_study(study), runner or Runner(InPlace())
    runner.scheduler.check_workers(Release())
    share = source.study.precision
    if runner.made is None and (source.scenarios or share):
        runner = replace(runner, made={})
    prepared = _prepare(source, runner)
    if not share:
        return prepared
    quiet, most = replace(runner, listeners=[]), source.counts[1] if source.counts else source.study.realizations
    precision = Precision(share, most, lambda count: prepare_study(source.starting_at(count), quiet).plan)
    return replace(prepared, plan=replace(prepared.plan, precision=precision))


def _prepare(source: StudyFile, runner: Runner) -> Prepared:
    """A runner that remembers its calls makes a heavy step once for all scenarios and rounds."""
    with concerning(str(source.path), warnings_too=False), one_blas_thread():
        if source.scenarios:
            return _with_booking(_prepare_scenarios(source, runner))
        with collected_warnings() as told:
            framework = read_framework(source, inputs := source.inputs(), runner)
            prepared = prepare_on(framework, source, framework.inputs if framework else inputs, runner)
        return _with_booking(_with_forecast(_having_told(prepared, told), runner))


def _with_booking(prepared: Prepared) -> Prepared:
    if not (section := (study := prepared.source.study).booking):
        return prepared
    booked = Booked.of(section, has_limit=bool(study.forecast.economic_limit or study.forecast.gas_economic_limit))
    return replace(prepared, plan=replace(prepared.plan, products=[*prepared.plan.products, booked]))


def _prepare_scenarios(source: StudyFile, runner: Runner) -> Prepared:
    frameworks, prepared = shared_frameworks(source, partial(read_framework, runner=runner)), {}
    for name, (framework, of_framework) in frameworks.items():
        with concerning(f"scenarios.{name}"), collected_warnings() as told:
            own = prepare_on(framework, source.scenarios[name], framework.inputs, runner)
        prepared[name] = _having_told(own, list(dict.fromkeys(of_framework + told)))
    return _with_forecast(replace(next(iter(prepared.values())), source=source, scenarios=prepared), runner)


def _with_forecast(whole: Prepared, runner: Runner) -> Prepared:
    """Each scenario has flow runs of its own. The history then bears on their mixture."""
    study, parts = whole.source.study, dict(whole.scenarios or {"": whole})
    if lacking := [name for name, own in parts.items() if bool(own.source.study.flow) != bool(study.flow)]:
        raise InputError(f"scenarios.{lacking[0]}: [flow] must be in all the scenarios or in none. Put it at the top.")
    if not (study.production or study.flow):
        return _mixed(whole, parts)
    with collected_warnings() as told:
        aliases = study.wells.aliases if study.wells else {}
        forecasting = Forecasting.of(study, whole.source.path.parent, aliases, whole.source.today)
        models = [(study.scenarios[name].weight if name else 1, x.booking) for name, x in parts.items() if x.booking]
        forecast = forecasting.forecast(models, whole.source.realizations, study.seed, runner)
        runs = {
            name: forecasting.runs(x.source.study, x.booking) for name, x in parts.items() if study.flow and x.booking
        }
    digest = digest_of(study.model_dump(exclude=_IDLE_IN_FLOW), [own.inputs.hashes for own in parts.values()], CODE)
    for name, own in runs.items():
        products = [*parts[name].plan.products, replace(own, digest=digest)]
        parts[name] = replace(parts[name], plan=replace(parts[name].plan, products=products))
    plan = (whole := _mixed(whole, parts)).plan
    hashes = {"input_hashes": plan.attributes["input_hashes"] | forecasting.hashes}
    products = sorted([*plan.products, forecast], key=lambda product: isinstance(product, Chance))
    plan = replace(plan, products=products, attributes=plan.attributes | hashes)
    return _having_told(replace(whole, plan=plan), [*plan.warnings, *map(Note, plan.notes), *told])


def _mixed(whole: Prepared, parts: Mapping[str, Prepared]) -> Prepared:
    if not whole.scenarios:
        return parts[""]
    planned = {name: Planned(own.plan, own.framework, own.booking) for name, own in parts.items() if own.framework}
    return replace(whole, plan=mixed_plan(whole.source, planned), scenarios=parts)


def _having_told(prepared: Prepared, told: list[str]) -> Prepared:
    notes = [str(message) for message in told if isinstance(message, Note)]
    warnings = [message for message in told if not isinstance(message, Note)]
    return replace(prepared, plan=replace(prepared.plan, warnings=warnings, notes=notes))


def read_framework(source: StudyFile, inputs: Inputs, runner: Runner, **in_plan: Any) -> Framework | None:
    """`in_plan` are keys of the grid, for a study that left them to its surfaces."""
    check_sections(study := source.study)
    lone_map = study.lone_map
    study = study.model_copy(update={"grid": study.grid and study.grid.model_copy(update=in_plan)})
    if lone_map and study.grid:
        return box_over(*lone_map, study.grid, inputs)
    make = partial(make_number, draw_parameters(study.parameters, study.seed), study.seed)
    return build_framework(study, inputs, deepest_contact(study.reserves, study.parameters), study.seed, make, runner)


def interpret_logs(
    study: Study, inputs: Inputs, framework: Framework | None, runner: Runner
) -> tuple[Readings, NetRock | None]:
    """Give the readings as they are to be blocked and, for a study of volumes, the net rock that weights them."""
    parameters, readings = draw_parameters(study.parameters, study.seed), Readings.unread(study.data, study.variables)
    if framework is None:
        return read_variables(readings, Roles(), inputs, None, None).without_refusals(), None
    maker = TermMaker(framework, parameters, study.seed, list(study.variables))
    reserves = with_levels(study.reserves, readings, maker) if study.reserves else None
    maker = replace(maker, down=reserves.down) if reserves else maker
    flatten = flatten_by(reserves, readings, maker, runner)
    readings = read_variables(readings, reserves.roles if reserves else Roles(), inputs, framework, flatten)
    readings = with_defaults(readings, reserves, maker)
    # The contacts come first, since the water leg is no net rock.
    net = take_net_rock(readings, reserves, find_contacts(reserves, readings, maker), maker) if reserves else None
    return (net.readings if net else readings).without_refusals(), net


def prepare_on(framework: Framework | None, source: StudyFile, inputs: Inputs, runner: Runner) -> Prepared:
    """Do all the rest, on a framework that is already built."""
    study, seed = source.study, source.study.seed
    readings, net = interpret_logs(study, inputs, framework, runner)
    properties = Properties.of(readings, inputs, framework, seed, runner)
    reservoir = Reservoir.of(properties, net) if net else None
    of_the_fields = set(inputs.hashes)
    booking = book(reservoir, study.flow) if reservoir else None
    province = model_province(study.province, inputs, seed, runner) if study.province else None
    surfaces = fit_surfaces(study.surfaces, study.data, inputs, framework.grid if framework else None, runner)
    if not (study.variables or booking or province or surfaces or study.production or (framework and framework.layers)):
        raise InputError("variables: there is nothing to compute. Add a [variables.NAME] table.")

    products: list[Product] = [framework, properties] if framework else [properties]
    if province:
        products.append(YetToFind(province, source.realizations))
    if surfaces:
        products.append(Contours(surfaces))
    if reservoir and (by_height := reservoir.fluids.by_height):
        products.append(Saturation(by_height, properties.readings.sections[by_height.name], reservoir.framework))
    if booking:
        # On a plain grid, `simulate` promises a study's own realizations, and it knows nothing of the volume.
        is_stratified = study.sampling == "stratified" if study.sampling else bool(booking.volumes.layers)
        products += [OilInPlace(booking, stream_key(seed, "steering") if is_stratified else None), LogAudit.of(booking)]
    products.append(Averages(properties, booking))
    if study.chance:
        products.append(Chance(study.chance))

    settled = {"variables": properties.readings.sections, "reserves": reservoir.reserves if reservoir else None}
    plan = _plan(products, source, study.model_copy(update=settled), inputs, runner)
    if booking:
        plan.attributes["digests"] = digests_of(study, booking, inputs, of_the_fields)
    return Prepared(source, inputs, framework, properties, booking, province, plan)


def _plan(products: list[Product], source: StudyFile, settled: Study, inputs: Inputs, runner: Runner) -> Plan:
    """`settled` is the study with the keys that its data filled in."""
    implied = _beyond(settled.model_dump(), source.study.model_dump())
    return Plan(
        products=products,
        realizations=source.realizations,
        kept=settled.keep if isinstance(settled.keep, int) else source.realizations,
        quantiles=settled.quantiles,
        first_outputs=list(settled.variables),
        attributes={"name": source.name, **source.describe(), "implied": implied, "input_hashes": inputs.hashes},
        seconds=runner.seconds,
    )


def _beyond(new: dict[str, Any], old: dict[str, Any]) -> dict[str, Any]:
    changed = {key: value for key, value in new.items() if value != old.get(key)}
    are_tables = [key for key in changed if isinstance(new[key], dict) and isinstance(old.get(key), dict)]
    return changed | {key: _beyond(new[key], old[key]) for key in are_tables}
