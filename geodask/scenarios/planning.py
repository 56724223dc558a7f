"""From the plans of a study's scenarios to that of their mixture."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

from geodask.engine.claim import Claim
from geodask.engine.products import Plan, Product, Scenario
from geodask.errors import InputError, abbreviate, counted
from geodask.framework.framework import Framework
from geodask.numerics.noise import drawing_anew
from geodask.scenarios.dealing import deal
from geodask.scenarios.messages import attributed
from geodask.scenarios.product import Alternative, Mixture
from geodask.store.location import Location
from geodask.store.scenarios import SCENARIO_STORES
from geodask.study.file import StudyFile
from geodask.volumes.booking import Booking
from geodask.volumes.chance import Chance, given_success


class Planned(NamedTuple):
    """One scenario, prepared as if it were the whole study."""

    plan: Plan
    framework: Framework
    booking: Booking | None


def mixed_plan(source: StudyFile, planned: Mapping[str, Planned]) -> Plan:
    """All were prepared with one seed, to share the work. Each now gets noise of its own, or they would draw alike."""
    study, claim = source.study, Claim.on(Location.of(source.default_store))
    weights, risks = given_success(
        {name: section.weight for name, section in study.scenarios.items()},
        {name: own.study.chance for name, own in source.scenarios.items()},
    )
    alternatives, scenarios = [], []
    for name, numbers in deal(weights, source.realizations).items():
        plan, framework, booking = planned[name]
        if not ((job := plan.job(claim)) and job.realizations):
            raise InputError(f"scenarios.{name}: it simulates nothing, so there is nothing to mix. Run it on its own.")
        if not booking and any(own.booking for own in planned.values()):
            raise InputError(f"scenarios.{name}: it has no [reserves], and others have. For no oil at all, use chance.")
        alternatives.append(Alternative(name, weights[name], numbers, job, framework.layers, booking))
        if len(numbers):
            own = replace(drawing_anew(plan, name), realizations=len(numbers), kept=int((numbers < plan.kept).sum()))
            named = {"name": f"{source.name}: {name}", "scenario": name}
            scenarios.append(Scenario(name, numbers, replace(own, attributes=plan.attributes | named)))
    mixture = Mixture(alternatives)
    if not any(mixture.outputs.values()):
        raise InputError(
            "scenarios: they have no map in common. Give them a variable on the same layers, or [reserves]."
        )
    products: list[Product] = [mixture, Chance(risks)] if risks else [mixture]
    first = planned[mixture.drawn[0].name].plan
    attributes = {
        "name": source.name,
        **source.describe(),
        "implied": {},
        "input_hashes": {
            path: x for own in planned.values() for path, x in own.plan.attributes["input_hashes"].items()
        },
        "scenarios": {each.name: each.weight for each in mixture.drawn},
    }
    return replace(
        first,
        products=products,
        attributes=attributes,
        warnings=attributed({name: own.plan.warnings for name, own in planned.items()})
        + _left_out(mixture, has_precision=bool(study.precision)),
        notes=attributed({name: own.plan.notes for name, own in planned.items()}),
        scenarios=scenarios,
    )


def _left_out(mixture: Mixture, *, has_precision: bool) -> list[str]:
    mend = "Give realizations in place of precision." if has_precision else "Raise realizations."
    count = counted(sum(len(each.numbers) for each in mixture.scenarios), "realization")
    told = [
        f"scenarios.{each.name}: a share of {each.weight:.2%} gets none of {count}. {mend}"
        for each in mixture.scenarios
        if each.weight and not len(each.numbers)
    ]
    if apart := [name for name, output in mixture.outputs.items() if not output]:
        told.append(
            f"there is no map of {abbreviate(apart)} over all the scenarios, which differ in layers or variables. "
            f"Each scenario's own is in {SCENARIO_STORES}/NAME, within the store."
        )
    return told
