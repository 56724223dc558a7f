"""Flat synthetic fields of 1 km², whose wells' raw logs give the right volume by a plain sum."""

import numpy as np
import pandas as pd
from support import merged, write_csv, write_toml

import geodask as gd

TOP, THICKNESS, STEP, AREA = 2000.0, 40.0, 0.5, 1e6
BELOW = np.arange(-2 + STEP / 2, THICKNESS + 2, STEP)
SITES = [(x, y) for x in (150, 450, 850) for y in (150, 550, 850)]


def write_wells(folder, logs_of, sites=SITES, top_of=lambda x, y: TOP + 0 * x, seed=0):
    """`logs_of` is given a generator, the depths and x. Give the readings in the reservoir."""
    random, tables = np.random.default_rng(seed), []
    for number, (x, y) in enumerate(sites):
        depths = top_of(x, y) + BELOW
        own = {"well": f"W{number}", "x": x, "y": y, "tvdss": depths, "zone": np.digitize(BELOW, [0, THICKNESS])}
        tables.append(pd.DataFrame(own | logs_of(random, depths, x)))
    table = pd.concat(tables, ignore_index=True)
    table.to_csv(folder / "logs.csv", index=False)
    x, y = (each.ravel() for each in np.meshgrid(*[np.arange(0, 1001, 50.0)] * 2))
    for name, down in (("top", 0), ("base", THICKNESS)):
        write_csv(folder / f"{name}.csv", x=x, y=y, z=top_of(x, y) + down)
    return table[table["zone"] == 1]


def study(folder, variables, reserves, layers=8, **changes):
    keys = {
        "realizations": 32,
        "wells": {"path": "logs.csv", "zone_log": "zone"},
        "grid": {"spacing": [100, 100]},
        "horizons": {"Top": {"path": "top.csv", "std": 0}, "Base": {"path": "base.csv", "std": 0}},
        "zones": {"Main": {"top": "Top", "base": "Base", "code": 1, "layers": layers}},
        "variables": variables,
        "reserves": reserves,
    }
    return write_toml(folder / "study.toml", merged(keys, changes))


def run(folder, *arguments, **changes):
    return gd.run(study(folder, *arguments, **changes), folder / "run.zarr", overwrite=True)


def beds(random, count, share=0.5, readings=2):
    return np.repeat(random.random(count) < share, readings)[:count]


def assert_holds(result, total, wanted, slack=0.02):
    """The mean of the ensemble is within three of its standard errors, and a little for what the wells cannot tell."""
    values = result[f"totals/{total}"].values
    assert abs(values.mean() - wanted) < slack * wanted + 3 * values.std() / len(values) ** 0.5, (values.mean(), wanted)


def failed(result):
    return [caveat for caveat in result.attrs["findings"]["caveats"] if caveat.startswith("Failed")]
