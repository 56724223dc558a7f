"""The step before tiles are drawn, for methods in which every tile depends on all the samples."""

from collections.abc import Iterator
from typing import Any

from geodask.engine.scheduling import Task
from geodask.engine.tiles.job import Job
from geodask.numerics.arrays import Array


def coupling_key(job: Job, name: str, batch: int) -> str:
    return f"coupling/{list(job.fields).index(name)}-{batch}"


def coupling_tasks(job: Job, batches: set[int]) -> Iterator[Task]:
    done = job.scratch.keys("coupling")
    for name, field in job.fields.items():
        for batch in sorted(batches) if field.probes else ():
            if coupling_key(job, name, batch) not in done:
                parts = tuple(Task(_probe, (name, number, batch)) for number in range(field.probes))
                yield Task(_couple, (name, batch), parts=parts)


def _probe(job: Job, name: str, number: int, batch: int) -> Any:
    return job.fields[name].probe(number, batch)


def _couple(job: Job, name: str, batch: int, probed: list[Any]) -> None:
    coupling = job.fields[name].couple(batch, probed)
    job.claim.confirm()
    job.scratch.save(coupling_key(job, name, batch), [coupling])


def load_couplings(job: Job, batch: int) -> dict[str, Array]:
    coupled = [name for name, field in job.fields.items() if field.probes]
    return {name: job.scratch.load(coupling_key(job, name, batch))[0] for name in coupled}
