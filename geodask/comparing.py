"""What changed between two stores, product by product. It reads no study and loads no kernel."""

from collections.abc import Sequence
from typing import Any

from geodask.engine.comparison import compare_runs
from geodask.exploration.comparison import compare_provinces, describe_provinces
from geodask.framework.comparison import compare_frameworks, describe_frameworks
from geodask.properties.comparison import compare_samples, describe_samples
from geodask.store.differences import describe_move
from geodask.store.location import Location
from geodask.version import describe_code


def compare_stores(first: Location, second: Location) -> dict[str, Any]:
    return compare_runs(first, second, [compare_frameworks, compare_samples, compare_provinces, _compare_forecasts])


def describe_differences(comparison: dict[str, Any]) -> list[str]:
    """Give a line for each setting, file, well and so on that changed."""
    lines = [f"{key}: {describe_move(**change)}" for key, change in comparison["settings"].items()]
    lines += [f"{path} changed" for path in comparison["inputs"]]
    if len(set(codes := list(map(describe_code, comparison["versions"], comparison["code"])))) > 1:
        lines.append("geodask: {} → {}".format(*codes))
    lines += [*describe_frameworks(comparison), *describe_samples(comparison), *describe_provinces(comparison)]
    return lines + [
        f"the forecast's {key.replace('_', ' ')}: {change['before'] or 'none'} → {change['after'] or 'none'}"
        for key, change in comparison.get("forecast", {}).items()
    ]


def _compare_forecasts(_: Sequence[Any], attributes: Sequence[dict[str, Any]]) -> dict[str, Any]:
    old, new = (own["findings"].get("forecast", {}) for own in attributes)
    keys = [key for key in ("effective_date", "method") if old.get(key) != new.get(key)]
    return {"forecast": {key: {"before": old.get(key), "after": new.get(key)} for key in keys}} if old or new else {}
