"""Synthetic structures whose volumes have closed forms."""

import numpy as np
from support import merged, write_csv, write_toml

import geodask as gd
from geodask.io.maps.irap import write_irap

STEP = 20.0
X, Y = np.meshgrid(np.arange(-990, 1000, STEP), np.arange(-990, 1000, STEP))
CREST, CURVATURE = 2000.0, 1e-4
DOME = CREST + CURVATURE * (X**2 + Y**2)
WEST, EAST = (
    [[-1000, -1000], [0, -1000], [0, 1000], [-1000, 1000]],
    [[0, -1000], [1000, -1000], [1000, 1000], [0, 1000]],
)


def dome_above(depth, thickness):
    """A paraboloid holds π h² / 2c above a level h below its crest."""
    heights = np.maximum(np.array([depth - CREST, depth - CREST - thickness]), 0)
    return np.pi / (2 * CURVATURE) * (heights[0] ** 2 - heights[1] ** 2)


def study(folder, top=DOME, *, as_field=False, **changes):
    """A slab 30 m thick, with no variables."""
    write_irap(folder / "top.gri", top, (X.min(), Y.min()), (STEP, STEP), 0)
    keys = {
        "realizations": 16,
        "grid": {"shape": list(X.shape), "origin": [X.min(), Y.min()], "spacing": [STEP, STEP]},
        "reserves": {"levels": "depth", "porosity": 0.2, "water_saturation": 0.25, "formation_volume_factor": 1.25},
    }
    if as_field:
        write_irap(folder / "base.gri", top + 30, (X.min(), Y.min()), (STEP, STEP), 0)
        keys["horizons"] = {"Top": {"path": "top.gri", "std": 0}, "Base": {"path": "base.gri", "std": 0}}
        keys["zones"] = {"Main": {"top": "Top", "base": "Base", "layers": 3}}
    else:
        keys["reserves"] |= {"top": {"path": "top.gri"}, "thickness": 30}
    return write_toml(folder / "study.toml", merged(keys, changes))


def run(folder, top=DOME, **changes):
    return gd.run(study(folder, top, **changes), folder / "run.zarr", overwrite=True)


def brooks_corey(height, irreducible, entry, exponent):
    return irreducible + (1 - irreducible) * np.minimum(1, (entry / np.maximum(height, 1e-12)) ** exponent)


def write_logs(folder, water_of, seed=0, wells=((0, 0), (-420, 150), (500, -260), (200, 620), (-650, -560))):
    """Vertical wells through the dome. `water_of` is given x, the depths, the facies and the porosities."""
    random, columns = np.random.default_rng(seed), {}
    for number, (x, y) in enumerate(wells):
        below = np.arange(-1.75, 32, 0.5)
        depths, is_sand = CREST + CURVATURE * (x**2 + y**2) + below, np.sin(below / 2.5 + 2 * number) > -0.4
        porosity = np.where(is_sand, 0.24, 0.12) * np.exp(0.1 * np.sin(below / 1.7 + random.uniform(0, 6)))
        row = {"well": f"W{number}", "x": x, "y": y, "tvdss": depths, "zone": np.digitize(below, [0, 30])}
        row |= {
            "facies": np.where(is_sand, "sand", "silt"),
            "phi": porosity,
            "sw": water_of(x, depths, is_sand, porosity),
        }
        for key, values in row.items():
            columns.setdefault(key, []).extend(np.broadcast_to(values, below.shape).tolist())
    write_csv(folder / "logs.csv", **columns)
    return {"wells": {"path": "logs.csv", "zone_log": "zone"}, "zones": {"Main": {"code": 1, "layers": 15}}}
