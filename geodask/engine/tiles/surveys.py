"""The step before tiles are drawn, for whatever needs a realization's surfaces on the whole map."""

from collections.abc import Iterator, Sequence

from geodask.engine.scheduling import Task
from geodask.engine.tiles.coupling import load_couplings
from geodask.engine.tiles.job import Job
from geodask.model.field import Workspace
from geodask.numerics.arrays import Array


def _key(job: Job, name: str, batch: int) -> str:
    return f"surveys/{list(job.surveys).index(name)}-{batch}"


def survey_tasks(job: Job, batches: set[int]) -> Iterator[Task]:
    done = job.scratch.keys("surveys") if job.surveys else set()
    pairs = ((name, batch) for name in job.surveys for batch in sorted(batches))
    return (Task(_survey, pair) for pair in pairs if _key(job, *pair) not in done)


def _survey(job: Job, name: str, batch: int) -> None:
    found = take_survey(job, name, batch, load_couplings(job, batch))
    job.claim.confirm()
    job.scratch.save(_key(job, name, batch), found)


def take_survey(job: Job, name: str, batch: int, couplings: dict[str, Array]) -> list[Array]:
    return job.surveys[name].survey(_drawn_tiles(job, job.surveys[name].fields, batch, couplings))


def _drawn_tiles(job: Job, wanted: Sequence[str], batch: int, couplings: dict[str, Array]) -> Iterator[Workspace]:
    """Tiles that the mask leaves out are drawn too. A surface may depend on any that is drawn before it."""
    surfaces = list(job.surfaces)
    surfaces = surfaces[: max(map(surfaces.index, wanted), default=-1) + 1]
    for tile in job.tiling.domain.grid.box.flattened().split(job.tiling.tile):
        with job.plans.working_on(tile) as remember:
            space = Workspace(tile, batch, remember, couplings=couplings, course=job.course(batch, job.surfaces))
            for name in surfaces:
                space.values[name] = job.fields[name].draw(space)
            yield space


def load_surveys(job: Job, batch: int) -> dict[str, list[Array]]:
    return {name: list(job.scratch.load(_key(job, name, batch))) for name in job.surveys}
