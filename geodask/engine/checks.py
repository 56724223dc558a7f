"""The checks in every store: does the ensemble do what the study asked of it?"""

from typing import Any, NamedTuple

import numpy as np

from geodask.engine.job import Job
from geodask.engine.theory import Theory
from geodask.model.grid import AXES
from geodask.model.transforms import NormalScore
from geodask.model.units import PERCENTILES
from geodask.numerics.arrays import Array
from geodask.numerics.lanes import LANES
from geodask.simulation.alternating import Alternating
from geodask.simulation.class_fields import ClassField
from geodask.simulation.gaussian_field import GaussianField
from geodask.simulation.indicator import IndicatorProbabilityField
from geodask.simulation.reproduction import MEASURED_BATCHES, Reproduction
from geodask.simulation.unconditional import ALLOWED_ERROR
from geodask.store.summary import quantile_errors
from geodask.store.writing import Group


class Check(NamedTuple):
    subject: str
    check: str
    value: float | None  # None: it could not be made
    limit: float | None
    finding: str
    mend: str = ""

    @property
    def passed(self) -> bool | None:
        return None if self.value is None or self.limit is None else bool(self.value <= self.limit)

    def describe(self) -> dict[str, Any]:
        return {key: value for key, value in self._asdict().items() if key != "mend"} | {"passed": self.passed}

    @property
    def warning(self) -> str:
        return f"check failed: {self.subject}, {self.check}: {self.finding}. {self.mend}"


class FieldChecks:
    """The checks of one variable, and the group of curves behind them."""

    def __init__(self, job: Job, field: GaussianField, sums: dict[str, Array], theory: Theory | None) -> None:
        self.job, self.field, self.theory, self.problem = job, field, theory, field.method.problem
        self.cells = job.tiling_of(field.name).active_cells
        self.sums = {column.partition("/")[0]: sums[column] for column in field.columns}
        self.measured = min(job.realizations, MEASURED_BATCHES * LANES)
        self.group = Group().add("realization", "realization", np.arange(self.measured))
        self.prior_spread = float(np.sqrt(theory.prior_variance / self.problem.model.sill)) if theory else 0.1
        assert field.reproduction is not None
        found = [self._data(), self._histogram(field.reproduction), self._variogram(field.reproduction), self._spread()]
        self.checks = [check for check in (*found, self._covariance()) if check]

    def _check(self, check: str, value: float | None, limit: float | None, finding: str, mend: str = "") -> Check:
        return Check(self.field.name, check, value, limit, finding, mend)

    def _data(self) -> Check | None:
        if not (
            count := np.count_nonzero(self.problem.grid.box.holds(self.field.family.members[self.field.name].cells))
        ):
            return None
        misfit = float(np.sqrt(self.sums["misfit"].max() / count / self.problem.model.sill))
        finding = f"misfit of {misfit:.1g} standard deviations in {count:,} cells"
        return self._check("data honoured", misfit, 0.01, finding, "Add a small nugget to the variogram.")

    def _histogram(self, reproduction: Reproduction) -> Check | None:
        if not self.sums["counted"][0, 0]:
            return None
        shares = self.sums["below"][: self.measured] / self.sums["counted"][0, 0]
        self.group.add(
            "histogram_value",
            "level",
            reproduction.values,
            units=getattr(self.job.outputs.get(self.field.name), "unit", ""),
        )
        self.group.add("histogram_target", "level", reproduction.expected)
        self.group.add("histogram", ("realization", "level"), shares)
        # Samples rightly pull the domain off the target: as far as a sample's histogram or the model's mean can err.
        spread = self.prior_spread
        is_sampled = isinstance(self.field.transform, NormalScore)
        pull = 1 / np.sqrt(max(len(self.problem.cells), 25)) + 0.4 * spread if is_sampled else 1.2 * spread
        limit = 0.03 + pull * bool(len(self.problem.cells)) + 4 * _standard_error(shares, 0.4 * spread)
        gap = float(np.abs(shares.mean(axis=0) - reproduction.expected).max())
        finding = f"cumulative shares within {gap:.1%} of the target"
        return self._check("histogram", gap, limit, finding, "Look at the declustering, the mean and the sill.")

    def _variogram(self, reproduction: Reproduction) -> Check | None:
        pairs, model = self.sums["pairs"][0], reproduction.model
        if not np.any(used := pairs > 0):
            return None
        axes = np.concatenate([np.full(len(steps), axis) for axis, steps in enumerate(reproduction.steps)])[used]
        distances = np.concatenate(reproduction.steps)[used] * self.problem.grid.steps[axes]
        expected = model.semivariance(np.eye(3)[axes] * distances[:, None])
        values = self.sums["squares"][: self.measured, used] / (2 * pairs[used])
        self.group.add("variogram_axis", "lag", np.array(AXES)[axes]).add("variogram_distance", "lag", distances)
        self.group.add("variogram_model", "lag", expected).add("variogram", ("realization", "lag"), values)
        gap = float(np.abs(values.mean(axis=0) - expected).max() / model.sill)
        # The samples fix one outcome, whose variogram strays the more, the fewer ranges the domain spans.
        limit = (0.15 + 1.5 * self.prior_spread if len(self.problem.cells) else 0.05) + 4 * _standard_error(
            values / model.sill, 0.3
        )
        finding = f"within {gap:.1%} of the sill from the model"
        return self._check("variogram", gap, limit, finding, "The samples may not follow the model: fit it again.")

    def _spread(self) -> Check:
        if isinstance(self.field.method, Alternating):
            return self._check("spread of the mean", None, None, "not checked: the variogram varies")
        theory = self.theory
        count = len(theory.kriged) if theory else self.job.realizations
        if theory is None or count < 2:
            reason = "the grid or the data are too large for the theory" if count > 1 else "one realization"
            return self._check("spread of the mean", None, None, f"not checked: {reason}")
        errors = self.sums["score_sum"][:count, 0] / self.cells - theory.kriged
        deviation, exact = float(errors.std(ddof=1)), float(np.sqrt(theory.variance))
        self.group.attributes |= {"domain_mean_std": deviation, "domain_mean_std_theory": exact}
        floor = 1e-5 * np.sqrt(self.problem.model.sill)  # where every cell is known, both are 0
        ratio = (deviation + floor) / (exact + floor)
        finding = f"{ratio:.2f} times the exact standard deviation"
        limit = 0.1 + 3 / np.sqrt(2 * (count - 1))
        return self._check("spread of the mean", abs(ratio - 1), limit, finding, 'Set method = "spectral".')

    def _covariance(self) -> Check | None:
        if (error := self.field.method.covariance_error) is None:
            return None
        self.group.attributes |= {"covariance_error": error[0], "domain_mean_variance_error": error[1]}
        worst = float(np.max(np.divide(error, ALLOWED_ERROR)))
        finding = f"off by {error[0]:.2%} of the sill at most, and {error[1]:.2%} in the variance of the mean"
        return self._check("covariance", worst, 1.0, finding, 'Use a larger grid.tile, or method = "sgs".')


def _standard_error(curves: Array, guess: float) -> float:
    """The largest among the curves' means; for very few curves, from a guess at their spread."""
    spread = curves.std(axis=0, ddof=1).max() if len(curves) > 1 else 0.0
    return float((spread if len(curves) >= 8 else max(spread, guess)) / np.sqrt(len(curves)))


def class_checks(job: Job, field: ClassField, sums: dict[str, Array]) -> list[Check]:
    shares = sums[f"classes/{field.name}"] / job.tiling_of(field.name).active_cells
    gap, known = float(np.abs(shares.mean(axis=0) - field.shares).max()), len(field.classes)
    limit = 0.03 + 1.2 / np.sqrt(max(known, 25)) * bool(known) + 4 * _standard_error(shares, 0.1)
    checks = [
        Check(field.name, "proportions", gap, limit, f"within {gap:.1%} of the targets", "Look at the declustering.")
    ]
    if known and not isinstance(field.method, IndicatorProbabilityField):
        wrong = float(sums[f"misfit/{field.name}"].max())
        checks.append(
            Check(
                field.name,
                "data honoured",
                wrong,
                0,
                f"{wrong:.0f} of {known:,} cells in another class",
                "Add a nugget.",
            )
        )
    return checks


def correlation_check(job: Job, name: str, parent: str, target: float, sums: dict[str, Array]) -> Check:
    cells = job.tiling_of(name).active_cells
    own, other = (sums[f"sum/{variable}"][:, 0] / cells for variable in (name, parent))
    own_square, other_square, product = (sums[f"moments/{name}"] / cells).T
    spread = np.sqrt(np.maximum((own_square - own**2) * (other_square - other**2), 1e-300))
    found = np.clip((product - own * other) / spread, -1, 1)
    finding = f"{found.mean():.3f} with {parent}, against {target:.3f}"
    limit = 0.1 + 4 * _standard_error(found[:, None], 0.2)
    return Check(
        name,
        "correlation",
        float(abs(found.mean() - target)),
        limit,
        finding,
        "Give both one variogram, and a correlation that the samples support.",
    )


def monte_carlo_check(name: str, totals: Array) -> Check:
    width = np.ptp(np.quantile(totals, [PERCENTILES["P90"], PERCENTILES["P10"]]))
    mend = "Raise realizations; the run extends the store."
    if len(totals) < 10:
        return Check(name, "Monte Carlo error", 1.0, 0.1, f"{len(totals)} realizations cannot give a P90", mend)
    errors = quantile_errors(totals)
    shares = [errors[label] / width if width > 1e-9 * abs(totals.mean()) else 0.0 for label in PERCENTILES]
    listed = ", ".join(f"{label} ±{share:.1%}" for label, share in zip(PERCENTILES, shares, strict=True))
    return Check(name, "Monte Carlo error", max(shares), 0.15, f"{listed} of the P90–P10 range", mend)
