"""What a check is, and the one that any total can be given: are there enough realizations?"""

from typing import Any, NamedTuple

import numpy as np

from geodask.model.units import PERCENTILES
from geodask.numerics.arrays import Array
from geodask.store.sampling import Sampling

FEWEST_FOR_A_P90 = 10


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


def standard_error(curves: Array, guess: float) -> float:
    """Give the largest standard error among the curves' means. With very few curves, `guess` is their spread."""
    spread = curves.std(axis=0, ddof=1).max() if len(curves) > 1 else 0.0
    return float((spread if len(curves) >= 8 else max(spread, guess)) / np.sqrt(len(curves)))


def monte_carlo_check(name: str, totals: Array, sampling: Sampling) -> Check:
    width = np.ptp(np.quantile(totals, [PERCENTILES["P90"], PERCENTILES["P10"]]))
    mend = "Raise realizations; the run extends the store."
    if len(totals) < FEWEST_FOR_A_P90:
        return Check(name, "Monte Carlo error", 1.0, 0.1, f"{len(totals)} realizations cannot give a P90", mend)
    errors = sampling.errors(totals, name)
    shares = [errors[label] / width if width > 1e-9 * abs(totals.mean()) else 0.0 for label in PERCENTILES]
    listed = ", ".join(f"{label} ±{share:.1%}" for label, share in zip(PERCENTILES, shares, strict=True))
    return Check(name, "Monte Carlo error", max(shares), 0.15, f"{listed} of the P90–P10 range", mend)
