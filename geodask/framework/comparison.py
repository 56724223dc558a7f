"""Which of a field's wells and horizons changed between two runs, by name."""

from collections.abc import Sequence
from typing import Any

from geodask.engine.comparison import changed_digests, describe_digests


def compare_frameworks(roots: Sequence[Any], attributes: Sequence[dict[str, Any]]) -> dict[str, Any]:
    return {
        "field_wells": changed_digests("wells", roots, attributes),
        "horizons": changed_digests("picks", roots, attributes),
    }


def describe_frameworks(comparison: dict[str, Any]) -> list[str]:
    return describe_digests("well", comparison.get("field_wells", {})) + describe_digests(
        "horizon", comparison.get("horizons", {})
    )
