"""Each Gaussian property's checks."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np

from geodask.engine.checks import Check, standard_error
from geodask.engine.results import Run
from geodask.engine.runner import Call
from geodask.engine.scheduling import Task
from geodask.engine.tiles.job import Job
from geodask.kriging.fields import values_at
from geodask.model.domain import Domain
from geodask.model.samples import rows_in
from geodask.numerics.arrays import Array
from geodask.numerics.lanes import LANES
from geodask.properties.explaining.facies import facies_at
from geodask.properties.gaussian import against_wells
from geodask.properties.gaussian.against_wells import Regressor, predict_from_wells, wells_checks
from geodask.properties.gaussian.checks import FieldChecks, ImpliedCurves, implied_curves
from geodask.properties.gaussian.theory import domain_mean_theory
from geodask.properties.keys.uncertainty import PriorSection
from geodask.properties.steps import Blocked, Inferred
from geodask.simulation.gaussian_field import GaussianField
from geodask.simulation.reproduction import MEASURED_BATCHES
from geodask.simulation.terms import OnGrid, Parent, RankedParent
from geodask.uncertainty.resampling import thin_evenly

_MEASURED, _PROBES, _CELLS_FOR_MOMENTS = MEASURED_BATCHES * LANES, 500, 20_000


@dataclass(frozen=True, eq=False)
class GaussianChecks:
    fields: Mapping[str, GaussianField]
    variables: Mapping[str, Inferred]
    blocked: Mapping[str, Blocked]  # with the samples of any constant facies too
    run: Run
    job: Job

    def add_results(self) -> None:
        results, runner, digest = self.run.results, self.run.runner, self.run.digest
        theory = runner.once("theory", digest, lambda: domain_mean_theory(self.job, runner))
        implied, against = runner.once("implied curves", digest, self._implied), self._against_wells()
        for name, field in self.fields.items():
            checked = FieldChecks(self.job, field, self.run.sums, theory.get(name), implied[name])
            results.groups[f"checks/{name}"] = checked.group
            results.add_checks(checked.checks + against.get(name, []) + self._correlations(name))

    def _implied(self) -> dict[str, list[ImpliedCurves]]:
        batches, tasks = range(min(self.job.batches, MEASURED_BATCHES)), []
        for name in self.fields:
            shares = self._facies_shares(name)
            for batch in batches:
                lanes = np.minimum(batch * LANES + np.arange(LANES), self.job.realizations - 1)
                tasks.append(Task(implied_curves, (name, batch, {code: own[lanes] for code, own in shares.items()})))
        found = iter(self.run.runner.gather("Checking", self.job, tasks))
        return {name: [next(found) for _ in batches] for name in self.fields}

    def _facies_shares(self, name: str) -> dict[float, Array]:
        """Give each realization's share of each facies that a variable is within."""
        if not (facies := self.variables[name].section.within):
            return {}
        return dict(zip(np.asarray(self.variables[facies].codes).tolist(), self.run.shares_of(facies).T, strict=True))

    def _about_centre(self, name: str, kind: str) -> tuple[Array, Array]:
        """Give a field's mean less its centre, and the means of a kind of its sums, in the measured realizations."""
        value_sums = self.fields[name].value_sums
        assert value_sums is not None
        sums = self.run.sums[f"{kind}/{name}"][:_MEASURED] / self.job.tiling_of(name).active_cells
        return self.run.mean_of(name)[:_MEASURED] - value_sums.centre, sums

    def _deviations(self, name: str) -> Array:
        means, squares = self._about_centre(name, "square")
        return np.sqrt(np.maximum(squares[:, 0] - means**2, 0))

    def _against_wells(self) -> dict[str, list[Check]]:
        sampled = {name: self.blocked[name].samples.values for name in self.fields}
        names = [
            name for name, values in sampled.items() if len(values) >= against_wells.FEWEST_SAMPLES and np.ptp(values)
        ]
        checks = {}
        for name, predicted in zip(
            names, self.run.runner.call("Checking", [Call(None, self._predictor(name)) for name in names]), strict=True
        ):
            of_mean, of_spread = wells_checks(name, predicted, self.run.mean_of(name), self._deviations(name))
            # What an analogue says is meant to outweigh a few wells.
            prior = self.variables[name].section.prior or PriorSection()
            checks[name] = [of_mean] * (not prior.mean) + [of_spread] * (not prior.std)
        return checks

    def _predictor(self, name: str) -> partial[against_wells.Prediction]:
        variable, sampled, domain = self.variables[name], self.blocked[name], self.job.tiling_of(name).domain
        rows, steps = thin_evenly(sampled.places, against_wells.MOST_SAMPLES), domain.grid.steps
        cells, values = sampled.places[rows], sampled.samples.values[rows]
        regressors = self._facies_regressors(variable, cells) + self._term_regressors(variable, domain, cells)
        return partial(
            predict_from_wells, variable.model, cells * steps, values, domain.some_cells(_PROBES) * steps, regressors
        )

    def _facies_regressors(self, variable: Inferred, cells: Array) -> list[Regressor]:
        if not (within := variable.section.within):
            return []
        codes = facies_at(cells, self.variables[within])
        shares = {code: float(share.mean()) for code, share in self._facies_shares(variable.name).items()}
        commonest = max(shares, key=shares.__getitem__)
        return [
            Regressor(np.where(np.isnan(codes), share, codes == code), share, share * (1 - share))
            for code, share in shares.items()
            if code != commonest
        ]

    def _term_regressors(self, variable: Inferred, domain: Domain, cells: Array) -> list[Regressor]:
        regressors = []
        for term in (variable.trend, *variable.terms):
            if isinstance(term, OnGrid):
                over_field = values_at(term.values, domain.some_cells(_CELLS_FOR_MOMENTS)).astype(float)
                regressors.append(
                    Regressor(values_at(term.values, cells).astype(float), over_field.mean(), over_field.var())
                )
            elif isinstance(term, Parent | RankedParent):
                parent = self.blocked[term.label]
                mean, deviation = np.median(self.run.mean_of(parent.name)), np.median(self._deviations(parent.name))
                at_samples = np.r_[parent.samples.values, mean][rows_in(parent.places, cells)]
                regressors.append(Regressor(at_samples, float(mean), float(deviation) ** 2))
        return regressors

    def _correlations(self, name: str) -> list[Check]:
        checks = []
        for number, (parent, target) in enumerate(self.variables[name].correlations.items()):
            means, products = self._about_centre(name, "products")
            covariances = products[:, number] - means * self.run.mean_of(parent)[:_MEASURED]
            found = np.clip(covariances / np.maximum(self._deviations(name) * self._deviations(parent), 1e-300), -1, 1)
            limit = 0.1 + 4 * standard_error(found[:, None], 0.2)
            finding = f"{found.mean():.3f} with {parent}, against {target:.3f}"
            mend = "Give both one variogram, and a correlation that the samples support."
            checks.append(Check(name, "correlation", float(abs(found.mean() - target)), limit, finding, mend))
        return checks
