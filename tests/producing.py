"""Small synthetic fields that produce."""

import numpy as np
from support import merged, write_csv, write_toml

WELLS = ("=A<i>$$1$$", "B-2")
_BOX = {
    "seed": 3,
    "realizations": 16,
    "grid": {"shape": [8, 6], "origin": [50, 50], "spacing": [100, 100]},
    "reserves": {
        "top": 2000,
        "thickness": 20,
        "contact": 2100,
        "porosity": {"distribution": "uniform", "min": 0.15, "max": 0.3},
        "water_saturation": 0.25,
        "formation_volume_factor": 1.2,
        "solution_gas_ratio": 80,
    },
}


def write_history(folder, months=48, decline=0.03, rate=100.0, fluid="oil"):
    """From January 2020, in m³ a day. The second well gives half as much as the first."""
    random, dates = np.random.default_rng(0), np.datetime64("2020-01") + np.arange(months)
    rates = np.outer([1, 0.5], rate * np.exp(-decline * np.arange(months))) * random.lognormal(0, 0.03, (2, months))
    days = np.diff(np.append(dates, dates[-1] + 1).astype("datetime64[D]")).astype(int)
    volumes = (rates * days).ravel().round(1)
    columns = {f"{fluid} (m3)": volumes, "water (m3)": (np.tile(days * np.arange(months), 2) * 0.5).round(1)}
    write_csv(folder / "production.csv", well=np.repeat(WELLS, months), date=np.tile(dates, 2), **columns)
    return volumes.reshape(2, months)


def study(folder, *, has_grid=True, **changes):
    keys = {"name": folder.name, "production": {"path": "production.csv"}, "forecast": {"until": "2035-06-30"}}
    return write_toml(folder / "study.toml", merged(keys | (_BOX if has_grid else {"realizations": 16}), changes))


def flow_study(folder):
    """Two producers and an aquifer, with half a year held back. The option is an injector."""
    write_history(folder, months=18, decline=0.0)
    producer = {"kind": "producer", "bhp": 120, "rate": 150}
    wells = {WELLS[0]: producer | {"x": 150, "y": 150}, WELLS[1]: producer | {"x": 650, "y": 450}}
    injector = {"kind": "injector", "x": 350, "y": 350, "bhp": 300, "rate": 300, "start": "2022-01-01"}
    flow = {"permeability": {"distribution": "lognormal", "p90": 50, "p10": 400}, "oil_viscosity": 2.0}
    return study(
        folder,
        production={"until": "2020-12-31"},
        forecast={"until": "2027-12-31", "wells": wells},
        flow=flow | {"pressure": {"bar": 220, "depth": 2000}, "aquifer": 100, "coarsen": [1, 1, 1]},
        options={"<b>injector": {"wells": {"I-1": injector}}},
    )
