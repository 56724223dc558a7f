"""Taking a run's fields from another store, whose study differs only in what is worked out from them."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from geodask.engine.runner import Runner
from geodask.engine.scheduling import Task
from geodask.engine.tiles.coupling import coupling_tasks
from geodask.engine.tiles.job import CASES, Job
from geodask.engine.tiles.maps import map_key, map_parts
from geodask.engine.tiles.realizations import mask_outputs, view_of, write_realizations
from geodask.engine.tiles.sketches import SKETCHES
from geodask.engine.tiles.surveys import load_surveys, survey_tasks
from geodask.errors import InputError
from geodask.model.field import Workspace
from geodask.numerics.arrays import Array
from geodask.numerics.lanes import LANES
from geodask.store.integrity import LEDGER, Damage, Index, pieces
from geodask.store.location import Location
from geodask.store.metadata import as_json, is_store, read_attributes
from geodask.store.reading import has_valid_checksum

_STAGE = "Taking over the fields"
_ROUNDING = 1e-6
EARLIER = "scratch/earlier"  # for what is copied, but is not yet the store's own
# The digests of all that the fields and their maps depend on, and of what their sums depend on besides.
FIELDS, SUMS = "fields", "sums"


def digest_of_fields(attributes: dict[str, Any], *more: str) -> str | None:
    """Give what stands for all that a run's fields depend on, and for any more of its attributes."""
    if not ("digests" in attributes and "grid" in attributes):
        return None
    return repr([attributes["digests"][FIELDS], *as_json([attributes.get(key) for key in ("grid", "scenario", *more)])])


@dataclass(frozen=True, eq=False)
class Donor:
    store: Location
    attributes: dict[str, Any]
    is_replaced: bool  # so that its files may be shared
    has_the_sums: bool

    @classmethod
    def among(cls, stores: Sequence[Location], wanted: dict[str, Any], replaced: Location | None) -> Iterator["Donor"]:
        """A study that has not changed at all is run anew, since that is the only reason to ask for it."""
        for store in stores if "digests" in wanted else ():
            with suppress(InputError):
                if not is_store(store) or (own := read_attributes(store))["status"] != "complete":
                    continue
                if _inputs(own) == _inputs(wanted):
                    return
                if (digests := own.get("digests", {})).get(FIELDS) == wanted["digests"][FIELDS]:
                    yield cls(store, own, store == replaced, digests[SUMS] == wanted["digests"][SUMS])

    def suits(self, job: Job, wanted: dict[str, Any]) -> bool:
        is_alike = all(
            self.attributes.get(key) == as_json(wanted.get(key)) for key in ("realizations", "grid", "scenario", "kept")
        )
        # A mixture's quantiles need rungs, which only drawing leaves. Other sums need the fields themselves.
        is_enough = not any(map(job.rungs, job.outputs)) and (self.has_the_sums or not job.keeps_few)
        return is_alike and is_enough

    def stands(self) -> bool:
        """Tell whether it is still the run that it was."""
        with suppress(InputError):
            return read_attributes(self.store) == self.attributes
        return False


def _inputs(attributes: dict[str, Any]) -> Any:
    return as_json([attributes["study"] | {"name": None}, attributes["input_hashes"]])


def carry_over(job: Job, donors: Iterable[Donor], runner: Runner) -> dict[str, list[str]]:
    """Leave the store as if all were drawn and mapped, and give the further groups that it then has.

    If the donor is damaged, nothing is marked as done, so the run draws it all as usual.
    """
    (job.store / EARLIER).remove()
    tiles = range(len(job.tiling.tiles))
    if not job.tally or any(map(job.ledger.done_batches, tiles)) or not (donor := next(iter(donors), None)):
        return {}
    outputs = {name: out for name, out in job.outputs.items() if donor.has_the_sums or name not in job.tally.maps}
    paths = {out.path for out in outputs.values()} | {
        f"maps/{name}/{x}" for name, out in outputs.items() for x in out.statistics
    }
    tasks = []
    for node, chunks in pieces(donor.store, donor.attributes):
        group = node.partition("/")[0]
        if (node in paths and chunks) or group in (SKETCHES, CASES, LEDGER.partition("/")[0]):
            folder = "" if node in paths or group == SKETCHES else f"{EARLIER}/"
            tasks.append(Task(_copy, (node, chunks, folder), len(chunks or [0])))
    if not (all(runner.gather(_STAGE, (job, donor), tasks)) and donor.stands()):
        (job.store / EARLIER).remove()
        return {}
    for part in (part for tile in tiles for part in map_parts(job, tile) if part.output in outputs):
        job.scratch.save(map_key(job, part))
    if not donor.has_the_sums and job.surveys:
        runner.run("Conditioning", job, lambda: coupling_tasks(job, set(range(job.batches))))
        runner.run("Surveying the maps", job, lambda: survey_tasks(job, set(range(job.batches))))
    groups = [(tile, batches, donor.has_the_sums) for tile in tiles for batches in job.batch_groups()]
    runner.run("Counting the volumes", job, lambda: (Task(_count, each, len(each[1])) for each in groups))
    return {name: arrays for name, arrays in donor.attributes["contents"].items() if name == SKETCHES}


def _copy(shared: tuple[Job, Donor], node: str, chunks: list[Index] | None, folder: str) -> bool:
    job, donor = shared
    job.claim.confirm()
    for chunk in [None] if chunks is None else chunks:
        source, target = donor.store / (key := Damage(node, chunk, "").key), job.store / f"{folder}{key}"
        try:
            content = source.read()
        except OSError:
            return False
        if chunk is not None and not has_valid_checksum(content):
            return False
        if not (donor.is_replaced and target.link_to(source)):
            target.write(content)
    return True


class _Stored(dict[str, Array]):
    """A batch's fields on a tile, which are read as they are asked for."""

    def __init__(self, job: Job, tile_number: int, batch: int) -> None:
        self.job, self.tile, self.first = job, job.tiling.tiles[tile_number], batch * LANES

    def __missing__(self, name: str) -> Array:
        output, box = self.job.outputs[name], self.job.part_of(name, self.tile)
        box = box if output.grid.ndim == 3 else box.flattened()
        values = self.job.array(output.path)[(slice(self.first, self.first + LANES), *output.region(box))]
        # The last batch may be short, and what stands in for the rest is never added up.
        whole = values if len(values) == LANES else values[np.arange(LANES) % len(values)]
        return self.setdefault(name, whole.reshape(LANES, *box.array_shape))


def _count(job: Job, tile_number: int, batches: Sequence[int], has_the_sums: bool) -> None:
    assert job.tally is not None
    tile, ledger = job.tiling.tiles[tile_number], replace(job.ledger, store=job.store / EARLIER)
    with job.plans.working_on(tile) as remember:
        for batch in batches:
            sums = ledger.read(tile_number, batch)
            job.claim.confirm()
            if has_the_sums:
                sums |= job.tally.rescaled(sums, batch)
            else:
                space = Workspace(tile, batch, remember, surveys=load_surveys(job, batch))
                sums |= _recounted(job, tile_number, replace(space, values=_Stored(job, tile_number, batch)))
            job.ledger.record(tile_number, batch, sums)


def _recounted(job: Job, tile_number: int, space: Workspace) -> dict[str, Array]:
    """Write the tally's outputs anew, and give its sums."""
    assert job.tally is not None
    job.tally.evaluate(view_of(space, job.tiling.domain, space.tile))
    maps, variables = ([name for name in own if name in job.outputs] for own in (job.tally.maps, job.tally.variables))
    mask_outputs(job, space, [*maps, *variables])
    stored, lanes = _Stored(job, tile_number, space.batch), slice(job.realizations - space.batch * LANES)
    moved = [x for x in variables if np.any(np.abs(space.values[x][lanes] - stored[x][lanes]) > _ROUNDING)]
    for part in map_parts(job, tile_number):
        if part.output in moved:
            (job.scratch.location / map_key(job, part)).remove()
    write_realizations(job, tile_number, space, [*maps, *moved])
    return {name: space.sums.get(name, np.zeros((LANES, width))) for name, width in job.tally.columns.items()}
