"""Nine wells through a truth, with their logs and picks."""

from typing import NamedTuple

import numpy as np

from benchmarks.pairs.truth import CREST, RELIEF, SIZE, THICKNESS, Array, Rock, Truth

WELLS, STEP = 9, 0.25


class Well(NamedTuple):
    name: str
    path: Array  # (readings, 3): x, y and depth
    zone: Array  # 0 above the reservoir, 1 and 2 in its zones, and 3 below
    rock: Rock
    picks: Array  # (3, 3): where it meets each horizon


def _sites(truth: Truth, random: np.random.Generator) -> list[Array]:
    """The discovery lies near the crest. The others are at least 130 m apart, where the habit allows."""
    habit, places = truth.case["wells"], random.uniform(0, 1, (4000, 2)) * SIZE
    radius = truth.radius(places)
    places, radius = places[radius < 0.85], radius[radius < 0.85]
    if habit == "on bright seismic":
        merit = (seismic := truth.seismic(places)) > np.median(seismic)
    else:
        merit = radius < (0.5 if habit == "crestal" else 1)
    sites = [truth.centre + random.uniform(-30, 30, 2)]
    for place in places[np.argsort(~merit, kind="stable")]:
        if len(sites) < WELLS and np.linalg.norm(place - sites, axis=1).min() > 130:
            sites.append(place)
    return sites


def _drilled(truth: Truth, name: str, site: Array, drift: Array) -> Well:
    depth = np.arange(CREST - 20, CREST + RELIEF + 2 * THICKNESS, STEP) + STEP / 2
    places = site + drift * (depth - truth.depths(site[None])[0, ::2].mean())[:, None]
    path, below = np.c_[places, depth], depth[:, None] - truth.depths(places)
    first = (below > 0).argmax(axis=0)
    before, after = below[first - 1, range(3)], below[first, range(3)]
    picks = path[first] - (path[1] - path[0]) * (after / (after - before))[:, None]
    logged = slice(first[0] - 8, first[2] + 8)
    rock = Rock(*(log[:, 0] for log in truth.rock(places[logged], depth[logged, None])))
    return Well(name, path[logged], (below[logged] > 0).sum(axis=1), rock, picks)


def drill(truth: Truth) -> list[Well]:
    random = np.random.default_rng([truth.seed, 1])
    sites, bearings = _sites(truth, random), random.uniform(0, 2 * np.pi, WELLS)
    drifts = 1.5 * np.c_[np.cos(bearings), np.sin(bearings)] * (truth.case["wells"] == "deviated")  # 56°
    drifts[::3] = 0
    return [_drilled(truth, f"SYN-{k + 1}", site, drifts[k]) for k, site in enumerate(sites)]
