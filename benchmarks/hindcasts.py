"""Real fields, cut off once in decline: how often does P90–P10 hold the oil of the next five years?"""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import tomlkit

import geodask as gd
from benchmarks.harness import reference_data, table
from geodask.numerics.arrays import Array


def hindcast(path: Path, field: str, cut: pd.Timestamp) -> Array:
    study = {
        "realizations": 1000,
        "production": {"path": str(path), "field": field, "until": cut.date()},
        "forecast": {"until": (cut + pd.DateOffset(years=5)).date()},
    }
    with tempfile.TemporaryDirectory() as folder:
        (file := Path(folder) / "study.toml").write_text(tomlkit.dumps(study), encoding="utf-8")
        return np.quantile(gd.run(file, Path(folder) / "run.zarr")["totals"]["remaining"], [0.1, 0.5, 0.9])


def _row(title: str, ranges: Array, truths: Array, last: Array) -> list[str]:
    """The score is on logarithms, once 5 % of the last year's oil is added: the width, and ten times any miss."""
    (low, middle, high), truth = np.log(ranges.T + 0.05 * last), np.log(truths + 0.05 * last)
    score = high - low + 10 * ((low - truth).clip(0) + (truth - high).clip(0))
    return [
        title,
        f"{np.mean((low <= truth) & (truth <= high)):.0%}",
        f"{np.sum(truth < low)} / {np.sum(truth > high)}",
        f"{np.exp(np.median(middle - truth)):.2f}",
        f"{np.exp(np.median(high - low)):.1f}",
        f"{score.mean():.2f}",
    ]


def measure() -> str:
    path = reference_data() / "production/norway_monthly.csv"
    cuts, rows = (
        pd.read_csv(path.with_name("hindcasts.csv"), parse_dates=["cut"]),
        pd.read_csv(path, encoding="utf-8-sig"),
    )
    yearly = 1e6 * rows.groupby(["prfInformationCarrier", "prfYear"])["prfPrdOilNetMillSm3"].sum()
    pairs = list(cuts.itertuples(index=False))
    truths = np.array([yearly[field].loc[cut.year + 1 : cut.year + 5].sum() for field, cut in pairs])
    last = np.array([yearly[field][cut.year] for field, cut in pairs])
    own = np.array([hindcast(path, *pair) for pair in pairs])
    by_others = [np.quantile((truths / last)[cuts["field"] != field], [0.1, 0.5, 0.9]) for field, _ in pairs]
    found = [
        _row("geodask", own, truths, last),
        _row("the last year's oil, times the ratios of the other fields", last[:, None] * by_others, truths, last),
    ]
    return table(
        [f"{len(cuts)} cuts", "in P90–P10", "below / above", "P50 over the truth", "P10 / P90", "interval score"], found
    )
