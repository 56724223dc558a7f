"""What is done in a store that is held: its fields and results, or its scenarios and their mixture."""

from contextlib import ExitStack
from dataclasses import replace
from functools import partial

import numpy as np

from geodask.engine.results import Run
from geodask.engine.runner import Listener
from geodask.engine.tiles.carrying import Donor, carry_over, digest_of_fields
from geodask.engine.tiles.cases import keep_cases
from geodask.engine.tiles.job import Job
from geodask.engine.tiles.layout import lay_out
from geodask.engine.tiles.mixing import Ingredient, mix, mix_cases
from geodask.engine.tiles.overviews import write_overviews
from geodask.engine.tiles.pending import complete_sketches, draw_and_map
from geodask.engine.tiles.pilot import aimed
from geodask.engine.tiles.sketches import SKETCHES, join_sketches, sketched
from geodask.engine.tiles.sums import add_up
from geodask.engine.work import Work, describe_run, take_up, working, write_so_far
from geodask.errors import concerning
from geodask.numerics.threads import one_blas_thread
from geodask.store.metadata import is_store, write_attributes
from geodask.store.scenarios import SCENARIO_STORES, scenario_store


def draw(work: Work) -> None:
    runner, results = work.runner, work.results
    job = work.job = work.job and _fill_the_grid(work, work.job)
    sums = add_up(job, runner) if job and job.realizations else {}
    count, digest = work.plan.realizations, digest_of_fields(work.attributes, "realizations")
    run = Run(count, runner, results, job, sums, {}, work.plan.earlier, partial(write_so_far, work), digest)
    if job:
        run.add_field_totals()
    for product in work.plan.products:
        with one_blas_thread():
            product.add_results(run)
    if job and not any(derived.columns for derived in job.derived):
        means = [f"{name}_mean" for name in job.ensembles if results.has_total(f"{name}_mean")]
        results.check_noise(means)
    if job and sketched(job) and SKETCHES not in work.contents:
        complete_sketches(job, runner)
        results.groups[SKETCHES] = join_sketches(job)


def _fill_the_grid(work: Work, job: Job) -> Job:
    plan, runner, wanted = work.plan, work.runner, work.attributes
    work.contents = lay_out(job)
    if job.realizations:
        job.ledger.create(len(job.tiling.tiles), job.batches)
    job = aimed(job, runner, digest_of_fields(wanted))
    donors = Donor.among([*plan.earlier, *plan.beside], wanted, plan.replaced)
    work.contents |= carry_over(job, (donor for donor in donors if donor.suits(job, wanted)), runner)
    draw_and_map(job, runner)
    work.contents |= write_overviews(job, runner)
    return job


def keep_its_cases(work: Work) -> None:
    if work.job:
        work.contents |= keep_cases(work.job, work.runner, work.results.cases)


def mix_scenarios(whole: Work) -> None:
    """Each scenario is a run of its own. Its store stays open until the mixture has its cases and maps."""
    job, runner, plan = whole.job, replace(whole.runner, made={}), whole.plan
    assert job is not None
    write_attributes(job.store / SCENARIO_STORES, {})
    with ExitStack() as stores:
        works: dict[str, Work] = {}
        for name, _, own in plan.scenarios:
            store = scenario_store(job.store, name)
            if not is_store(store):
                store.remove()
            earlier, beside = ([scenario_store(x, name) for x in each] for each in (plan.earlier, plan.beside))
            own = replace(
                own, earlier=earlier, beside=beside, replaced=plan.replaced and scenario_store(plan.replaced, name)
            )
            wanted = describe_run(own, store)
            named = replace(runner, listeners=[partial(_tell_of, name, runner.listeners)])
            with concerning(f"scenarios.{name}"):
                opened = working(own, store, named, wanted, *take_up(store, named, wanted))
                works[name] = stores.enter_context(opened)
                draw(works[name])
        run = Run(plan.realizations, runner, whole.results, job, {}, {name: w.results for name, w in works.items()})
        for product in plan.products:
            with one_blas_thread():
                product.add_results(run)
        ingredients = []
        for (_, numbers, _), work in zip(plan.scenarios, works.values(), strict=True):
            assert work.job is not None
            work.results.cases += np.flatnonzero(np.isin(numbers, whole.results.cases)).tolist()
            keep_its_cases(work)
            ingredients.append(Ingredient.of(work.job, numbers, work.results.cases))
        whole.contents = lay_out(job)
        mix(job, ingredients, runner)
    whole.contents |= write_overviews(job, runner) | mix_cases(job, ingredients, runner, whole.results.cases)


def _tell_of(scenario: str, listeners: list[Listener], stage: str, done: float, work: float) -> None:
    for listener in listeners:
        listener(f"{stage}, {scenario}", done, work)
