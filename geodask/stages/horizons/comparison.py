"""Which horizons changed between two runs."""

from collections.abc import Sequence
from typing import Any

from geodask.engine.comparison import changed_digests, describe_digests


def compare(roots: Sequence[Any], attributes: Sequence[dict[str, Any]]) -> dict[str, Any]:
    return {"horizons": changed_digests("picks", roots, attributes)}


def describe(comparison: dict[str, Any]) -> list[str]:
    return describe_digests("horizon", comparison.get("horizons", {}))
