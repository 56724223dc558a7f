"""What the store says of kriging beyond its maps: cross-validation, unreached cells and the mean of the area."""

from typing import Any

import numpy as np

from geodask.engine.job import Job
from geodask.engine.maps import MapPart, map_parts
from geodask.engine.progress import Stages
from geodask.engine.scheduling import Task
from geodask.kriging.estimators import Kriging
from geodask.kriging.fields import ACCURACY_LEVELS, Validation
from geodask.kriging.totals import krige_area
from geodask.store.writing import Group


def _validate(validations: dict[str, Validation], name: str) -> dict[str, Any]:
    return validations[name].run()


def validation_groups(validations: dict[str, Validation], stages: Stages) -> dict[str, Group]:
    results = stages.gather("Cross-validating", validations, [Task(_validate, (name,)) for name in validations])
    groups = {}
    for name, found in zip(validations, results, strict=True):
        errors = (found["estimate"] - found["actual"])[np.isfinite(found["estimate"])]
        attributes = {"mean_error": errors.mean(), "rms_error": np.sqrt(np.mean(errors**2))} if len(errors) else {}
        groups[name] = Group(attributes=attributes).add("interval", "interval", ACCURACY_LEVELS)
        for key, values in found.items():
            groups[name].add(key, "interval" if key == "accuracy" else "sample", values)
    return groups


def _tally(job: Job, part: MapPart) -> tuple[int, float]:
    values = job.array(f"maps/{part.output}/estimate")[job.outputs[part.output].region(part.box)]
    return int(np.isfinite(values).sum()), float(np.nansum(values, dtype=float))


def _area_mean(job: Job, name: str) -> tuple[float, float] | None:
    kriging, domain = job.estimates[name].estimator, job.estimates[name].domain
    if not isinstance(kriging, Kriging) or kriging.lognormal_mean is not None or kriging.system.among:
        return None
    if kriging.mean is None or kriging.drift.degree not in (None, 0) or kriging.drift.is_external:
        return None
    system, grid = kriging.system, domain.grid
    coords, mean = (
        system.search.points[:, : grid.ndim] + grid.origin,
        kriging.mean if kriging.drift.degree is None else None,
    )
    return krige_area(domain, system.model, coords, kriging.residuals + kriging.mean, system.error_variances, mean)


def kriging_findings(job: Job, name: str, stages: Stages) -> dict[str, Any]:
    parts = [part for tile in range(len(job.tiling.tiles)) for part in map_parts(job, tile) if part.output == name]
    area, *tallies = stages.gather(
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
