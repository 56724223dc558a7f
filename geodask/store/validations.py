"""The records of `geodask validate`. They lie beside the stores, named for the study and the files that they tested."""

import hashlib
import json
from contextlib import suppress
from pathlib import Path
from typing import Any

from geodask.errors import InputError, counted
from geodask.model.units import PERCENTILES, VOLUME_UNIT, field_unit, in_field_unit
from geodask.store.kept import Archive
from geodask.store.location import Location
from geodask.store.metadata import as_json

FOLDER = "validations"
# These keys change no predicted range, so a validation stays valid when they are edited.
_INCIDENTAL = ("name", "seed", "realizations", "precision", "keep", "quantiles")
_HELD_AT_HALF_THE_WIDTH = 0.48  # the share of a normal distribution inside a P90–P10 range of half the right width


def _digest(content: Any) -> str:
    return hashlib.sha256(json.dumps(as_json(content), sort_keys=True).encode()).hexdigest()[:16]


def _folder(store: Location) -> Location:
    return Location(store.address.removesuffix(store.name) + FOLDER)


def _of_the_study(study: dict[str, Any], hashes: dict[str, str]) -> str:
    return _digest([{key: value for key, value in study.items() if key not in _INCIDENTAL}, hashes])


def record_of(store: Location, study: dict[str, Any], hashes: dict[str, str], options: dict[str, Any]) -> Location:
    return _folder(store) / f"{_of_the_study(study, hashes)}-{_digest([study, options])}.json"


def write_validation(record: Location, found: dict[str, Any]) -> None:
    record.write(json.dumps(found, indent=1).encode())


def find_validation(store: Location, attributes: dict[str, Any]) -> dict[str, Any] | None:
    """Give the latest test of this very model and these very wells. `validate` may not have been told of this store."""
    start, found = _of_the_study(attributes["study"], attributes["input_hashes"]), []
    folders = {_folder(store), Location.of(FOLDER)}
    if store.is_local:
        folders.add(_folder(Location.of(Path(store.address).parent)))
        with suppress(InputError):
            kept = Archive(Path(store.address).parent).list_of(store.name)
            folders |= {_folder(Location.of(kept.path))} if kept else set()
    for folder in folders:
        with suppress(OSError, ValueError):  # a store is whole without it
            names = [name for name in folder.children() if name.startswith(start) and name.endswith(".json")]
            found += [(folder / name).read_json() for name in names]
    return max(found, key=lambda record: record["created"], default=None)


def describe_coverage(found: dict[str, Any]) -> str:
    (low, high), wells = found["expected"], len(found["wells"])
    failed = [
        f"{kind} ({each['coverage']:.0%})" for kind, each in found["kinds"].items() if each["verdict"] != "consistent"
    ]
    together = found.get("left_out_together", 1)
    groups = f", with up to {together} left out at a time" if together > 1 else ""
    text = (
        f"Each of {counted(wells, 'well')} was predicted from the others{groups}. "
        f"P90–P10 held {found['coverage']:.0%} of "
        f"{counted(found['figures'], 'figure')}; right ranges would hold {low:.0%} to {high:.0%} with so many wells. "
    )
    if found["verdict"] != "consistent":
        worst = f", above all for {', '.join(failed)}" if failed and len(found["kinds"]) > 1 else ""
        return f"{text}The ranges are {found['verdict']}{worst}."
    if low <= _HELD_AT_HALF_THE_WIDTH:
        return f"{text}That is no sign of a fault, but so few wells could pass ranges of half the right width."
    return f"{text}The wells give no sign that the ranges are wrong."


def replayed_cases(replay: dict[str, Any], *, in_field_units: bool = True) -> tuple[list[list[float]], str]:
    """Give each step's P90, P50 and P10, and their unit."""
    is_volume = in_field_units and replay["unit"] == VOLUME_UNIT
    scale = in_field_unit(1.0, replay["total"]) if is_volume else 1.0
    cases = [[step[label] * scale for label in PERCENTILES] for step in replay["steps"]]
    return cases, field_unit(replay["total"]) if is_volume else replay["unit"]


def coverage_rows(found: dict[str, Any]) -> tuple[list[str], list[list[str]]]:
    rows = [
        [
            kind,
            own["verdict"],
            str(own["figures"]),
            f"{own['coverage']:.0%}",
            "{:.0%} to {:.0%}".format(*own["expected"]),
        ]
        for kind, own in found["kinds"].items()
    ]
    return ["figure", "its ranges are", "tested", "inside", "by chance"], rows
