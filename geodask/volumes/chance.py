"""A prospect's chance of success, and its risked volumes."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from geodask.engine.products import Product
from geodask.engine.results import Run
from geodask.model.units import REPORTED_VOLUMES


@dataclass(frozen=True, eq=False)
class Chance(Product):
    risks: Mapping[str, float]  # independent, each with the chance that it does not fail

    def add_results(self, run: Run) -> None:
        results, success = run.results, math.prod(self.risks.values())
        risked = {name: success * results.total(name).mean() for name in REPORTED_VOLUMES if results.has_total(name)}
        results.findings["chance"] = {
            "risks": dict(self.risks),
            "success": success,
            "risked_mean": risked[results.findings["main_total"]],
            "risked_means": risked,
        }


def given_success(
    weights: Mapping[str, float], chances: Mapping[str, Mapping[str, float]]
) -> tuple[dict[str, float], dict[str, float]]:
    """Give the scenarios' weights among the successes, by Bayes's rule, and the risks of their mixture.

    Risks that differ between the scenarios are no longer independent, so they become one.
    """
    risks = {risk: chance for own in chances.values() for risk, chance in own.items()}
    common = {risk: chance for risk, chance in risks.items() if all(x.get(risk) == chance for x in chances.values())}
    others = [risk for risk in risks if risk not in common]
    joint = {
        name: weight * math.prod(chances[name].get(risk, 1) for risk in others) for name, weight in weights.items()
    }
    common |= {" and ".join(others): sum(joint.values()) / sum(weights.values())} if others else {}
    shares = joint if any(joint.values()) else weights
    return {name: share / sum(shares.values()) for name, share in shares.items()}, common
