"""How much of the variance goes when `geodask appraise`'s first choice is drilled into a synthetic field."""

import re
import tempfile
import warnings
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import dask
import numpy as np
from geodask.configs.field_files import well_log, write_well
from geodask.configs.synthetic_field import FRAME, SIZE

import geodask as gd
from benchmarks.booking import write_study
from benchmarks.harness import table
from geodask.decisions.appraisal import appraisal_of
from geodask.store.location import Location

SEED, FIELDS, WELLS, REALIZATIONS = 2027, 16, 4, 320


def outcome(number: int) -> list[float]:
    """Give the share that was promised, and those removed by that well and by one at random."""
    warnings.simplefilter("ignore", gd.GeodaskWarning)
    with tempfile.TemporaryDirectory() as name, dask.config.set(num_workers=1):
        study, field = write_study(folder := Path(name), SEED, number)
        text = re.sub(r"realizations = \d+", f"realizations = {REALIZATIONS}", study.read_text())
        study.write_text(text.replace("[125, 125]", "[200, 200]"))
        for well in sorted(folder.glob("wells/*"))[: 7 - WELLS]:
            well.unlink()

        def variance() -> float:
            return float(gd.run(study, folder / "run.zarr", overwrite=True)["totals/in_place"].var())

        before, [best] = variance(), appraisal_of(Location.of(folder / "run.zarr")).wells(1)
        shares = [best["variance_reduction"]]
        at_random = np.random.default_rng([SEED, number, 1]).uniform(0.1, 0.9, 2) * SIZE
        for place in (FRAME.from_map(np.array([best["x"], best["y"]])), at_random):
            write_well("NEW", well_log(field, [*place, 0, 0]), folder / "wells/NEW.rmswell", FRAME)
            shares.append(1 - variance() / before)
    print(number, *shares, flush=True)
    return shares


def measure() -> str:
    with ProcessPoolExecutor() as pool:
        promised, chosen, at_random = 100 * np.array(list(pool.map(outcome, range(FIELDS)))).T
    rows = {
        "promised for the first choice": promised,
        "removed by it": chosen,
        "removed by a well at random": at_random,
    }
    rows["the first choice's lead over that"] = chosen - at_random
    return table(
        ["share of the variance", "mean, with its standard error"],
        [[name, f"{each.mean():.0f} ± {each.std(ddof=1) / np.sqrt(FIELDS):.0f} %"] for name, each in rows.items()],
    )
