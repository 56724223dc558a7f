"""Draw horizons.png and spill.png from synthetic fields. It needs matplotlib."""

import tempfile
from pathlib import Path

import numpy as np
from geodask.configs import study_of
from geodask.configs.field_files import WELLS
from geodask.configs.synthetic_field import HORIZONS, SyntheticField
from matplotlib import pyplot

import geodask as gd

HERE, FILL, BLUE, GREEN = Path(__file__).parent, 0.8, "#0072B2", "#009E73"


def draw_horizons() -> None:
    """A section along the field, through its first well."""
    with study_of("field") as study, tempfile.TemporaryDirectory() as folder:
        horizons = gd.run(study, Path(folder) / "run.zarr")["horizons"].to_dataset().load()
    along, across = horizons["x"].values - horizons["x"].values[0] + 50, WELLS[0][1]
    points = np.c_[along, np.full(len(along), across)]
    field, (figure, axis) = SyntheticField(), pyplot.subplots(figsize=(10, 3.8), layout="constrained")
    for name, truth in zip(HORIZONS, field.horizons(points), strict=True):
        low, high = np.quantile(horizons[name].values[:, across // 100], [0.1, 0.9], axis=0)
        band = axis.fill_between(along, low, high, color=BLUE, alpha=0.3, linewidth=0)
        [line] = axis.plot(along, truth, "black", linewidth=1)
    well = axis.axvline(WELLS[0][0], color="#D55E00")
    axis.legend([band, line, well], ["P90–P10 of each horizon", "synthetic truth", "well"], frameon=False)
    axis.set(xlabel="Along the field (m)", ylabel="Depth (m)", xlim=(800, 4200), ylim=(2130, 1965))
    figure.savefig(HERE / "horizons.png", dpi=90)


def draw_spill_point() -> None:
    """A sketch. Beyond the saddle the top rises to the map's edge, so no oil stays there."""
    x = np.linspace(0, 10, 1001)
    top = 2100 - 90 * np.exp(-(((x - 3.4) / 1.9) ** 2)) - 55 * np.exp(-(((x - 10.5) / 3) ** 2))
    crest, saddle = top.argmin(), 500 + top[500:].argmax()
    contact = top[crest] + FILL * (top[saddle] - top[crest])
    figure, axis = pyplot.subplots(figsize=(10, 3.2), layout="constrained")
    axis.fill_between(x, top, 2110, color=BLUE, alpha=0.15, linewidth=0)
    axis.fill_between(x, top, contact, where=(top < contact) & (x < x[saddle]), color=GREEN, alpha=0.7, linewidth=0)
    axis.plot(x, top, "black")
    axis.hlines(top[saddle], x[np.argmax(top < top[saddle])], x[saddle], "grey", "dashed")
    labels = {
        "crest": (x[crest], top[crest] - 3),
        "spill point": (x[saddle], top[saddle] + 8),
        f"contact, with fill = {FILL}": (x[crest], contact + 7),
        "open to the map's edge:\nno oil": (8.8, 2092),
    }
    for text, place in labels.items():
        axis.text(*place, text, ha="center")
    axis.set(xticks=[], ylabel="Depth (m)", xlim=(0, 10), ylim=(2110, 1995))
    figure.savefig(HERE / "spill.png", dpi=90)


draw_horizons()
draw_spill_point()
