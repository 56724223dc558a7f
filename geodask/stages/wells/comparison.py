"""Which of a field's wells changed between two runs, by name."""

from collections.abc import Sequence
from typing import Any

from geodask.engine.comparison import changed_digests, describe_digests


def compare(roots: Sequence[Any], attributes: Sequence[dict[str, Any]]) -> dict[str, Any]:
    return {"field_wells": changed_digests("wells", roots, attributes)}


def describe(comparison: dict[str, Any]) -> list[str]:
    return describe_digests("well", comparison.get("field_wells", {}))
