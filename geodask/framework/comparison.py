"""Which of a field's wells, horizons and faults changed between two runs, by name."""

from collections.abc import Sequence
from typing import Any

from geodask.engine.comparison import changed_digests, describe_digests


def compare_frameworks(roots: Sequence[Any], attributes: Sequence[dict[str, Any]]) -> dict[str, Any]:
    return {
        "field_wells": changed_digests("wells", roots, attributes),
        "horizons": changed_digests("picks", roots, attributes),
        "faults": changed_digests("faults", roots, attributes),
    }


def describe_frameworks(comparison: dict[str, Any]) -> list[str]:
    kinds = {"well": "field_wells", "horizon": "horizons", "fault": "faults"}
    return [line for kind, key in kinds.items() for line in describe_digests(kind, comparison.get(key, {}))]
