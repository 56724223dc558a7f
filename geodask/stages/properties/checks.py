"""The checks in every store: does the ensemble do what the study asked of it?"""

import numpy as np

from geodask.engine.checks import Check, standard_error
from geodask.engine.tiles.job import Job
from geodask.model.grid import AXES
from geodask.model.transforms import NormalScore
from geodask.numerics.arrays import Array
from geodask.numerics.lanes import LANES
from geodask.simulation.alternating import Alternating
from geodask.simulation.gaussian_field import GaussianField
from geodask.simulation.reproduction import MEASURED_BATCHES, Reproduction
from geodask.simulation.unconditional import ALLOWED_ERROR
from geodask.stages.properties.theory import Theory
from geodask.store.writing import Group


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
        limit = 0.03 + pull * bool(len(self.problem.cells)) + 4 * standard_error(shares, 0.4 * spread)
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
        limit = (0.15 + 1.5 * self.prior_spread if len(self.problem.cells) else 0.05) + 4 * standard_error(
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


def correlation_check(job: Job, name: str, parent: str, target: float, sums: dict[str, Array]) -> Check:
    cells = job.tiling_of(name).active_cells
    own, other = (sums[f"sum/{variable}"][:, 0] / cells for variable in (name, parent))
    own_square, other_square, product = (sums[f"moments/{name}"] / cells).T
    spread = np.sqrt(np.maximum((own_square - own**2) * (other_square - other**2), 1e-300))
    found = np.clip((product - own * other) / spread, -1, 1)
    finding = f"{found.mean():.3f} with {parent}, against {target:.3f}"
    limit = 0.1 + 4 * standard_error(found[:, None], 0.2)
    return Check(
        name,
        "correlation",
        float(abs(found.mean() - target)),
        limit,
        finding,
        "Give both one variogram, and a correlation that the samples support.",
    )
