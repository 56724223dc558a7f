"""How often a flow forecast holds the truth, before production and after two years of it.

The truths are realizations of another seed, run on cells half as large along each axis. Their meters are off by 3 % in
each month, and their gauges by 1 bar.
"""

import tempfile
import tomllib
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import tomlkit
import xarray as xr

import geodask as gd
from benchmarks.harness import table
from geodask import configs
from geodask.forecast.conditioning import outlook_of_runs
from geodask.forecast.outlook import Question
from geodask.forecast.simulated import Simulated
from geodask.io.production.history import day_of, month_edges
from geodask.io.production.reading import read_production
from geodask.io.production.request import Request
from geodask.numerics.arrays import Array
from geodask.store.writing import Group

TRUTHS, RUNS, MONTHS = 96, 192, 24


def write_study(folder: Path, name: str, seed: int, count: int, coarsen: int) -> Path:
    """The demo `flow`, on larger cells, before it starts."""
    study = tomllib.loads(configs.write_files("flow", folder, overwrite=True).read_text(encoding="utf-8"))
    del study["production"], study["options"]
    study |= {"seed": seed, "realizations": count}
    study["grid"]["spacing"], study["flow"]["coarsen"] = [200, 200], [coarsen] * 3
    for zone, layers in zip(study["zones"].values(), (4, 2, 4), strict=True):
        zone["layers"] = layers
    for well in study["forecast"]["wells"].values():
        well["start"] = "2021-01-01"
    (folder / f"{name}.toml").write_text(tomlkit.dumps(study), encoding="utf-8")
    return folder / f"{name}.toml"


def metered(truths: xr.DataTree, number: int, months: int) -> pd.DataFrame:
    run, random = truths["flow"].dataset.isel(realization=number, plan=0), np.random.default_rng(number)
    dates, rows = pd.to_datetime(run["day"].values[:months], unit="D").strftime("%Y-%m"), []
    for name in run["well"].values:
        own, columns = run.sel(well=name), {"Well": name, "Month": dates}
        for key, title in {"oil": "Oil", "water": "Water", "water_injection": "Water injected"}.items():
            columns[f"{title} (Sm3)"] = (np.diff(own[key])[:months] * random.lognormal(0, 0.03, months)).round()
        columns["BHP (bar)"] = (own["pressure"].values[1 : months + 1] + random.normal(0, 1, months)).round(1)
        rows.append(pd.DataFrame(columns))
    return pd.concat(rows)


def conditioned(prior: xr.DataTree, path: Path, seed: int) -> tuple[Array, Array, bool]:
    """Give ultimate recovery and oil in place, as a later night would, and whether it found the model wrong."""
    study, history = prior.attrs["study"], read_production(path, Request(), None, None, lambda _: None)[0]
    arrays: dict[Any, Any] = {name: (own.dims, own.values, {}) for name, own in prior["flow"].variables.items()}
    held, end = prior["totals"]["in_place"].values, day_of(study["forecast"]["until"]) + 1
    limit = study["forecast"]["economic_limit"]
    question = Question(history, month_edges(history.end, end), "oil", limit, True, len(held), seed, held)
    runs = Simulated.of(Group(arrays, prior["flow"].attrs), held)
    outlook = outlook_of_runs(runs, question, study["flow"]["pressure"]["bar"])
    assert outlook.held is not None
    return question.produced + outlook.volumes["oil"].sum(axis=1), outlook.held, bool(outlook.caveats)


def _row(title: str, ranges: Array, truths: Array) -> list[str]:
    low, middle, high = np.broadcast_to(ranges, (len(truths), 3)).T
    is_held = (low <= truths) & (truths <= high)
    return [
        title,
        f"{is_held.mean():.0%}",
        f"{np.sum(truths < low)} / {np.sum(truths > high)}",
        f"{np.median(middle / truths) - 1:+.1%}",
        f"{np.mean(high - low) / 1e6:.2f}",
    ]


def trial(folder: Path) -> str:
    prior = gd.run(write_study(folder, "prior", 1, RUNS, 2), folder / "prior.zarr")
    truths = gd.run(write_study(folder, "truths", 2, TRUTHS, 1), folder / "truths.zarr")
    found = []
    for number in range(TRUTHS):
        metered(truths, number, MONTHS).to_csv(folder / "history.csv", index=False)
        found.append(conditioned(prior, folder / "history.csv", number))
    rows, levels = [], [0.1, 0.5, 0.9]
    for place, (name, title) in enumerate({"recoverable": "ultimate recovery", "in_place": "oil in place"}.items()):
        exact, after = truths["totals"][name].values, np.array([np.quantile(own[place], levels) for own in found])
        rows.append(_row(f"{title}, before production", np.quantile(prior["totals"][name], levels), exact))
        rows.append(_row(f"{title}, after two years", after, exact))
    rows.append(["histories that it calls outside the model", f"{np.mean([own[2] for own in found]):.0%}", "", "", ""])
    return table(
        [f"{TRUTHS} truths", "in P90–P10", "below / above", "P50 over the truth", "P10 − P90, million m³"], rows
    )


def measure() -> str:
    with tempfile.TemporaryDirectory() as folder:
        return trial(Path(folder))
