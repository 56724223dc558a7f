"""What a study's fields depend on, and what their sums do. A run that shares these with a store can take from it."""

import hashlib
import json
from collections.abc import Collection
from typing import Any

from geodask.engine.cache import code_and_libraries
from geodask.engine.tiles.carrying import FIELDS, SUMS
from geodask.inputs.files import Inputs
from geodask.reserves.legs import AT_THE_SURFACE
from geodask.store.metadata import as_json
from geodask.study.model import Study
from geodask.volumes.booking import Booking

# These bear on no field. The count is compared on its own, since it may still grow.
_AFTERWARDS = {"name", "realizations", "precision", "assessment", "chance", "booking"}
_AFTERWARDS |= {"production", "forecast", "flow", "options"}
_OF_PARTS = ("regions", "region_map")


def digests_of(study: Study, booking: Booking, inputs: Inputs, of_the_fields: Collection[str]) -> dict[str, str]:
    """`of_the_fields` are the files that were read before those of the volumes."""
    keys, variables = study.model_dump(exclude=_AFTERWARDS), booking.reservoir.maker.variables
    reserves, parameters = keys["reserves"], keys.pop("parameters")
    parts = [reserves.pop(key) for key in _OF_PARTS]
    factors = [
        {key: own.pop(key) for key in AT_THE_SURFACE if not (isinstance(own[key], str) and own[key] in variables)}
        for own in (reserves, *reserves["compartments"].values())
    ]
    # One parameter may move another by their correlation, so those all stay.
    correlations = {name: isinstance(own, dict) and own["rank_correlation"] for name, own in parameters.items()}
    text, later = _text([keys, list(correlations.values())]), _text([parts, factors])
    keys["parameters"] = {name: own for name, own in parameters.items() if _text(name) in text or correlations[name]}
    # How a file is read can depend on who else names it, and any of a corner-point grid's files may switch cells off.
    is_cornered = bool(study.grid and study.grid.path)
    named = [(each.path, each.column) for each in inputs.named if is_cornered or _text(each.path) in text]
    files = {
        path: own
        for path, own in inputs.hashes.items()
        if path in of_the_fields or _text(path) in text or _text(path) not in later
    }
    return {
        FIELDS: _digest([keys, named, files, code_and_libraries()]),
        SUMS: _digest([parts, inputs.hashes, None if booking.volumes.ends_in_numbers else [factors, parameters]]),
    }


def _text(keys: Any) -> str:
    return json.dumps(as_json(keys))


def _digest(keys: Any) -> str:
    return hashlib.sha256(_text(keys).encode()).hexdigest()[:32]
