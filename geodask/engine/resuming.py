"""Taking up a store that is already there: is it this study's, and what does it lack?"""

from typing import Any

import numpy as np

from geodask.engine.runner import Runner
from geodask.engine.scheduling import Task
from geodask.engine.tiles.job import RUNGS, Job
from geodask.engine.tiles.maps import map_key, map_parts
from geodask.model.grid import triple
from geodask.numerics.lanes import LANES
from geodask.store.differences import describe_changes
from geodask.store.integrity import LEDGER, Damage, inspect, pieces
from geodask.store.location import Location
from geodask.store.metadata import code_of, is_store, read_attributes, write_attributes
from geodask.store.scenarios import SCENARIO_STORES, scenario_store

_COUNTING = ("realizations", "precision")


def obstacles(stored: dict[str, Any], wanted: dict[str, Any]) -> list[str]:
    """Say why the store cannot simply be completed or extended."""
    reasons = describe_changes(stored, wanted, ignoring=_COUNTING)
    most = wanted["study"]["realizations"] if _goal(wanted) else wanted["realizations"]
    if most < stored["realizations"]:
        reasons.append(f"realizations was {stored['realizations']} and is {most}; a store only grows")
    return reasons


def _goal(attributes: dict[str, Any]) -> list[Any] | None:
    study = attributes["study"]
    return [study[key] for key in _COUNTING] if study.get("precision") else None


def counted_alike(stored: dict[str, Any], wanted: dict[str, Any]) -> bool:
    return bool(stored["realizations"] == wanted["realizations"] and _goal(stored) == _goal(wanted))


def version_obstacle(stored: dict[str, Any], wanted: dict[str, Any]) -> list[str]:
    old, new = (code_of(attributes) for attributes in (stored, wanted))
    return [f"geodask {old} began it, and {new} may draw other numbers"] if old != new else []


def find_damage(store: Location, attributes: dict[str, Any], runner: Runner) -> list[Damage]:
    found: list[Damage] = []

    def tasks() -> Any:
        return (Task(inspect, (node, chunks), len(chunks or [0])) for node, chunks in pieces(store, attributes))

    runner.run("Verifying", store, tasks, lambda _, damage: found.extend(damage))
    for name in attributes.get("scenarios", ()):
        folder, own = f"{SCENARIO_STORES}/{name}", scenario_store(store, name)
        if not is_store(own):
            found.append(Damage(folder, None, "missing"))
        elif attributes["status"] == "complete":  # or else it is inspected as it is taken up
            within = find_damage(own, read_attributes(own), runner)
            found += [each._replace(node=f"{folder}/{each.node}") for each in within]
    return sorted(found, key=lambda damage: damage.key)


def reopen(job: Job, stored: dict[str, Any], damage: list[Damage]) -> None:
    """Strike from the records whatever must be done again. Repeating this after a crash does no harm."""
    tiles = job.tiling.tiles
    lost_batches, lost_maps = _affected(job, damage)
    if stored["realizations"] < job.realizations and stored["realizations"] % LANES:
        lost_batches |= {(tile, stored["realizations"] // LANES) for tile in range(len(tiles))}
    write_attributes(job.store, stored | {"status": "running"})
    is_mapped = stored["status"] == "complete" and stored["realizations"] == job.realizations
    for tile in range(len(tiles)):
        for batch in job.ledger.done_batches(tile):
            if (tile, batch) in lost_batches:
                job.ledger.chunk(tile, batch).remove()
        for part in map_parts(job, tile):
            if (part.output, tile) in lost_maps:
                (job.scratch.location / map_key(job, part)).remove()
            elif is_mapped and not job.rungs(part.output):  # those went with the scratch
                job.scratch.save(map_key(job, part))
    for found in damage:
        if found.problem == "corrupt":
            (job.store / found.key).remove()


def _affected(job: Job, damage: list[Damage]) -> tuple[set[tuple[int, int]], set[tuple[str, int]]]:
    """Give the (tile, batch) pairs whose realizations are damaged, and the (output, tile) pairs whose maps are."""
    tiling, batches, maps = job.tiling, set(), set()
    numbers = {tile.start: number for number, tile in enumerate(tiling.tiles)}
    lowest = {tile.flattened().start: numbers[tile.start] for tile in tiling.lowest_tiles}
    owners = {out.path: out for out in job.outputs.values()}
    owners |= {f"maps/{out.name}/{name}": out for out in job.outputs.values() for name in out.statistics}
    owners |= {f"{RUNGS}/{out.name}": out for out in job.outputs.values()}
    for node, chunk, _ in damage:
        output = owners.get(node)
        if node == LEDGER and chunk:
            batches.add((chunk[0], chunk[1]))
        elif output and chunk:
            first_cell = np.multiply(triple(chunk[::-1][: output.grid.ndim], fill=0), tiling.chunk)
            start = triple(first_cell - first_cell % tiling.tile)
            tile = (numbers if output.grid.ndim == 3 else lowest)[start]
            if node == output.path:
                batches.add((tile, chunk[0]))
            else:
                maps.add((output.name, tile))
    return batches, maps
