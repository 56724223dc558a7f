"""Each property's checks."""

from collections.abc import Mapping
from functools import partial

import numpy as np

from geodask.engine.checks import Check, standard_error
from geodask.engine.results import Run
from geodask.engine.runner import Call
from geodask.engine.scheduling import Task
from geodask.engine.tiles.job import Job
from geodask.kriging.fields import values_at
from geodask.model.samples import rows_in
from geodask.numerics.arrays import Array
from geodask.numerics.lanes import LANES
from geodask.simulation.gaussian_field import GaussianField
from geodask.simulation.reproduction import MEASURED_BATCHES
from geodask.simulation.terms import OnGrid, Parent, RankedParent
from geodask.stages.properties import against_wells
from geodask.stages.properties.against_wells import Regressor, predict_from_wells, wells_checks
from geodask.stages.properties.checks import FieldChecks, ImpliedCurves, implied_curves
from geodask.stages.properties.theory import domain_mean_theory
from geodask.stages.samples.variable import Variable
from geodask.stages.trends.facies import facies_at
from geodask.uncertainty.resampling import thin_evenly

_MEASURED, _PROBES, _CELLS_FOR_MOMENTS = MEASURED_BATCHES * LANES, 500, 20_000


def add_results(run: Run) -> None:
    job, variables = run.job, run.context["posterior"]
    assert job is not None
    fields = {name: field for name, field in run.context["properties"].items() if isinstance(field, GaussianField)}
    theory, implied = domain_mean_theory(job, run.runner), _implied(run, job, fields)
    against = _checks_against_wells(run)
    for name in run.context["properties"]:
        if name in fields:
            checked = FieldChecks(job, fields[name], run.sums, theory.get(name), implied[name])
            run.results.add_checks(checked.checks)
            if not variables[name].whole:
                run.results.groups[f"checks/{name}"] = checked.group
        run.results.add_checks(against.get(name, []) + _correlation_checks(run, variables[name]))


def _implied(run: Run, job: Job, fields: Mapping[str, GaussianField]) -> dict[str, list[ImpliedCurves]]:
    batches, tasks = range(min(job.batches, MEASURED_BATCHES)), []
    for name in fields:
        within = run.context["posterior"][name].section.within
        shares = _facies_shares(run, within) if within else {}
        for batch in batches:
            lanes = np.minimum(batch * LANES + np.arange(LANES), job.realizations - 1)
            tasks.append(Task(implied_curves, (name, batch, {code: share[lanes] for code, share in shares.items()})))
    found = iter(run.runner.gather("Checking", job, tasks))
    return {name: [next(found) for _ in batches] for name in fields}


def _facies_shares(run: Run, facies: str) -> dict[float, Array]:
    return dict(zip(run.context["categories"][facies].codes.tolist(), run.shares_of(facies).T, strict=True))


def _about_centre(run: Run, name: str, kind: str) -> tuple[Array, Array]:
    """Give the mean of a field less its centre, and the means of a kind of its sums, in the measured realizations."""
    assert run.job is not None
    centre = run.context["properties"][name].value_sums.centre
    sums = run.sums[f"{kind}/{name}"][:_MEASURED] / run.job.tiling_of(name).active_cells
    return run.mean_of(name)[:_MEASURED] - centre, sums


def _deviations(run: Run, name: str) -> Array:
    means, squares = _about_centre(run, name, "square")
    return np.sqrt(np.maximum(squares[:, 0] - means**2, 0))


def _checks_against_wells(run: Run) -> dict[str, list[Check]]:
    variables, calls = run.context["posterior"], {}
    for name in run.context["properties"]:
        variable = variables[name]
        # Where the samples of a constant facies were set aside, the stage before the trends still has them.
        sampled = run.context["samples"].get(name, variable)
        values = sampled.samples.values
        if not variable.whole and len(values) >= against_wells.FEWEST_SAMPLES and np.ptp(values):
            calls[name] = Call(None, _predictor(run, variable, sampled))
    predictions = zip(calls, run.runner.call("Checking", list(calls.values())), strict=True)
    checks: dict[str, list[Check]] = {name: [] for name in calls}
    for name, predicted in predictions:
        of_mean, of_spread = wells_checks(name, predicted, run.mean_of(name), _deviations(run, name))
        # What an analogue says is meant to outweigh a few wells.
        prior = variables[name].section.prior
        if not (prior and prior.mean):
            checks[name].append(of_mean)
        if not (prior and prior.std):
            checks[name].append(of_spread)
    return checks


def _predictor(run: Run, variable: Variable, sampled: Variable) -> partial[against_wells.Prediction]:
    variables, domain = run.context["posterior"], variable.domain
    assert domain is not None
    rows = thin_evenly(sampled.places, against_wells.MOST_SAMPLES)
    cells, values = sampled.places[rows], sampled.samples.values[rows]
    drawn = max([variables[part] for part in variable.parts.values()] or [variable], key=lambda v: len(v.samples))
    regressors = _facies_regressors(run, variable, cells) + _term_regressors(run, drawn, cells)
    steps = domain.grid.steps
    return partial(
        predict_from_wells, drawn.model, cells * steps, values, domain.some_cells(_PROBES) * steps, regressors
    )


def _facies_regressors(run: Run, variable: Variable, cells: Array) -> list[Regressor]:
    if not (within := variable.section.within):
        return []
    codes = facies_at(cells, run.context["posterior"][within])
    shares = {code: float(share.mean()) for code, share in _facies_shares(run, within).items()}
    commonest = max(shares, key=shares.__getitem__)
    return [
        Regressor(np.where(np.isnan(codes), share, codes == code), share, share * (1 - share))
        for code, share in shares.items()
        if code != commonest
    ]


def _term_regressors(run: Run, variable: Variable, cells: Array) -> list[Regressor]:
    assert variable.domain is not None
    regressors, variables = [], run.context["posterior"]
    for term in (variable.trend, *variable.terms):
        if isinstance(term, OnGrid):
            over_field = values_at(term.values, variable.domain.some_cells(_CELLS_FOR_MOMENTS)).astype(float)
            regressors.append(
                Regressor(values_at(term.values, cells).astype(float), over_field.mean(), over_field.var())
            )
        elif isinstance(term, Parent | RankedParent):
            parent = run.context["samples"][variables[term.label].whole or term.label]
            mean, deviation = np.median(run.mean_of(parent.name)), np.median(_deviations(run, parent.name))
            at_samples = np.r_[parent.samples.values, mean][rows_in(parent.places, cells)]
            regressors.append(Regressor(at_samples, float(mean), float(deviation) ** 2))
    return regressors


def _correlation_checks(run: Run, variable: Variable) -> list[Check]:
    checks, name = [], variable.name
    for number, (parent, target) in enumerate(variable.correlations.items()):
        means, products = _about_centre(run, name, "products")
        covariances = products[:, number] - means * run.mean_of(parent)[:_MEASURED]
        found = np.clip(covariances / np.maximum(_deviations(run, name) * _deviations(run, parent), 1e-300), -1, 1)
        limit = 0.1 + 4 * standard_error(found[:, None], 0.2)
        finding = f"{found.mean():.3f} with {parent}, against {target:.3f}"
        mend = "Give both one variogram, and a correlation that the samples support."
        checks.append(Check(name, "correlation", float(abs(found.mean() - target)), limit, finding, mend))
    return checks
