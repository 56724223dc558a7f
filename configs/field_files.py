"""The synthetic field, written as a geomodeller would export it: RMS wells, IRAP surfaces and an RMS polygon."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from geodask.io.maps.irap import write_irap
from geodask.model.frame import Frame
from geodask.numerics.arrays import Array

from .synthetic_field import DATUM, FACIES, FRAME, HORIZONS, SIZE, ZONES, SyntheticField

# Where each well passes 2,000 m, and how far it goes along and across the field for a metre of depth.
WELLS = (
    (2450, 2050, 0, 0),
    (1600, 1750, 0, 0),
    (3450, 2300, 0, 0),
    (2600, 1150, 0, 0),
    (1150, 2900, 0, 0),
    (2150, 2550, -0.6, 1.0),
    (3150, 1600, 1.6, -0.7),
)
_NODE_STEP, _LOG_STEP = 50.0, 0.25


def well_log(field: SyntheticField, well: Sequence[float]) -> Array:
    """Give rows of along, across, depth, measured depth, zone, facies, porosity and Sw; NaN outside the zones."""
    depths = np.arange(1940, 2240, _LOG_STEP)
    points = np.array(well[:2]) + (depths[:, None] - 2000) * np.array(well[2:])
    horizons, logs = field.horizons(points), np.full((3, len(depths)), np.nan)
    zones = (depths >= horizons).sum(axis=0)
    for zone in range(len(ZONES)):
        top, base = horizons[zone : zone + 2, inside := zones == zone + 1]
        logs[:, inside] = field.rock(points[inside], zone, (depths[inside] - top) / (base - top), depths[inside])
    measured = 1900 + DATUM + (depths - 1900) * np.linalg.norm([1, *well[2:]])
    return np.column_stack([points, depths, measured, zones, *logs])


def with_permeability(log: Array, seed: int) -> Array:
    """Add a log in mD, which rises tenfold with each 6 % of porosity and scatters by a factor of 1.5."""
    scatter = np.repeat(np.random.default_rng(seed).lognormal(0, 0.4, len(log)), 6)[: len(log)]
    return np.column_stack([log, 800 * 10 ** ((np.minimum(log[:, 6], 0.3) - 0.26) / 0.06) * scatter])


def write_well(name: str, log: Array, path: Path, frame: Frame) -> None:
    rows = np.nan_to_num(frame.to_map(log), nan=-999)
    header = [
        "1.0",
        "Synthetic",
        f"{name} {rows[0, 0]:.2f} {rows[0, 1]:.2f} {DATUM}",
        str(log.shape[1] - 3),
        "MD UNK lin",
        "Zone DISC " + " ".join(f"{code} {zone}" for code, zone in enumerate(["Above", *ZONES, "Below"])),
        "Facies DISC " + " ".join(f"{code} {facies}" for code, facies in FACIES.items()),
        "PHIE UNK lin",
        "SW UNK lin",
    ]
    more = log.shape[1] - 8
    spelling = "%.3f %.3f %.3f %.3f %d %d %.4f %.4f" + " %.4g" * more
    np.savetxt(path, rows, spelling, header="\n".join(header + ["PERM UNK log"] * more), comments="")


def write_field(
    field: SyntheticField,
    folder: Path,
    wells: Sequence[Sequence[float]] = WELLS,
    frame: Frame = FRAME,
    *,
    has_permeability: bool = False,
) -> None:
    for part in ("wells", "surfaces"):
        (folder / part).mkdir(parents=True, exist_ok=True)
    for number, well in enumerate(wells, 1):
        log = with_permeability(well_log(field, well), number) if has_permeability else well_log(field, well)
        write_well(f"SYN-{number}", log, folder / f"wells/SYN-{number}.rmswell", frame)
    nodes = np.stack(np.meshgrid(*(np.arange(0, size + 1, _NODE_STEP) for size in SIZE)), axis=-1)
    for name, depths in zip(HORIZONS, field.interpreted(nodes), strict=True):
        write_irap(folder / f"surfaces/{name}.gri", depths, frame.anchor, (_NODE_STEP, _NODE_STEP), frame.rotation)
    corners = SIZE * [[0.2, 0], [0.8, 0], [1, 0.2], [1, 0.8], [0.8, 1], [0.2, 1], [0, 0.8], [0, 0.2], [0.2, 0]]
    outline = np.pad(frame.to_map(corners), ((0, 0), (0, 1)))
    np.savetxt(folder / "licence.pol", np.vstack([outline, [999] * 3]), "%.3f")
