"""Draw facies.png from a synthetic truth of channels, which no Gaussian field made. It needs matplotlib."""

from pathlib import Path

import numpy as np
from matplotlib import colors, patches, pyplot

import geodask as gd

GRID, WELLS = gd.Grid((120, 12, 40), (12.5, 12.5, 0.25), (25, 25, 0.5)), [8, 24, 37, 55, 66, 83, 97, 112]
COLOURS = {"floodplain": "#5f7f6b", "levee": "#E69F00", "channel": "#F0E442"}


def channels(random: np.random.Generator) -> np.ndarray:
    """They run north, and thin out upward."""
    x, z, section = GRID.axis(0), GRID.axis(2)[:, None], np.zeros((40, 120))
    for top in np.sort(22 * random.beta(1.1, 1.7, 36)):
        across = np.abs(x - random.uniform(0, 3000)) / random.uniform(110, 240)
        depth = (top - z) / random.uniform(2.5, 4.5)
        section[(depth > -0.15) & (depth < 1.15 - across**2 / 2.5) & (section == 0)] = 1
        section[(depth > 0) & (depth < 1 - across**2)] = 2
    return section


truth = channels(np.random.default_rng(2))
coords = [(GRID.axis(0)[well], GRID.axis(1)[6], z) for well in WELLS for z in GRID.axis(2)]
keys = {"method": "plurigaussian", "histogram_uncertainty": "posterior", "realizations": 48}
fields = gd.simulate(GRID, "auto", coords, truth[:, WELLS].T.ravel(), **keys).values[::16, :, 6]
figure, axes = pyplot.subplots(2, 2, figsize=(11, 4.6), sharex=True, sharey=True, layout="constrained")
titles = ["Synthetic truth", "Realization 0", "Realization 16", "Realization 32"]
for axis, section, title in zip(axes.flat, [truth, *fields], titles, strict=True):
    palette = colors.ListedColormap(list(COLOURS.values()))
    axis.imshow(section, palette, origin="lower", extent=(0, 3000, 0, 20), aspect="auto", interpolation="nearest")
    axis.vlines(GRID.axis(0)[WELLS], 0, 20, "black", linewidth=0.8)
    axis.set_title(f"{title}: {np.mean(section == 2):.0%} channel", loc="left", fontsize=11)
figure.supxlabel("Easting (m)", fontsize=10)
figure.supylabel("Height (m)", fontsize=10)
figure.legend(handles=[patches.Patch(color=c, label=n) for n, c in COLOURS.items()], loc="outside upper right", ncols=3)
figure.savefig(Path(__file__).with_suffix(".png"), dpi=90)
