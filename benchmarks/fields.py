"""How often P90–P10 holds the true rock volume of a synthetic field with five wells, read from its own files."""

import argparse
import tempfile
import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
from geodask.configs.field_files import write_field
from geodask.configs.synthetic_field import CONTACT, ERRORS, HORIZONS, SIZE, ZONES, SyntheticField

import geodask as gd
from benchmarks.harness import holds, interval_score, table
from geodask.numerics.arrays import Array

SEED, FIELDS, REALIZATIONS = 2026, 130, 160
CASES = ("std and range are given", "both are inferred from the misfits", "no surfaces but the top and the base")


def _study(case: str, seed: int) -> str:
    lines = [
        f"seed = {seed}",
        f"realizations = {REALIZATIONS}",
        "keep = 0",
        'wells = { path = "wells", zone_log = "Zone" }',
    ]
    lines += ["grid = { spacing = [125, 125] }", f"reserves = {{ porosity = 1, contact = {CONTACT} }}"]
    errors = list(ERRORS) if case != CASES[2] else [ERRORS[0], 0, 0, np.linalg.norm(ERRORS[1:])]
    for name, error in zip(HORIZONS, errors, strict=True):
        lines += [f"[horizons.{name}]", f'path = "surfaces/{name}.gri"' * bool(error)]
        lines += [f"std = {error}", "range = 2000"] * bool(error and case != CASES[1])
    for number, zone in enumerate(ZONES):
        lines += [f"[zones.{zone}]", f'top = "{HORIZONS[number]}"', f'base = "{HORIZONS[number + 1]}"', "layers = 1"]
    return "\n".join(lines)


def outcome(seed: int, number: int) -> Array:
    """Give (case, 3): P90, P10 and the truth."""
    warnings.simplefilter("ignore", gd.GeodaskWarning)
    random, field, found = np.random.default_rng([seed, number]), SyntheticField(seed * 10_000 + number), []
    heads, drifts = random.uniform(0.15, 0.85, (5, 2)) * SIZE, random.normal(0, 0.8, (5, 2))
    drifts[2:] = 0  # two wells are deviated
    wells = np.c_[heads, drifts]
    truth = field.volumes(slices=1).rock
    with tempfile.TemporaryDirectory() as folder:
        write_field(field, Path(folder), wells.tolist())
        for case in CASES:
            (study := Path(folder) / "study.toml").write_text(_study(case, number))
            rock = gd.run(study, Path(folder) / "run.zarr", overwrite=True)["totals/in_place"]
            found.append([*np.quantile(rock, [0.1, 0.9]), truth])
    return np.array(found)


def measure(seed: int = SEED, fields: int = FIELDS) -> str:
    with ProcessPoolExecutor() as pool:
        outcomes = np.array(list(pool.map(partial(outcome, seed), range(fields)))).T
    hits, scores = holds(*outcomes).mean(axis=1), interval_score(*outcomes).mean(axis=1)
    rows = [
        [case, f"{100 * share:.0f} %", f"{score:.3f}"] for case, share, score in zip(CASES, hits, scores, strict=True)
    ]
    return table(["horizons", "coverage", "interval score"], rows)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--fields", type=int, default=FIELDS)
    print(measure(**vars(parser.parse_args())))
