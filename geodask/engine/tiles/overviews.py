"""The step before tiles are drawn, for whatever needs a realization's surfaces on the whole map."""

from collections.abc import Iterator, Sequence

from geodask.engine.scheduling import Task
from geodask.engine.tiles.coupling import load_couplings
from geodask.engine.tiles.job import Job
from geodask.model.field import Workspace
from geodask.numerics.arrays import Array


def _key(job: Job, name: str, batch: int) -> str:
    return f"overviews/{list(job.overviews).index(name)}-{batch}"


def overview_tasks(job: Job, batches: set[int]) -> Iterator[Task]:
    done = job.scratch.keys("overviews") if job.overviews else set()
    pairs = ((name, batch) for name in job.overviews for batch in sorted(batches))
    return (Task(_survey, pair) for pair in pairs if _key(job, *pair) not in done)


def _survey(job: Job, name: str, batch: int) -> None:
    found = job.overviews[name].survey(_drawn_tiles(job, job.overviews[name].fields, batch))
    job.claim.confirm()
    job.scratch.save(_key(job, name, batch), found)


def _drawn_tiles(job: Job, wanted: Sequence[str], batch: int) -> Iterator[Workspace]:
    """Tiles that the mask leaves out are drawn too. A surface may depend on any that is drawn before it."""
    surfaces = [name for name, field in job.fields.items() if field.grid.ndim == 2]
    surfaces = surfaces[: max(map(surfaces.index, wanted), default=-1) + 1]
    couplings = load_couplings(job, batch)
    for tile in job.tiling.domain.grid.box.flattened().split(job.tiling.tile):
        with job.plans.working_on(tile) as remember:
            space = Workspace(tile, batch, remember, couplings=couplings)
            for name in surfaces:
                space.values[name] = job.fields[name].draw(space)
            yield space


def load_overviews(job: Job, batch: int) -> dict[str, list[Array]]:
    return {name: list(job.scratch.load(_key(job, name, batch))) for name in job.overviews}
