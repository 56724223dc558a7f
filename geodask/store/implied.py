"""A run's study, with the keys that it left to its data."""

from typing import Any


def study_as_run(attributes: dict[str, Any]) -> dict[str, Any]:
    return _overlaid(attributes["study"], attributes.get("implied", {}))


def _overlaid(written: dict[str, Any], implied: dict[str, Any]) -> dict[str, Any]:
    def merged(old: Any, new: Any) -> Any:
        return _overlaid(old, new) if isinstance(old, dict) and isinstance(new, dict) else new

    return written | {key: merged(written.get(key), value) for key, value in implied.items()}
