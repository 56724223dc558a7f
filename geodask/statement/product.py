"""What is booked: the volumes that are still to be recovered, by category, gross and by working interest."""

from dataclasses import dataclass
from datetime import UTC, date, datetime
from typing import Any, Self

import numpy as np

from geodask.engine.products import Product
from geodask.engine.results import Results, Run
from geodask.model.units import FORECAST_VOLUMES, IN_PLACE, PERCENTILES
from geodask.statement.classes import CLASSES
from geodask.statement.keys import BookingSection


@dataclass(frozen=True)
class Booked(Product):
    kind: str
    working_interest: float
    effective_date: date | None
    has_limit: bool

    @classmethod
    def of(cls, section: BookingSection, *, has_limit: bool) -> Self:
        return cls(section.kind, section.working_interest, section.effective_date, has_limit)

    def add_results(self, run: Run) -> None:
        results, volumes = run.results, dict[str, Any]()
        labels, forecast = (*CLASSES[self.kind].categories, "mean"), results.findings.get("forecast", {})
        for fluid, (ultimate, _, remaining) in FORECAST_VOLUMES.items():
            if results.has_total(total := remaining if forecast else ultimate) and (
                _has_any(results, ultimate) or _has_any(results, IN_PLACE[fluid])
            ):
                values = results.total(total).astype(float)
                figures = [*np.quantile(values, list(PERCENTILES.values())), values.mean()]
                gross = dict(zip(labels, figures, strict=True))
                by_interest = {label: self.working_interest * volume for label, volume in gross.items()}
                volumes[fluid] = {"total": total, "gross": gross, "by_interest": by_interest}
        results.findings["booking"] = {
            "class": self.kind,
            "effective_date": forecast.get("effective_date") or self.effective_date or datetime.now(UTC).date(),
            "working_interest": self.working_interest,
            "volumes": volumes,
            "remarks": self._remarks(results, volumes),
        }

    def _remarks(self, results: Results, volumes: dict[str, Any]) -> list[str]:
        is_forecast, chance = "forecast" in results.findings, results.findings.get("chance")
        unbooked = [x for x, total in IN_PLACE.items() if _has_any(results, total) and x not in volumes]
        remarks = [f"The {fluid} has no recovery factor, and is not booked." for fluid in unbooked]
        if not is_forecast:
            remarks.append("Recovery is a stated factor, and no forecast. Nothing is taken to have been produced.")
            with_the_other = {"solution_gas": "Solution gas", "condensate": "Condensate"}
            remarks += [f"{title} is not booked." for x, title in with_the_other.items() if _has_any(results, x)]
        elif (lead := results.findings["forecast"]["fluid"]) == "oil" and _has_any(results, "free_gas"):
            remarks.append("The gas is that which is produced with the oil. The rest of the gas cap is not booked.")
        elif lead == "gas" and _has_any(results, "in_place"):
            remarks.append("The oil is the liquid that is produced with the gas. The rest of the oil is not booked.")
        if self.kind == "reserves" and not self.has_limit:
            remarks.append("No economic limit is applied.")
        if chance:
            remarks.append(f"The volumes are unrisked. The chance of success is {100 * chance['success']:.3g} %.")
        elif self.kind == "prospective":
            remarks.append("The volumes are unrisked, and the study states no chance of discovery.")
        return remarks


def _has_any(results: Results, total: str) -> bool:
    return results.has_total(total) and bool(results.total(total).any())
