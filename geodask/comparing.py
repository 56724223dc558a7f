"""What changed between two stores, product by product. It reads no study and loads no kernel."""

from typing import Any

from geodask.engine.comparison import compare_runs
from geodask.exploration.comparison import compare_provinces, describe_provinces
from geodask.framework.comparison import compare_frameworks, describe_frameworks
from geodask.properties.comparison import compare_samples, describe_samples
from geodask.store.location import Location


def compare_stores(first: Location, second: Location) -> dict[str, Any]:
    return compare_runs(first, second, [compare_frameworks, compare_samples, compare_provinces])


def describe_inputs(comparison: dict[str, Any]) -> list[str]:
    return [*describe_frameworks(comparison), *describe_samples(comparison), *describe_provinces(comparison)]
