"""What the store says of kriging beyond its maps: unreached cells and the mean of the area."""

from typing import Any

import numpy as np

from geodask.engine.results import Run
from geodask.engine.runner import Runner
from geodask.engine.scheduling import Task
from geodask.engine.tiles.job import Job
from geodask.engine.tiles.maps import MapPart, map_parts
from geodask.errors import counted
from geodask.kriging.estimators import Kriging
from geodask.kriging.fields import KrigedField
from geodask.kriging.totals import krige_area


def record_estimates(run: Run) -> None:
    if run.job is None:
        return
    for name in run.job.estimates:
        found = _findings(run.job, name, run.runner)
        run.results.add_finding("kriging", name, found)
        if found["unestimated"]:
            cells = counted(found["unestimated"], "cell")
            run.results.warnings.append(f"{name}: {cells} had too few samples in reach, and got NaN.")


def _tally(job: Job, part: MapPart) -> tuple[int, float]:
    values = job.array(f"maps/{part.output}/estimate")[job.outputs[part.output].region(part.box)]
    return int(np.isfinite(values).sum()), float(np.nansum(values, dtype=float))


def _area_mean(job: Job, name: str) -> tuple[float, float] | None:
    field = job.estimates[name]
    assert isinstance(field, KrigedField)
    kriging, domain = field.estimator, field.domain
    if not isinstance(kriging, Kriging) or kriging.lognormal_mean is not None or kriging.system.among:
        return None
    if kriging.mean is None or kriging.drift.degree not in (None, 0) or kriging.drift.is_external:
        return None
    system, grid = kriging.system, domain.grid
    coords = system.search.points[:, : grid.ndim] + grid.origin
    mean = kriging.mean if kriging.drift.degree is None else None
    return krige_area(domain, system.model, coords, kriging.residuals + kriging.mean, system.error_variances, mean)


def _findings(job: Job, name: str, runner: Runner) -> dict[str, Any]:
    parts = [part for tile in range(len(job.tiling.tiles)) for part in map_parts(job, tile) if part.output == name]
    area, *tallies = runner.gather(
        "Adding up", job, [Task(_area_mean, (name,)), *(Task(_tally, (part,)) for part in parts)]
    )
    count, total = np.sum(tallies, axis=0)
    cells, size = job.tiling_of(name).active_cells, float(np.prod(job.outputs[name].grid.spacing))
    found = {
        "unit": job.outputs[name].unit,
        "map_mean": total / count if count else None,
        "unestimated": cells - int(count),
    }
    if area:
        found |= {
            "mean": area[0],
            "mean_std": area[1] ** 0.5,
            "total": area[0] * cells * size,
            "total_std": area[1] ** 0.5 * cells * size,
        }
    return found
