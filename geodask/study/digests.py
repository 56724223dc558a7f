"""What a study's fields depend on, and what their sums do. A run that shares these with a store can take from it."""

import hashlib
import json
from collections.abc import Collection, Mapping
from typing import Any

from geodask.engine.cache import code_and_libraries
from geodask.engine.tiles.carrying import FIELDS, SUMS
from geodask.reserves.legs import AT_THE_SURFACE
from geodask.store.metadata import as_json
from geodask.study.model import Study

# These bear on no field. The count is compared on its own, since it may still grow.
_AFTERWARDS = {"name", "realizations", "precision", "assessment", "chance", "booking"}
_AFTERWARDS |= {"production", "forecast", "flow", "options"}
_OF_PARTS = ("regions", "region_map")


def digests_of(study: Study, hashes: Mapping[str, str], of_the_fields: Collection[str]) -> dict[str, str]:
    """`hashes` are those of the files, and `of_the_fields` are the files that were read before the volumes' own."""
    keys = study.model_dump(exclude=_AFTERWARDS)
    reserves, parameters = keys["reserves"], keys.pop("parameters")
    parts = [reserves.pop(key) for key in _OF_PARTS]
    factors = [
        {key: own.pop(key) for key in AT_THE_SURFACE if not (isinstance(own[key], str) and own[key] in study.variables)}
        for own in (reserves, *reserves["compartments"].values())
    ]
    # One parameter may move another by their correlation, so those all stay.
    text = _text([keys, [own["rank_correlation"] for own in parameters.values() if isinstance(own, dict)]])
    keys["parameters"] = {
        name: own
        for name, own in parameters.items()
        if _text(name) in text or (isinstance(own, dict) and own["rank_correlation"])
    }
    later = _text([parts, factors])
    files = {
        path: own
        for path, own in hashes.items()
        if path in of_the_fields or _text(path) in text or _text(path) not in later
    }
    are_numbers = all(len(own) == len(AT_THE_SURFACE) for own in factors) and '"path": ' not in _text(factors)
    return {
        FIELDS: _digest([keys, files, code_and_libraries()]),
        SUMS: _digest([parts, hashes, None if are_numbers else [factors, parameters]]),
    }


def _text(keys: Any) -> str:
    return json.dumps(as_json(keys))


def _digest(keys: Any) -> str:
    return hashlib.sha256(_text(keys).encode()).hexdigest()[:32]
