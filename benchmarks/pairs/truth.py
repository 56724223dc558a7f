"""A synthetic dome that is known everywhere, in metres. It is made of cosines, and uses nothing of geodask.

Beds of sand that fine upward alternate with silt. Sw falls exponentially with height, faster in better rock. A seed
gives the same dome whatever the case's layers, unit or keys.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage
from scipy.interpolate import RegularGridInterpolator

from benchmarks.pairs.factors import Case

Array = NDArray[np.float64]

SIZE, CELL, NODE = np.array([1400.0, 1200.0]), 100.0, 25.0
CREST, RELIEF, THICKNESS = 800.0, 75.0, 40.0
CONTACT, CONTACT_SPAN, GAS_CONTACT, FILL = 850.0, 10.0, 815.0, 0.7
TOP_ERROR, THICKNESS_ERROR, ERROR_RANGE = 1.5, 1.0, 500.0
POROSITY_CUTOFF, SW_CUTOFF, SW, BO, BG = 0.2, 0.5, 0.25, 1.25, 0.011
LICENCE = np.array([[130.0, 90], [960, 140], [790, 1130], [170, 1060]])
# Two faults, as x at y = 0, which lean east. The block between them is under two cells wide.
FAULTS, LEAN = (560.0, 730.0), 0.11
BLOCKS = {"West": 0.0, "Middle": -6.0, "East": 4.0}  # how much deeper each one's contact is


def lattice(step: float, *, centres: bool = False) -> Array:
    """Give (y, x, 2) places."""
    axes = [np.arange(step / 2 * centres, size + 1e-6, step) for size in SIZE]
    return np.stack(np.meshgrid(*axes), axis=-1)


class Waves:
    """`count` smooth random maps, of mean 0 and variance 1, whose correlation is down to 5 % at `reach`."""

    def __init__(self, random: np.random.Generator, reach: float, count: int = 1) -> None:
        self.numbers = random.normal(0, 6**0.5 / reach, (2, 40))
        self.weights = random.normal(0, 40**-0.5, (80, count))

    def maps(self, places: Array) -> Array:
        angles = places @ self.numbers
        return np.concatenate([np.cos(angles), np.sin(angles)], axis=-1) @ self.weights

    def __call__(self, places: Array) -> Array:
        return self.maps(places)[..., 0]


class Rock(NamedTuple):
    is_sand: Array
    net_to_gross: Array
    porosity: Array
    sw: Array


class Truth:
    def __init__(self, case: Case, seed: int) -> None:
        self.case, self.seed, random = case, seed, np.random.default_rng([seed, 0])
        self.centre = SIZE / 2 + random.uniform(-40, 40, 2)
        self._errors, self._isochore = Waves(random, ERROR_RANGE, 3), Waves(random, 900, 2)
        self._quality, self._seismic_noise = Waves(random, 500), Waves(random, 300)
        self._bedding, self._phase = Waves(random, 600, 2), random.random()
        self._grain, self._beats = Waves(random, 400, 24), random.uniform(5, 90, 12)
        self._spans = random.uniform(-CONTACT_SPAN, CONTACT_SPAN, len(BLOCKS))
        # A corner-point grid is its own geometry, which is straight between its pillars.
        nodes = lattice(CELL if case["grid"] == "corner-point" else NODE)
        axes, depths = (nodes[:, 0, 1], nodes[0, :, 0]), self.mapped(nodes, has_errors=True)
        self._depths = RegularGridInterpolator(axes, depths, bounds_error=False, fill_value=None)
        self.has_blocks = "compartment" in case["area"]
        self.contacts = np.array([self._contact(block) for block in range(len(BLOCKS) if self.has_blocks else 1)])

    def radius(self, places: Array) -> Array:
        """Give 0 at the crest, and 1 at the foot of the dome."""
        return np.linalg.norm((places - self.centre) / (SIZE / 2 - 50), axis=-1)

    def mapped(self, places: Array, *, has_errors: bool = False) -> Array:
        """Give (..., 3) depths as seismic shows them: the top, the base of the upper zone, and the base."""
        errors, swell = self._errors.maps(places) * has_errors, self._isochore.maps(places)
        top = CREST + RELIEF * np.sin(np.pi / 2 * np.minimum(self.radius(places), 1) ** 1.5) ** 2
        top += TOP_ERROR * errors[..., 0]
        upper = {
            "one": 0 * top,
            "two": 16 + swell[..., 0] + THICKNESS_ERROR * errors[..., 1],
            "thin": np.maximum(2 + THICKNESS_ERROR * errors[..., 1], 0),
            "pinching": np.maximum((places[..., 0] - 600) / 40, 0) * (1 + 0.1 * errors[..., 1]),
        }[self.case.get("zones", "one")]
        lower = THICKNESS - 16 * (self.case.get("zones") == "two") + 2 * swell[..., 1]
        return np.stack([top, top + upper, top + upper + lower + THICKNESS_ERROR * errors[..., 2]], axis=-1)

    def depths(self, places: Array) -> Array:
        """Give the true ones."""
        return self._depths(places[..., ::-1])

    def seismic(self, places: Array) -> Array:
        return 0.9 * self._quality(places) + 0.44 * self._seismic_noise(places)

    def block(self, places: Array) -> NDArray[np.int64]:
        return np.searchsorted(FAULTS, places[..., 0] - LEAN * places[..., 1]) * self.has_blocks

    def expected_contact(self, block: int) -> float:
        return CONTACT + list(BLOCKS.values())[block]

    def _contact(self, block: int) -> float:
        if self.case["contact"] != "fill":
            return self.expected_contact(block) + self._spans[block] * (self.case["contact"] == "wide")
        places = lattice(NODE / 2)
        top = np.where(self.block(places) == block, self.depths(places)[..., 0], np.inf)
        crest, closed, spilt = np.unravel_index(top.argmin(), top.shape), top.min(), CREST + 2 * RELIEF
        for _ in range(16):
            pools = ndimage.label(top <= (level := (closed + spilt) / 2))[0]
            is_open = pools[crest] in np.r_[pools[0], pools[-1], pools[:, 0], pools[:, -1]]
            closed, spilt = (closed, level) if is_open else (level, spilt)
        return top.min() + FILL * (closed - top.min())

    def rock(self, places: Array, depth: Array) -> Rock:
        """Give the rock at (n, 2) places, each at (n, m) depths."""
        top, middle, base = self.depths(places).T[..., None]
        is_map, is_upper = self.case["grid"] == "maps", depth < middle
        down = np.where(
            is_upper, (depth - top) / np.maximum(middle - top, 1e-9) - 1, (depth - middle) / (base - middle)
        )
        down = down * np.where(is_upper, 0.4, 1) * (not is_map)
        swing, share = self._bedding.maps(places).T[..., None]
        cycle = (down * (18 if self.case.get("beds") == "thin" else 3) + self._phase + 0.15 * swing) % 1
        share = 0.72 + 0.025 * share
        is_sand, grading = (cycle < share) | is_map, (cycle / share - 0.5) * (not is_map)
        grain, scatter = np.zeros((2, *depth.shape))
        for beat, (a, b) in zip(self._beats, self._grain.maps(places).T.reshape(12, 2, -1, 1), strict=True):
            wave = np.cos(beat * (down + 1), dtype=np.float32) / 6**0.5
            grain, scatter = grain + a * wave, scatter + b * wave
        # Slight, so that a small bias shows; but enough, under seismic, that bright wells are 5 % too good.
        areal = (0.015 if self.case["wells"] == "on bright seismic" else 0.008) * self._quality(places)[:, None]
        sand = 0.25 + areal + 0.05 * grading + 0.012 * grain - 0.02 * is_upper
        porosity = np.where(is_sand, sand, np.maximum(0.08 + 0.01 * grain, 0.01))
        height = self.contacts[self.block(places)][:, None] - depth
        irreducible = np.clip(0.75 - 2.3 * porosity + 0.025 * scatter, 0.03, 1)
        mobile = np.exp(-np.maximum(height, 0) / (0.25 / porosity**2)) * (not is_map)
        sw = SW if self.case["Sw"] == "number" else irreducible + (1 - irreducible) * mobile
        net = share + 0 * depth if is_map else np.clip(0.92 + 0.05 * grain, 0, 1) * is_sand
        return Rock(is_sand * 1.0, net, porosity, np.where(height > 0, sw, 1))

    def _is_counted(self, places: Array) -> Array:
        if self.case["area"] in ("mask", "region"):
            sides, offsets = np.roll(LICENCE, -1, axis=0) - LICENCE, places[:, None] - LICENCE
            return (sides[:, 0] * offsets[..., 1] > sides[:, 1] * offsets[..., 0]).all(axis=1)
        return (self.block(places) == 1) | (self.case["area"] != "small compartment")

    def in_place(self, step: float = 12.5, slices: int = 120) -> float:
        """Give the standard m³ of oil, or of gas where there is no oil, by a plain sum."""
        case, places = self.case, lattice(step, centres=True).reshape(-1, 2)
        top, _, base = self.depths(places).T
        top = np.maximum(top, GAS_CONTACT) if case["fluid"] == "gas cap" else top
        height = np.minimum(base, self.contacts[self.block(places)]) - top
        counts = (height > 0) & self._is_counted(places)
        places, top, height = places[counts], top[counts, None], height[counts, None]
        # Each column's slices are offset anew, so that they cannot keep step with the beds.
        offsets = np.random.default_rng(0).random(top.shape)
        rock = self.rock(places, top + height * (np.arange(slices) + offsets) / slices)
        net = {
            "none": 1,
            "facies": rock.is_sand,
            "log": rock.net_to_gross,
            "porosity cut-off": rock.porosity >= POROSITY_CUTOFF,
        }[case["net"]] * (rock.sw <= (SW_CUTOFF if case["Sw cut-off"] == "given" else 1))
        pores = np.sum(net * rock.porosity * (1 - rock.sw) * height) / slices * step**2
        return float(pores / (BG if case["fluid"] == "gas" else BO))
