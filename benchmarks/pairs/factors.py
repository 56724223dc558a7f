"""The keys and habits that studies differ in, and a set of studies that holds every possible pair of them.

To add a capability, give it a level or a factor here, its truth in `truth.py`, and its keys in `study.py`.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from functools import cache
from itertools import combinations

import numpy as np

Case = dict[str, str]
Level = tuple[str, str]
Pair = tuple[Level, Level]

FACTORS = {
    "grid": ("horizons", "corner-point", "box", "stratigraphic box", "maps"),
    "horizons": ("std given", "untied", "tied", "shifted", "deep one partly mapped", "base from picks"),
    "zones": ("one", "two", "thin", "pinching"),
    "picks": ("zone log", "table"),
    "levels": ("depth", "left out, depths", "left out, elevations"),
    "beds": ("thick", "thin"),
    "layers": ("default", "few", "many"),
    "net": ("none", "facies", "log", "porosity cut-off"),
    "facies log": ("none", "within left out", "within given", "missing in a well"),
    "Sw": ("number", "no keys", "saturation_height", "correlate_with"),
    "Sw cut-off": ("none", "given"),
    "contact": ("exact", "wide", "fill"),
    "fluid": ("oil", "gas", "gas cap"),
    "wells": ("random", "crestal", "on bright seismic", "deviated"),
    "area": ("whole", "mask", "region", "compartments", "small compartment"),
    "unit": ("m", "ft"),
    "porosity": ("no keys", "in %", "declustered", "sgs"),
}
FIELDS, PLAIN = ("horizons", "corner-point"), ("box", "stratigraphic box", "maps")
SOLID = (*FIELDS, "box", "stratigraphic box")
# The factors that only some grids have. A case on another grid leaves them out.
GRIDS = {
    "horizons": ("horizons",),
    "zones": FIELDS,
    "picks": ("horizons",),
    "levels": PLAIN,
    "beds": SOLID,
    "layers": SOLID,
    "facies log": SOLID,
}
SENSELESS: list[Pair] = [
    (("net", "facies"), ("facies log", "none")),
    # With no log of Sw there is nothing to cut, and nothing that narrows a contact.
    (("Sw", "number"), ("Sw cut-off", "given")),
    (("Sw", "number"), ("contact", "wide")),
    # A map has one mean for each well: no beds to tell apart, no heights and no path.
    (("grid", "maps"), ("net", "facies")),
    (("grid", "maps"), ("net", "porosity cut-off")),
    (("grid", "maps"), ("Sw cut-off", "given")),
    (("grid", "maps"), ("Sw", "saturation_height")),
    (("grid", "maps"), ("contact", "wide")),
    (("grid", "maps"), ("wells", "deviated")),
]


def factors_of(grid: str) -> list[str]:
    return [factor for factor in FACTORS if grid in GRIDS.get(factor, (grid,))]


def makes_sense(case: Case) -> bool:
    is_on_grid = set(case) <= set(factors_of(case["grid"]))
    return is_on_grid and not any(case.get(a) == one and case.get(b) == other for (a, one), (b, other) in SENSELESS)


def pairs_of(case: Case) -> Iterator[Pair]:
    return combinations([(factor, case[factor]) for factor in FACTORS if factor in case], 2)


def completions(case: Case) -> Iterator[Case]:
    """Give every whole case that has these levels. The first is the plainest."""
    if "grid" in case and not makes_sense(case):
        return
    lacking = [factor for factor in factors_of(case["grid"]) if factor not in case] if "grid" in case else ["grid"]
    if not lacking:
        yield case
        return
    for level in FACTORS[lacking[0]]:
        yield from completions(case | {lacking[0]: level})


def _is_possible(case: Case) -> bool:
    return next(completions(case), None) is not None


@cache
def possible_pairs() -> tuple[Pair, ...]:
    levels = [(factor, level) for factor in FACTORS for level in FACTORS[factor]]
    return tuple(pair for pair in combinations(levels, 2) if pair[0][0] != pair[1][0] and _is_possible(dict(pair)))


def covering(pairs: Sequence[Pair], times: int, seed: int = 0) -> list[Case]:
    """Give cases that hold each of the pairs at least `times`, built greedily as AETG does (Cohen et al., 1997)."""
    random, cases, wanted = np.random.default_rng(seed), [], set(pairs)
    seen = Counter[Pair]()

    def worth(case: Case) -> float:
        return sum(0.3 ** seen[pair] for pair in pairs_of(case) if pair in wanted)

    while pairs and seen[rarest := min(pairs, key=lambda pair: seen[pair] + random.random())] < times:
        case = dict(rarest)
        for factor in ["grid", *random.permutation(list(FACTORS)).tolist()]:
            if factor not in case and (factor == "grid" or factor in factors_of(case["grid"])):
                choices = [case | {factor: level} for level in random.permutation(FACTORS[factor]).tolist()]
                case = max(filter(_is_possible, choices), key=worth)
        cases.append({factor: case[factor] for factor in FACTORS if factor in case})
        seen.update(pairs_of(case))
    return cases
