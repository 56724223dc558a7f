"""Derakhshan's search on the Amoco wells: 25 lags, 10 lag tolerances and 100 draws, then the angle and bandwidth."""

import time

import numpy as np

import geodask as gd
from benchmarks.harness import judged, reference_data, table
from geodask.variography.tolerances import choose_tolerances

TARGET_SECONDS = 10


def measure() -> str:
    coords = np.loadtxt(reference_data() / "amoco" / "welldata.txt", skiprows=9, usecols=(1, 2))
    model, lags = gd.Variogram(0.2, [gd.Spherical(0.8, 3500)]), [80.0 * step for step in range(1, 26)]
    rows = []
    for seed in range(3):
        start = time.process_time()
        choice = choose_tolerances(coords, model, draws=100, seed=seed, lags=lags)
        seconds, chosen = time.process_time() - start, choice.chosen
        near_his = choice.penalty[:, np.abs(choice.lags - 1098).argmin()] / np.nanmin(choice.penalty) - 1
        rows.append(
            [
                f"seed {seed}",
                judged(f"{seconds:.1f} s", seconds < TARGET_SECONDS),
                f"{chosen['lag']:.0f}",
                f"{chosen['lag tolerance'] / chosen['lag']:.0%}",
                f"{chosen['angle tolerance']:g}°",
                f"{np.nanmin(near_his):+.0%}",
                f"{near_his[0]:+.0%}",
            ]
        )
    header = ("", f"CPU (target {TARGET_SECONDS} s)", "lag", "lag tolerance", "angle")
    header += ("penalty at lag 1120, best tolerance", "at 10 %")
    return table(header, [*rows, ["Derakhshan", "", "1098", "10%", "40°", "", ""]])
