"""Where a mixture keeps its scenarios. Each has a whole store of its own, with its own numbers from 0."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from geodask.store.location import Location

SCENARIO_STORES = "by_scenario"


def scenario_store(mixture: "Location", name: str) -> "Location":
    return mixture / SCENARIO_STORES / name
