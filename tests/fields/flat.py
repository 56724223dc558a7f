"""Small synthetic fields with planar horizons, whose volumes have closed forms."""

import numpy as np
from support import merged, write_csv, write_toml

import geodask as gd
from geodask.io.maps.irap import write_irap

X, Y = np.meshgrid(np.arange(0, 1001, 50.0), np.arange(0, 801, 50.0))
HEADS = {"A-1": (230, 260), "B/2": (610, 540), "C 3": (840, 170)}


def top(x):
    return 1000 + 0.05 * np.asarray(x)


def surface(folder, name, depths):
    write_irap(folder / f"{name}.gri", depths + 0 * X, (0, 0), (50, 50), 0)


def logs(shifts=(0, 0, 0), step=0.5):
    """Vertical wells through 10 m of sand and shale over 20 m of lime. Each lies so much below the surfaces."""
    columns = {key: [] for key in ("well", "x", "y", "tvdss", "zone", "facies", "phi")}
    for number, ((name, (x, y)), shift) in enumerate(zip(HEADS.items(), shifts, strict=True)):
        below = np.arange(-5 + step / 2, 35, step)
        zone = np.digitize(below, [0, 10, 30])
        facies = np.where(zone == 2, "lime", np.where(np.sin(below + 2 * number) > -0.3, "sand", "shale"))
        phi = np.select([zone == 2, facies == "sand"], [0.12, 0.25], 0.05) + 0.02 * np.sin(1.7 * below + number)
        row = (name, x, y, top(x) + shift + below, zone, facies, phi.round(4))
        for key, values in zip(columns, np.broadcast_arrays(*row), strict=True):
            columns[key] += values.tolist()
    return columns


def flat_study(folder, shifts=(0, 0, 0), **changes):
    for name, below in (("top", 0), ("mid", 10), ("base", 30)):
        if not (folder / f"{name}.gri").exists():
            surface(folder, name, top(X) + below)
    if not (folder / "logs.csv").exists():
        write_csv(folder / "logs.csv", **logs(shifts))
    study = {
        "realizations": 16,
        "wells": {"path": "logs.csv", "zone_log": "zone"},
        "grid": {"spacing": [50, 50]},
        "horizons": {name.title(): {"path": f"{name}.gri", "std": 0} for name in ("top", "mid", "base")},
        "zones": {
            "Sand": {"top": "Top", "base": "Mid", "code": 1, "layers": 5},
            "Lime": {"top": "Mid", "base": "Base", "code": 2, "layers": 4},
        },
        "reserves": {"porosity": 1},
    }
    return write_toml(folder / "study.toml", merged(study, changes))


def run(folder, store="run.zarr", **changes):
    return gd.run(flat_study(folder, **changes), folder / store, overwrite=True)


def at_picks(result):
    """Give each used pick's horizon, interpolated by xarray, less its depth, as (pick, realization)."""
    picks = result["picks"].to_dataset().to_dataframe()
    picks = picks[picks["taken_as"].str.contains("used$") & ~picks["taken_as"].str.contains("not|first")]
    horizons = result["horizons"].to_dataset().astype(float).load()
    return np.array(
        [horizons[p.horizon].interp(x=p.easting, y=p.northing).values - p.depth for p in picks.itertuples()]
    )
