"""How often P90–P10 holds the true net share and pore volume, from a few wells in a field of facies.

The priors were chosen on other seeds than `SEED`. To try a change to them, run this file with another.
"""

import argparse
import tempfile
import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import cache, partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

import geodask as gd
from benchmarks.harness import holds, interval_score, reference_data, table
from benchmarks.truths import ZONES, Random, drogon
from geodask.engine.tiles.plans import PlanCache
from geodask.io.grids.values import read_sized_grid
from geodask.model.field import Workspace
from geodask.numerics.arrays import Array
from geodask.numerics.threads import one_blas_thread
from geodask.pipeline import prepare_study

SEED, TRIALS, BATCHES = 2027, 64, 8
# Channel, crevasse, and the upper and lower shoreface.
_NET_IN_DROGON = (1, 2, 11, 12)
_WINDOW = 100
CASES = [(truth, wells) for truth in (*ZONES, "Strebelle") for wells in (8, 20)]


class Truth(NamedTuple):
    facies: Array  # (z, y, x), NaN where there is no rock
    porosity: Array
    net: tuple[int, ...]


@cache
def _channels() -> Array:
    return read_sized_grid(reference_data() / "strebelle/Strebelle.gslib", None)


def _truth(name: str, random: Random) -> Truth:
    if name in ZONES:
        return Truth(drogon("facies")[ZONES[name]], drogon("phit")[ZONES[name]], _NET_IN_DROGON)
    # The image has no porosity, so it gets a synthetic one.
    x, y = random.integers(0, 250 - _WINDOW + 1, 2)
    facies = _channels()[:, y : y + _WINDOW : 2, x : x + _WINDOW : 2]
    grid, model = gd.Grid((50, 50), (0, 0), (1, 1)), gd.Variogram(0.1, [gd.Spherical(0.9, 15)])
    noise = gd.simulate(grid, model, seed=int(random.integers(2**31))).compute(scheduler="sync").values
    return Truth(facies, np.where(facies == 1, 0.25 + 0.03 * noise, 0.08 * np.exp(0.25 * noise)), (1,))


def _write_study(folder: Path, truth: Truth, wells: int, method: str, random: Random) -> Path:
    present = np.isfinite(truth.facies + truth.porosity)
    drilled = np.zeros(present[0].size, dtype=bool)
    drilled[random.choice(np.flatnonzero(present.any(axis=0)), wells, replace=False)] = True
    z, y, x = np.nonzero(logged := present & drilled.reshape(present[0].shape))
    logs = {"x": 150 * x, "y": 150 * y, "z": z, "facies": truth.facies[logged], "porosity": truth.porosity[logged]}
    pd.DataFrame(logs).to_csv(folder / "logs.csv", index=False)
    ndim = 3 if len(present) > 1 else 2
    # Those of the wells; and if they show but one, a net facies or another that they missed.
    codes = np.unique(logs["facies"]) if np.ptp(logs["facies"]) else np.unique(truth.facies[present])
    (folder / "study.toml").write_text(f"""
        seed = {random.integers(2**31)}
        data = {{ path = "logs.csv"{', z = "z"' * (ndim == 3)} }}
        [grid]
        shape = {list(present.shape[::-1][:ndim])}
        origin = {[0] * ndim}
        spacing = {[150, 150, 1][:ndim]}
        [variables.facies]
        method = "{method}"
        categories = {codes.astype(int).tolist()}
        [variables.porosity]
        within = "facies"
    """)
    return folder / "study.toml"


def _figures(facies: Array, porosity: Array, truth: Truth) -> Array:
    """Give the net share and the mean porosity, which is the pore volume over the rock's."""
    present = np.isfinite(truth.facies + truth.porosity)
    return np.stack([np.isin(facies[:, present], truth.net).mean(axis=1), porosity[:, present].mean(axis=1)], axis=1)


def _simulated(study: Path, truth: Truth) -> Array:
    """Draw a run's fields, without its store and its maps."""
    prepared, found = prepare_study(study), []
    for batch in range(BATCHES):
        space = Workspace(prepared.framework.grid.box, batch, PlanCache().remember)
        for name, field in prepared.properties.fields.in_order.items():
            space.values[name] = field.draw(space)
        found.append(_figures(space.values["facies"], space.values["porosity"], truth))
    return np.vstack(found)


@one_blas_thread()
def outcome(case: tuple[str, int], method: str, seed: int, number: int) -> Array:
    """Give (figure, 3): P90, P10 and the truth."""
    warnings.simplefilter("ignore", gd.GeodaskWarning)
    random = np.random.default_rng([seed, number, case[1], *case[0].encode()])
    truth = _truth(case[0], random)
    with tempfile.TemporaryDirectory() as folder:
        simulated = _simulated(_write_study(Path(folder), truth, case[1], method, random), truth)
    exact = _figures(truth.facies[None], truth.porosity[None], truth)
    return np.vstack([np.quantile(simulated, [0.1, 0.9], axis=0), exact]).T


def _cells(outcomes: Array) -> list[str]:
    hits, scores = holds(*outcomes.T).mean(axis=1), interval_score(*outcomes.T).mean(axis=1)
    return [f"{100 * share:.0f} % ({score:.3f})" for share, score in zip(hits, scores, strict=True)]


def measure(seed: int = SEED, trials: int = TRIALS, method: str = "plurigaussian", only: str = "") -> str:
    rows, every = [], []
    with ProcessPoolExecutor() as pool:
        for case in [case for case in CASES if any(word in f"{case[0]} {case[1]}" for word in only.split("|"))]:
            outcomes = np.array(list(pool.map(partial(outcome, case, method, seed), range(trials))))
            rows.append([case[0], str(case[1]), *_cells(outcomes)])
            every.append(outcomes)
            print(*rows[-1], sep="; ", flush=True)
    return table(["truth", "wells", "net share", "pore volume"], [*rows, ["**all**", "", *_cells(np.vstack(every))]])


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--trials", type=int, default=TRIALS)
    parser.add_argument("--method", default="plurigaussian")
    parser.add_argument("--only", default="", help="the cases that hold any of these words, with | between them")
    print(measure(**vars(parser.parse_args())))
