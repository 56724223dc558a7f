"""A synthetic corner-point grid: two tilted blocks on either side of a leaning fault."""

import numpy as np
from support import merged, write_csv, write_toml

from geodask.geometry.corner_points import CornerPoints
from geodask.model.frame import Frame

# Columns of uneven width, and layers of uneven thickness.
ALONG, ACROSS = np.array([0, 150, 250, 300, 400, 500, 600, 650, 800, 1000.0]), np.arange(0, 601, 100.0)
LEVELS, FAULT, THROW, DIP, LEAN = np.array([0, 2, 6, 10, 20, 30.0]), 5, 20.0, 0.05, 0.4


def frame_of(is_mirrored):
    return Frame(30.0, (500_000.0, 6_000_000.0), is_mirrored)


def blocks(is_mirrored=False):
    """Depth grows across the grid. Every pillar leans along it, which moves no volume."""
    ends = np.array([900.0, 1200.0])
    local = np.stack(np.broadcast_arrays(ALONG[:, None] + LEAN * (ends - 1000), ACROSS[:, None, None], ends), axis=-1)
    k, j, i, lower, north, _ = np.indices((5, 6, 9, 2, 2, 2))
    depths = 1000 + LEVELS[k + lower] + DIP * ACROSS[j + north] + THROW * (i >= FAULT)
    return CornerPoints(frame_of(is_mirrored).to_map(local), depths.astype(np.float32), np.ones((5, 6, 9), dtype=bool))


def rock_above(depth, below=(0, 30), throw=0.0):
    """Give that of one block, 500 m long, between two levels under its top."""
    across = np.linspace(0, 600, 60_001)
    return 500 * np.trapezoid(np.clip(depth - 1000 - throw - DIP * across - below[0], 0, below[1] - below[0]), across)


def write_grdecl(path, cells, extra=""):
    coord, zcorn = cells.pillars.ravel(), cells.depths.transpose(0, 3, 1, 4, 2, 5).ravel()
    parts = {"COORD": coord, "ZCORN": zcorn, "ACTNUM": cells.active.ravel().astype(int)}
    text = "".join(f"{key}\n" + "\n".join(map(str, values.tolist())) + "\n/\n" for key, values in parts.items())
    path.write_text("SPECGRID\n{} {} {} 1 F /\n".format(*cells.shape) + text + extra)
    return path


def write_wells(folder, is_mirrored=False, shift=0.0):
    """Porosity tells the layer. The last well is deviated, and stays in the first block."""
    columns = {}
    for name, (along, across, drift) in {"A": (200, 150, 0), "B": (730, 350, 0), "C": (330, 250, 4)}.items():
        below = np.arange(-2.95, 33, 0.1)
        depths = 1000 + below + DIP * across + THROW * (along > 500)
        places = frame_of(is_mirrored).to_map(np.column_stack([along + drift * below, np.full(len(below), across)]))
        porosity = 0.1 + 0.03 * np.digitize(below, LEVELS)
        row = {
            "well": name,
            "x": places[:, 0],
            "y": places[:, 1],
            "tvdss": depths + shift,
            "zone": np.digitize(below, [0, 10, 30]),
            "phi": porosity,
        }
        for key, values in row.items():
            columns.setdefault(key, []).extend(np.broadcast_to(values, below.shape).tolist())
    write_csv(folder / "logs.csv", **columns)


def study(folder, **changes):
    if not (folder / "grid.grdecl").exists():
        write_grdecl(folder / "grid.grdecl", blocks(), "FIPNUM\n" + "5*1 4*2\n" * 30 + "/\n")
    halves = {"up": {"code": 1, "contact": 1027}, "down": {"code": 2, "contact": 1051, "gas_oil_contact": 1033}}
    reserves = {"porosity": 0.2, "gas_formation_volume_factor": 0.005, "compartments": halves}
    keys = {
        "realizations": 16,
        "grid": {"path": "grid.grdecl"},
        "zones": {"Upper": {"layers": [1, 3], "code": 1}, "Lower": {"layers": [4, 5], "code": 2}},
        "reserves": reserves | {"compartment_map": {"path": "grid.grdecl", "column": "FIPNUM"}},
    }
    return write_toml(folder / "study.toml", merged(keys, changes))
