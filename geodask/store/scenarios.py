"""Where a mixture keeps its scenarios. Each has a whole store of its own, with its own numbers from 0."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from geodask.store.location import Location

SCENARIO_STORES = "by_scenario"


def scenario_store(mixture: "Location", name: str) -> "Location":
    return mixture / SCENARIO_STORES / name


def whole_store(store: "Location") -> "Location":
    """Give the mixture that a scenario's store lies in, or else the store itself."""
    folder = store.address.removesuffix(f"/{store.name}")
    return type(store)(folder.removesuffix(f"/{SCENARIO_STORES}")) if folder.endswith(f"/{SCENARIO_STORES}") else store
