"""Does each Gaussian field do what its model, given the samples, implies?"""

from typing import NamedTuple

import numpy as np

from geodask.engine.checks import Check
from geodask.engine.tiles.job import Job
from geodask.model.grid import AXES
from geodask.numerics.arrays import Array
from geodask.numerics.lanes import LANES
from geodask.properties.gaussian.theory import Theory
from geodask.simulation.alternating import Alternating
from geodask.simulation.gaussian_field import ByFacies, GaussianField
from geodask.simulation.implied import Implied, implied_histogram, implied_variogram
from geodask.simulation.reproduction import MEASURED_BATCHES, Reproduction
from geodask.simulation.spectral import Spectral
from geodask.simulation.unconditional import ALLOWED_ERROR
from geodask.store.writing import Group

# Beyond the sampling error: in cumulative shares, and in shares of the sill.
_HISTOGRAM_SLACK, _FACIES_SLACK, _VARIOGRAM_SLACK = 0.01, 0.05, 0.03
_STANDARD_ERRORS, _FEWEST_FOR_A_SPREAD = 4.0, 8


class ImpliedCurves(NamedTuple):
    histogram: Implied | None
    variogram: Implied | None


def measured_lags(reproduction: Reproduction) -> Array:
    """Give the lags (lag, 3) in cells."""
    lags = [np.eye(3, dtype=np.int64)[axis] * steps[:, None] for axis, steps in enumerate(reproduction.steps)]
    return np.vstack(lags)


def implied_curves(job: Job, name: str, batch: int, shares: dict[float, Array]) -> ImpliedCurves:
    """Give the histogram and the variogram that theory implies for a batch. Ordinary kriging implies neither."""
    field, domain = job.fields[name], job.tiling_of(name).domain
    assert isinstance(field, GaussianField) and field.reproduction is not None
    if field.method.problem.is_ordinary:
        return ImpliedCurves(None, None)
    lags = measured_lags(field.reproduction)
    histogram = implied_histogram(job.fields, name, domain, batch, field.reproduction.values, shares)
    return ImpliedCurves(histogram, implied_variogram(field, domain, batch, lags) if len(lags) else None)


class FieldChecks:
    """The checks of one variable, and the group of curves behind them."""

    def __init__(
        self,
        job: Job,
        field: GaussianField,
        sums: dict[str, Array],
        theory: Theory | None,
        implied: list[ImpliedCurves],
    ) -> None:
        assert field.reproduction is not None
        self.job, self.field, self.reproduction = job, field, field.reproduction
        self.sums = {column.partition("/")[0]: sums[column] for column in field.columns}
        self.measured = min(job.realizations, MEASURED_BATCHES * LANES)
        self.models = [field.member.models[field.member.turn(n // LANES)] for n in range(self.measured)]
        self.sill = float(np.mean([model.sill for model in self.models]))
        self.group = Group().add("realization", "realization", np.arange(self.measured))
        histograms, variograms = zip(*implied, strict=True)
        found = [self._data(), self._histogram(histograms), self._variogram(variograms), self._spread(theory)]
        self.checks = [check for check in (*found, self._covariance()) if check]

    def _check(self, check: str, value: float | None, limit: float | None, finding: str, mend: str = "") -> Check:
        return Check(self.field.name, check, value, limit, finding, mend)

    def _data(self) -> Check | None:
        if not (count := np.count_nonzero(self.field.grid.box.holds(self.field.member.cells))):
            return None
        misfit = float(np.sqrt(self.sums["misfit"].max() / count / self.sill))
        finding = f"misfit of {misfit:.1g} standard deviations in {count:,} cells"
        return self._check("data honoured", misfit, 0.01, finding, "Add a small nugget to the variogram.")

    def _joined(self, batches: tuple[Implied, ...]) -> Implied:
        curves = np.vstack([batch.curves for batch in batches])[: self.measured]
        return Implied(curves, np.max([batch.errors for batch in batches], axis=0))

    def _worst_gap(self, found: Array, implied: Implied, slack: float, guess: float) -> tuple[float, float]:
        """Give the gap and its limit where they are nearest. Each point of the curves has a limit of its own."""
        gaps = (found - implied.curves)[:, np.isfinite(implied.curves[0])]
        spreads = gaps.std(axis=0, ddof=1) if len(gaps) > 1 else np.zeros(gaps.shape[1])
        spreads = spreads if len(gaps) >= _FEWEST_FOR_A_SPREAD else np.maximum(spreads, guess)
        errors = np.hypot(spreads / np.sqrt(len(gaps)), implied.errors[np.isfinite(implied.curves[0])])
        sizes, limits = np.abs(gaps.mean(axis=0)), slack + _STANDARD_ERRORS * errors
        worst = np.argmax(sizes / limits)
        return float(sizes[worst]), float(limits[worst])

    def _histogram(self, batches: tuple[Implied, ...]) -> Check | None:
        if not self.sums["counted"][0, 0]:
            return None
        shares = self.sums["below"][: self.measured] / self.sums["counted"][0, 0]
        unit = output.unit if (output := self.job.outputs.get(self.field.name)) else ""
        self.group.add("histogram_value", "level", self.reproduction.values, units=unit)
        self.group.add("histogram_target", "level", self.reproduction.expected)
        self.group.add("histogram", ("realization", "level"), shares)
        if batches[0] is not None:
            implied = self._joined(batches)
        elif self.field.matches_histogram and not (
            self.field.member.histogram or isinstance(self.field.transform, ByFacies)
        ):
            # The samples keep their own values, whatever their ranks.
            pull = len(self.field.member.cells) / self.job.tiling_of(self.field.name).active_cells
            implied = Implied(self.reproduction.expected[None], np.full(shares.shape[1], pull / _STANDARD_ERRORS))
        else:
            return self._check("histogram", None, None, "not checked: there is no theory for these keys")
        self.group.add("histogram_implied", "level", implied.curves.mean(axis=0))
        slack = _FACIES_SLACK if isinstance(self.field.transform, ByFacies) else _HISTOGRAM_SLACK
        gap, limit = self._worst_gap(shares, implied, slack, 0.2)
        finding = f"cumulative shares {gap:.1%} from the model's, given the samples; the limit is {limit:.1%}"
        method = self.field.method
        is_exact = isinstance(method, Spectral) or (isinstance(method, Alternating) and method.kind is Spectral)
        mend = "Look at the variogram, and at the facies' checks." if is_exact else 'Set method = "spectral".'
        return self._check("histogram", gap, limit, finding, mend)

    def _variogram(self, batches: tuple[Implied, ...]) -> Check | None:
        pairs = self.sums["pairs"][0]
        if not np.any(used := pairs > 0):
            return None
        lags = measured_lags(self.reproduction)[used] * self.field.grid.steps
        values = self.sums["squares"][: self.measured, used] / (2 * pairs[used])
        self.group.add("variogram_axis", "lag", np.array(AXES)[lags.argmax(axis=1)])
        self.group.add("variogram_distance", "lag", lags.max(axis=1))
        self.group.add("variogram_model", "lag", np.mean([model.semivariance(lags) for model in self.models], axis=0))
        self.group.add("variogram", ("realization", "lag"), values)
        if batches[0] is None or np.isnan(batches[0].curves[0, used]).all():
            return self._check("variogram", None, None, "not checked: there is no theory for these keys")
        curves, errors = self._joined(batches)
        self.group.add("variogram_implied", "lag", curves[:, used].mean(axis=0))
        implied = Implied(curves[:, used] / self.sill, errors[used] / self.sill)
        gap, limit = self._worst_gap(values / self.sill, implied, _VARIOGRAM_SLACK, 0.5)
        finding = f"{gap:.1%} of the sill from the model's, given the samples; the limit is {limit:.1%}"
        return self._check("variogram", gap, limit, finding, 'Raise neighbours, or set method = "spectral".')

    def _spread(self, theory: Theory | None) -> Check:
        if theory is None or len(theory.realizations) < 2:
            reason = "one realization" if theory else "the grid or the data are too large for the theory"
            return self._check("spread of the mean", None, None, f"not checked: {reason}")
        cells = self.job.tiling_of(self.field.name).active_cells
        errors = self.sums["score_sum"][theory.realizations, 0] / cells - theory.kriged
        exact = float(np.sqrt(theory.variances.mean()))
        floor = 1e-5 * np.sqrt(self.sill)  # where every cell is known, both are 0
        # Each model's errors are brought to one scale, so that the widest does not decide alone.
        deviation = float((errors * (exact + floor) / (np.sqrt(theory.variances) + floor)).std(ddof=1))
        self.group.attributes |= {"domain_mean_std": deviation, "domain_mean_std_theory": exact}
        ratio = (deviation + floor) / (exact + floor)
        finding = f"{ratio:.2f} times the exact standard deviation"
        limit = 0.1 + 3 / np.sqrt(2 * (len(errors) - 1))  # 10 %, and three standard errors of a standard deviation
        mend = 'Set method = "spectral". If it is that already, give the variogram a small nugget.'
        return self._check("spread of the mean", abs(ratio - 1), limit, finding, mend)

    def _covariance(self) -> Check | None:
        if (error := self.field.method.covariance_error) is None:
            return None
        self.group.attributes |= {"covariance_error": error[0], "domain_mean_variance_error": error[1]}
        worst = float(np.max(np.divide(error, ALLOWED_ERROR)))
        finding = f"off by {error[0]:.2%} of the sill at most, and {error[1]:.2%} in the variance of the mean"
        return self._check("covariance", worst, 1.0, finding, 'Use a larger grid.tile, or method = "sgs".')
