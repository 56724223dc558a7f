"""One study, run against its truth."""

import tempfile
import warnings
from pathlib import Path
from typing import NamedTuple

import numpy as np

import geodask as gd
from benchmarks.pairs.factors import Case
from benchmarks.pairs.study import write_study
from benchmarks.pairs.truth import Truth

REALIZATIONS = 32


class Outcome(NamedTuple):
    case: Case
    seed: int
    truth: float
    volumes: list[float]  # of each realization; none if the study did not run
    alarms: list[str]  # the failed checks that stand beside the headline figure
    error: str = ""
    was_asked: bool = False  # it was refused for want of `levels`, and ran once that was given


def run_trial(case: Case, seed: int, realizations: int = REALIZATIONS) -> Outcome:
    truth = Truth(case, seed)
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore", gd.GeodaskWarning)
        study = write_study(truth, Path(folder), realizations)
        try:
            result = gd.run(study, Path(folder) / "run.zarr")
        except Exception as error:  # a refusal or a crash is a result, which the table counts
            if case.get("levels") == "left out, depths" and "Set levels" in str(error):
                return run_trial(case | {"levels": "depth"}, seed, realizations)._replace(case=case, was_asked=True)
            return Outcome(case, seed, truth.in_place(), [], [], f"{type(error).__name__}: {error}")
        name = "free_gas" if case["fluid"] == "gas" else "in_place"
        if case["area"] == "region":
            volumes = result[f"reserves/{name}_by_region"].sel(region="licence")
        elif case["area"] == "small compartment":
            volumes = result[f"reserves/{name}_by_compartment"].sel(compartment="Middle")
        else:
            volumes = result[f"totals/{name}"]
        alarms = [caveat for caveat in result.attrs["findings"]["caveats"] if "Failed check" in caveat]
        return Outcome(case, seed, truth.in_place(), np.asarray(volumes).tolist(), alarms)
