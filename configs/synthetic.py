"""A SYNTHETIC reservoir with a known volume, and the wells drilled in it.

``python configs/synthetic.py`` writes ``data/synthetic_wells.csv`` again. It uses nothing of geodask, so
that the demo's estimate is held against a truth that was made another way.
"""

from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]

SEED = 1
COLUMNS, ROWS, CELL_SIZE = 100, 80, 50.0
WELL_COLUMNS, WELL_ROWS = 8, 5
WATER_SATURATION, FORMATION_VOLUME_FACTOR = 0.25, 1.2
AZIMUTH = 60.0
THICKNESS_RANGES, POROSITY_RANGES = (2200.0, 1200.0), (1500.0, 900.0)
NUGGET = 0.05
WELLS_FILE = Path(__file__).parent / "data" / "synthetic_wells.csv"


def true_fields() -> tuple[Array, Array]:
    """Thickness in m and porosity in %, each ``(y, x)``. They are independent of each other."""
    thickness = 14.0 * np.exp(0.3 * _gaussian_field(THICKNESS_RANGES, _stream(0)))
    porosity = 19.0 + 2.5 * _gaussian_field(POROSITY_RANGES, _stream(1))
    return thickness, porosity


def true_in_place() -> float:
    """The oil in the reservoir, in stock-tank m³."""
    thickness, porosity = true_fields()
    pore_volume = CELL_SIZE**2 * np.sum(thickness * porosity / 100)
    return float(pore_volume * (1 - WATER_SATURATION) / FORMATION_VOLUME_FACTOR)


def wells_table() -> str:
    """CSV text: one well in a random cell of each of 8 × 5 blocks."""
    thickness, porosity = true_fields()
    lines = ["well,x,y,thickness,porosity"]
    places = _stream(2).random_sample((WELL_ROWS * WELL_COLUMNS, 2))
    for well, (across, along) in enumerate(places):
        column = int((well % WELL_COLUMNS + across) * COLUMNS / WELL_COLUMNS)
        row = int((well // WELL_COLUMNS + along) * ROWS / WELL_ROWS)
        x, y = (column + 0.5) * CELL_SIZE, (row + 0.5) * CELL_SIZE
        lines.append(f"SYN-{well + 1:02},{x:.0f},{y:.0f},{thickness[row, column]:.2f},{porosity[row, column]:.2f}")
    return "\n".join(lines) + "\n"


def _stream(number: int) -> np.random.RandomState:
    # NumPy keeps this generator's numbers the same in every release, so the truth stays that of the wells.
    return np.random.RandomState([SEED, number])


def _gaussian_field(ranges: tuple[float, float], random: np.random.RandomState) -> Array:
    """A standard Gaussian field with a nugget and a spherical covariance: white noise filtered on a torus.

    The torus is twice the reservoir each way, more than a range wider, so nothing wraps around.
    """
    north, east = np.meshgrid(
        *(np.fft.fftfreq(2 * cells) * 2 * cells * CELL_SIZE for cells in (ROWS, COLUMNS)), indexing="ij"
    )
    sine, cosine = np.sin(np.radians(AZIMUTH)), np.cos(np.radians(AZIMUTH))
    along, across = east * sine + north * cosine, east * cosine - north * sine
    distance = np.minimum(np.hypot(along / ranges[0], across / ranges[1]), 1)
    covariance = (1 - NUGGET) * (1 - 1.5 * distance + 0.5 * distance**3) + NUGGET * (distance == 0)
    noise = random.standard_normal(covariance.shape)
    field = np.fft.ifft2(np.sqrt(np.fft.fft2(covariance).real) * np.fft.fft2(noise)).real
    return field[:ROWS, :COLUMNS]


if __name__ == "__main__":
    WELLS_FILE.write_text(wells_table(), encoding="utf-8", newline="\n")
    print(f"Wrote {WELLS_FILE}. The true oil in place is {true_in_place():,.0f} stock-tank m³.")
