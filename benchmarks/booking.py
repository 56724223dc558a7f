"""How often P90–P10 holds the true oil in place of a synthetic field with seven wells, run from its own files.

Its structure, facies, porosity, saturation and contact are all unknown, and no geodask model makes any of them.
"""

import argparse
import tempfile
import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
from geodask.configs import demos
from geodask.configs.field_files import write_field
from geodask.configs.synthetic_field import CONTACT, SHRINKAGE, SIZE, SyntheticField

import geodask as gd
from benchmarks.harness import holds, interval_score, table
from geodask.numerics.arrays import Array
from geodask.numerics.threads import one_blas_thread

SEED, FIELDS, CONTACT_ERROR = 2026, 150, 6.0
_MEASURES = {"in_place": "oil in place", "bulk": "gross rock"}


def write_study(folder: Path, seed: int, number: int) -> tuple[Path, SyntheticField]:
    """It is the demo's study on larger cells, with no outline and with Bo known. Two of the wells are deviated."""
    random = np.random.default_rng([seed, number])
    field = SyntheticField(seed * 10_000 + number, CONTACT + random.uniform(-1, 1) * CONTACT_ERROR, variety=1.0)
    heads, drifts = random.uniform(0.2, 0.8, (7, 2)) * SIZE, random.normal(0, 0.8, (7, 2))
    drifts[2:] = 0
    wells = np.c_[heads, drifts]
    write_field(field, folder, wells.tolist())
    shallowest, deepest = CONTACT - CONTACT_ERROR, CONTACT + CONTACT_ERROR
    contact = f'{{ distribution = "uniform", min = {shallowest}, max = {deepest} }}'
    changes = {"seed": number, "spacing": [125, 125], "contact": contact, "formation_volume_factor": SHRINKAGE}
    lines = []
    for line in demos()["field"].read_text(encoding="utf-8").splitlines():
        if (key := line.partition(" = ")[0]) != "mask":
            lines.append(f"{key} = {changes[key]}" if key in changes else line)
    (folder / "study.toml").write_text("\n".join(lines), encoding="utf-8")
    return folder / "study.toml", field


@one_blas_thread()
def outcome(seed: int, number: int) -> Array:
    """Give (measure, 4): P90, P50, P10 and the truth."""
    warnings.simplefilter("ignore", gd.GeodaskWarning)
    with tempfile.TemporaryDirectory() as folder:
        study, field = write_study(Path(folder), seed, number)
        result, truth = gd.run(study, Path(folder) / "run.zarr"), field.volumes()
        totals, failures = result["totals"], [each for each in result.attrs["findings"]["caveats"] if "Failed" in each]
        found = [
            [*np.quantile(totals[name], [0.1, 0.5, 0.9]), exact]
            for name, exact in zip(_MEASURES, (truth.in_place, truth.rock), strict=True)
        ]
    print(number, *np.ravel(found), *failures, flush=True)
    return np.array(found)


def measure(seed: int = SEED, fields: int = FIELDS) -> str:
    with ProcessPoolExecutor() as pool:
        return coverage_table(np.array(list(pool.map(partial(outcome, seed), range(fields)))))


def coverage_table(outcomes: Array) -> str:
    rows = []
    for name, (low, middle, high, truth) in zip(_MEASURES.values(), outcomes.transpose(1, 2, 0), strict=True):
        shares = [f"{100 * np.mean(flags):.0f} %" for flags in (holds(low, high, truth), truth < low, truth > high)]
        score, bias = np.nanmean(interval_score(low, high, truth)), np.nanmean(middle / truth) - 1
        rows.append([name, *shares, f"{score:.3f}", f"{100 * bias:+.1f} %"])
    return table(["of", "within P90–P10", "below", "above", "interval score", "mean error of P50"], rows)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--fields", type=int, default=FIELDS)
    print(measure(**vars(parser.parse_args())))
