"""Small synthetic faulted fields, whose volumes have closed forms."""

import warnings

import numpy as np
from support import merged, write_csv, write_toml

import geodask as gd
from geodask.io.maps.irap import write_irap

STEP, WIDTH, LENGTH = 25.0, 2000.0, 1000.0
X, Y = np.meshgrid(np.arange(STEP / 2, WIDTH, STEP), np.arange(STEP / 2, LENGTH, STEP))
ACROSS = [[1000, -10], [1000, LENGTH + 10]]
FULL = {"porosity": 1, "contact": {"fill": 1}}


def surface(folder, name, values):
    write_irap(folder / name, values + 0 * X, (STEP / 2, STEP / 2), (STEP, STEP), 0)
    return name


def half_cone(throw, at=1000.0, beyond=-0.02):
    """The west closes against the fault at 2000, and reaches the map's edge 50 m deeper. The east is thrown down."""
    return np.where(
        at > X, 2000 + 0.1 * np.hypot(X - at, Y - 500), 2000 + throw + beyond * (X - at) + 0.1 * abs(Y - 500)
    )


def in_a_half_cone(height, thickness=np.inf):
    return np.pi / 6 / 0.1**2 * (height**3 - max(height - thickness, 0) ** 3)


def study(folder, top, thickness=100.0, **changes):
    keys = {
        "realizations": 16,
        "grid": {"spacing": [STEP, STEP], "origin": [STEP / 2, STEP / 2], "shape": list(X.shape[::-1])},
        "horizons": {
            "Top": {"path": surface(folder, "top.gri", top), "std": 0},
            "Base": {"thickness": thickness, "std": 0},
        },
        "zones": {"Sand": {"top": "Top", "base": "Base", "layers": 2}},
        "faults": {"F": {"trace": ACROSS, "throw_std": 0, "seals": 1}},
        "reserves": {"porosity": 1},
    }
    return write_toml(folder / "study.toml", merged(keys, changes))


def run(folder, top, thickness=100.0, **changes):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", gd.GeodaskWarning)
        return gd.run(study(folder, top, thickness, **changes), folder / "run.zarr", overwrite=True)


def picks(folder, rows):
    """Each row has a well, a horizon, x, y and a depth."""
    write_csv(
        folder / "picks.csv", **dict(zip(("well", "horizon", "x", "y", "tvdss"), zip(*rows, strict=True), strict=True))
    )
    return {"picks": "picks.csv"}


def lateral(folder, points, zones):
    write_csv(
        folder / "logs.csv", well=["H"] * len(zones), x=points[:, 0], y=points[:, 1], tvdss=points[:, 2], zone=zones
    )
    return {"path": "logs.csv", "zone_log": "zone"}
