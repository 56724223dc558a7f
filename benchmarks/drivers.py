"""A run's shares of the variance, against Sobol's indices by picking and freezing."""

import argparse
import tempfile
import warnings
from collections.abc import Iterable, Mapping
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import geodask as gd
from benchmarks.booking import write_study
from benchmarks.harness import table
from geodask.engine.claim import Claim
from geodask.engine.tiles.job import Job
from geodask.model.field import Workspace
from geodask.numerics.arrays import Array
from geodask.pipeline import prepare_study
from geodask.reserves.curve_fitting import lateral_correlations
from geodask.reserves.curves import log_quality, mean_saturation
from geodask.store.location import Location

SOURCES = ("structure", "contacts", "facies", "porosity", "saturation", "fluids", "recovery")
_TERMS = {"contacts": "contact", "fluids": "formation_volume_factor", "recovery": "recovery_factor"}
_RECOVERIES = ("min = 0.25, mode = 0.35, max = 0.45", "min = 0.34, mode = 0.35, max = 0.36")
BATCHES, _APART = 64, 1001  # an odd gap, so that the two sets do not share their variograms


def _saturation(function: Any, contact: Array, space: Workspace, seed: int) -> tuple[Array, Array]:
    """Give the curves (lane, kind, 4), and how much wetter each column is than those (lane, y, x)."""
    wells, logs, random = function.in_wells, function.calibration, np.random.default_rng(seed)
    unknowns = wells.fit.draw(np.add.outer(contact, 0 * wells.usual_levels), random)
    curves = np.zeros((len(contact), np.prod(function.shape[:2]), 4))
    curves[:, wells.kinds] = wells.fit.curves(unknowns)
    correlations = lateral_correlations(space.tile.flattened().cells()[:, :2] * logs.steps, logs.sites, 1.0)
    kriged = (correlations @ np.linalg.solve(wells.fit.among_wells, wells.fit.effects(unknowns).T)).T
    effects = np.clip(kriged + random.normal(0, wells.unexplained, (len(contact), 1)), -1, 1)
    return curves, effects.reshape(len(contact), *space.tile.array_shape[1:])


def _recoverable(job: Job, batches: Mapping[str, int], remember: Any, known: dict[Any, Any]) -> Array:
    """Draw each source from its own batch, and add the oil up here."""
    stacking, volumes, *_ = job.derived
    space = Workspace(job.tiling.tiles[0], 0, remember)
    for name, field in job.fields.items():
        source = "structure" if name.startswith("error of") else name.split()[0]
        view = replace(space, tile=job.part_of(name, space.tile), batch=batches[source])
        key = name, batches[source], batches["facies"] if source == "porosity" else None
        space.values[name] = known[key] = known[key] if key in known else field.draw(view)
    stacking.evaluate(replace(space, batch=batches["structure"]))
    contact, shrinkage, recovery = (volumes.terms[0][term].draw(batches[source]) for source, term in _TERMS.items())
    function = volumes.by_height
    curves, effects = _saturation(function, contact, space, batches["saturation"])
    oil = np.zeros(len(contact))
    for number, (zone, layers) in enumerate(zip(volumes.geometry.zones, volumes.layers.values(), strict=True)):
        top, base = (contact[:, None, None, None] - space.values[name] for name in (zone.top, zone.base))
        edges = np.maximum(top + (base - top) * np.linspace(0, 1, zone.layers + 1)[:, None, None], 0)
        high, low = edges[:, :-1], edges[:, 1:]
        cells = np.nonzero(high > low)
        porosity = space.values["porosity"][:, layers][cells]
        kinds = number * function.shape[1] + np.searchsorted(
            function.facies.codes, space.values["facies"][:, layers][cells]
        )
        water = mean_saturation(curves[cells[0], kinds], log_quality(porosity), low[cells], high[cells])
        water += effects[cells[0], cells[2], cells[3]] * water * (1 - water)
        oil += np.bincount(cells[0], (high - low)[cells] * porosity * (1 - water), len(oil))
    return oil / shrinkage * recovery


def sobol_indices(study: Path, batches: int, sources: Iterable[str] = SOURCES) -> dict[str, tuple[float, float]]:
    """Give each source's first-order index and its standard error, by the estimator of Saltelli and others (2010)."""
    job = prepare_study(study).plan.job(Claim.on(Location.of("unused")))
    assert job is not None
    rows, sources = [], list(sources)
    for batch in range(batches):
        first, second, known = dict.fromkeys(SOURCES, batch), dict.fromkeys(SOURCES, batch + _APART), dict[Any, Any]()
        mixes = [first, second, *(first | {source: batch + _APART} for source in sources)]
        rows.append([_recoverable(job, mix, job.plans.remember, known) for mix in mixes])
    first_totals, second_totals, *mixed = totals = np.hstack(rows)
    terms = (second_totals - totals[:2].mean()) * (mixed - first_totals) / totals[:2].var()
    return {source: (own.mean(), own.std() / np.sqrt(len(own))) for source, own in zip(sources, terms, strict=True)}


def _columns(number: int, batches: int) -> list[list[str]]:
    warnings.simplefilter("ignore", gd.GeodaskWarning)
    with tempfile.TemporaryDirectory() as folder:
        study = write_study(Path(folder), 1, number)[0]
        text = study.read_text(encoding="utf-8").replace(_RECOVERIES[0], _RECOVERIES[number])
        text = text.replace("factor = 1.25", 'factor = { distribution = "normal", mean = 1.25, std = 0.04 }')
        study.write_text(text.replace("realizations = 160", "realizations = 320"), encoding="utf-8")
        shares = gd.run(study, Path(folder) / "run.zarr").attrs["findings"]["drivers"]["recoverable"]
        indices = sobol_indices(study, batches)
    return [
        [f"{100 * shares[source]['share']:.0f} %" for source in SOURCES],
        [f"{100 * share:.0f} ± {100 * error:.0f} %" for share, error in indices.values()],
    ]


def measure(batches: int = BATCHES) -> str:
    with ProcessPoolExecutor() as pool:
        columns = [column for own in pool.map(partial(_columns, batches=batches), range(2)) for column in own]
    return table(
        ["source", "field 1: the run", "Sobol", "field 2: the run", "Sobol"], list(zip(SOURCES, *columns, strict=True))
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--batches", type=int, default=BATCHES)
    print(measure(**vars(parser.parse_args())))
