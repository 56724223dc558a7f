"""Weighted least squares for a nested, anisotropic model.

The sills enter linearly, so the search is over the shapes alone, and non-negative least squares gives
the sills of each trial (variable projection).
"""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import least_squares, nnls

from geodask.errors import InputError
from geodask.model.structures import STRUCTURES
from geodask.model.variogram import Structure, Variogram, principal_axes
from geodask.numerics.arrays import Array
from geodask.variography.fitting_classes import Classes

# A structure keeps this share of the variance, since a sill of 0 is no structure.
_LEAST_SHARE = 1e-3
_MOST_RATIO = 10.0
# Standard deviations of the pulls that settle what the data leave open: on logarithms, and on the nugget's share.
_RANGE_SPREAD, _RATIO_SPREAD, _NUGGET_SPREAD = 0.7, 1.0, 0.2
# The further parameters of a structure that can be fitted.
_FOUND = ("exponent", "smoothness", "period")


@dataclass(frozen=True)
class Template:
    """What is known of a model. Each structure names its "model"; any key that is left out is fitted."""

    nugget: float | None = None
    structures: tuple[dict[str, Any], ...] = ()

    def __post_init__(self) -> None:
        # Models are built here only so that their own checks refuse what is given wrongly.
        if self.nugget is not None:
            Variogram(self.nugget, [STRUCTURES["spherical"](1, 1)])
        for given in self.structures:
            if not isinstance(given, dict) or given.get("model") not in list(STRUCTURES):
                raise InputError(f'each structure needs a "model", one of {", ".join(STRUCTURES)}; found {given}.')
            kind = STRUCTURES[given["model"]]
            keys = ("model", "sill", "range", "angles", *kind.parameters)
            if unknown := set(given) - set(keys):
                raise InputError(f"a {kind.name} structure takes {', '.join(keys)}, not {', '.join(sorted(unknown))}.")
            kind(**{"sill": 1, "range": 1, **{key: 1.5 for key in kind.parameters if key in _FOUND}, **_fixed(given)})


def _fixed(given: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in given.items() if key != "model"}


class Span(NamedTuple):
    """The ranges that the data can tell apart, and the one to expect."""

    shortest: float
    usual: float
    longest: float


class Search(NamedTuple):
    """Where to look. `sill` fixes the total; `pull` is 0 for plain least squares."""

    ndim: int
    horizontal: Span
    vertical: Span | None = None
    sill: float | None = None
    anisotropic: bool = False
    pull: float = 1.0
    variance: float | None = None  # the unit of the misfits, which sets how hard the pulls are


class Fit(NamedTuple):
    model: Variogram
    cost: float
    unknowns: int


class _Unknown(NamedTuple):
    low: float
    centre: float
    high: float
    spread: float = math.inf


def fit_classes(
    classes: Classes, template: Template, search: Search, start: Variogram | None = None, *, tries: int = 1
) -> Fit:
    """Descend from `start`, or else from the best `tries` of a spread of guesses."""
    problem = _Problem(classes, template, search)
    guesses = problem.guesses() if start is None else [problem.locate(start)]
    problem.model(guesses[0])  # refuses an invalid kind before the search
    ends = sorted(guesses, key=problem.cost)[:tries]
    if problem.unknowns:
        bounds, closeness = (problem.low, problem.high), 1e-3 if search.pull else 1e-9
        ends = [least_squares(problem.residuals, end, bounds=bounds, ftol=closeness, max_nfev=60).x for end in ends]
    best = min(ends, key=problem.cost)
    return Fit(problem.model(best), problem.cost(best), len(best) + int(problem.free.sum()))


class _Problem:
    """The unknowns are keyed by (structure, name). Structure −1 is the anisotropy that the structures share."""

    def __init__(self, classes: Classes, template: Template, search: Search) -> None:
        self.classes, self.template, self.search = classes, template, search
        self.scale = search.variance or search.sill or float(np.average(classes.value, weights=classes.weight))
        self.root = np.sqrt(classes.weight) / self.scale
        self.vectors = np.ascontiguousarray(classes.lags.reshape(-1, 3).T)
        given = [template.nugget, *(structure.get("sill") for structure in template.structures)]
        self.free = np.array([value is None for value in given])
        least = _LEAST_SHARE * (search.sill or self.scale)
        self.base = np.array([least if value is None else value for value in given], dtype=float)
        self.base[0] = template.nugget or 0.0
        if search.sill and self.base.sum() > search.sill * (1 + 1e-9):
            raise InputError(
                f"the fixed nugget and sills add up to {self.base[~self.free].sum():g}, which leaves nothing of the "
                f"total sill of {search.sill:g} to fit. Give smaller ones."
            )
        self.unknowns = {
            key: unknown for number in range(len(template.structures)) for key, unknown in self._unknowns(number)
        }
        self.low, self.centre, self.high, self.spread = np.reshape(list(self.unknowns.values()), (-1, 4)).T
        self.plain: dict[int, Structure] = {}

    def _unknowns(self, number: int) -> list[tuple[tuple[int, str], _Unknown]]:
        given, search, most = self.template.structures[number], self.search, math.log(_MOST_RATIO)
        found, shared = {}, {}
        if "range" not in given:
            share = (number + 1) / len(self.template.structures)
            for name, span in (("range", search.horizontal), ("vertical", search.vertical)):
                if span:
                    low, usual, high = np.log(span)
                    # Nested structures are expected from short to long, and dense samples admit more scales.
                    spread = max(_RANGE_SPREAD, (usual - low) / 3)
                    found[name] = _Unknown(low, low + share * (usual - low), high, spread)
            if "angles" in given and search.ndim > 1:
                found["ratio"] = _Unknown(-most, 0, most, _RATIO_SPREAD)
            elif search.anisotropic:
                # log(ratio) × (cos, sin) of twice the azimuth: smooth through isotropy, where an angle is undefined.
                shared = dict.fromkeys(("north", "northeast"), _Unknown(-most, 0, most, _RATIO_SPREAD))
        elif "angles" not in given and search.ndim > 1 and len(set(np.atleast_1d(given["range"])[:2])) > 1:
            found["azimuth"] = _Unknown(-math.pi, math.pi / 2, 2 * math.pi)
        for name in STRUCTURES[given["model"]].parameters:
            if name in _FOUND and name not in given:
                ranges = np.resize(given.get("range", 1.0), 3)[: search.ndim]
                rank = int(np.isfinite(ranges).sum())
                low, usual, high = np.log(_limits(given["model"], max(rank, 1)))
                found[name] = _Unknown(low, usual, high, 1.0)
        return [((owner, name), part[name]) for owner, part in ((number, found), (-1, shared)) for name in part]

    def guesses(self) -> list[Array]:
        """The centre, and points spread evenly over the box by an additive recurrence."""
        steps = np.sqrt(np.resize([2, 3, 5, 7, 11, 13, 17, 19, 23, 29, 31, 37], len(self.low)))
        shares = np.arange(1, (6 if self.search.pull else 60) * len(self.low))[:, None] * steps % 1
        return [self.centre, *(self.low + shares * (self.high - self.low))]

    def locate(self, model: Variogram) -> Array:
        values = dict(zip(self.unknowns, self.centre, strict=True))
        for number, structure in enumerate(model.structures):
            major, minor, vertical = np.log(np.minimum(structure.ranges, 1e300))
            azimuth = math.radians(structure.angles[0]) if structure.angles else 0.0
            known = {"range": (major + minor) / 2, "vertical": vertical, "ratio": major - minor, "azimuth": azimuth}
            known |= {name: math.log(getattr(structure, name)) for name in structure.parameters if name in _FOUND}
            if "period" in known:
                known["period"] -= math.log(_first_finite(structure.range))
            values |= {(number, name): value for name, value in known.items()}
            values[-1, "north"] = (major - minor) * math.cos(2 * azimuth)
            values[-1, "northeast"] = (major - minor) * math.sin(2 * azimuth)
        margin = 0.02 * (self.high - self.low)  # on a bound, the solver's first step is nil
        return np.clip([values[key] for key in self.unknowns], self.low + margin, self.high - margin)

    def shapes(self, trial: Array) -> list[dict[str, Any]]:
        """Each structure's keywords, but for its sill."""
        values, shapes = dict(zip(self.unknowns, trial.tolist(), strict=True)), []
        for number, given in enumerate(self.template.structures):
            shape = _fixed(given) | {"sill": 1.0}
            if "range" not in given:
                ratio = values.get((number, "ratio"), 0.0)
                if "angles" not in given and (-1, "north") in values:
                    north, northeast = values[-1, "north"], values[-1, "northeast"]
                    ratio = min(math.hypot(north, northeast), math.log(_MOST_RATIO))
                    shape["angles"] = (math.degrees(math.atan2(northeast, north)) / 2 % 180,)
                ranges = [math.exp(values[number, "range"] + half * ratio) for half in (0.5, -0.5)]
                if "period" in given:
                    longest = given["period"] / _limits(given["model"], self.search.ndim)[0]
                    ranges = [min(length, longest) for length in ranges]
                if (number, "vertical") in values:
                    shape["range"] = (*ranges, math.exp(values[number, "vertical"]))
                else:
                    shape["range"] = (*ranges, ranges[1])[: self.search.ndim if ratio else 1]
            if (number, "azimuth") in values:
                shape["angles"] = (math.degrees(values[number, "azimuth"]) % 180,)
            shape |= {name: math.exp(values[number, name]) for name in _FOUND if (number, name) in values}
            if (number, "period") in values:
                shape["period"] *= _first_finite(shape["range"])
            shapes.append(shape)
        return shapes

    def _column(self, number: int, shape: dict[str, Any]) -> Array:
        kind = STRUCTURES[self.template.structures[number]["model"]]
        if kind.parameters or number not in self.plain:
            self.plain[number] = kind(**shape)
        ranges, angles = np.atleast_1d(shape["range"]).tolist(), np.atleast_1d(shape.get("angles", ())).tolist()
        along = principal_axes(angles) @ self.vectors if angles else self.vectors
        distance = np.sqrt(np.array([*ranges, ranges[-1], ranges[-1]][:3], dtype=float) ** -2 @ (along * along))
        correlation = self.plain[number].correlation(distance).reshape(self.classes.lags.shape[:2])
        return 1 - correlation.sum(axis=1) / self.classes.lags.shape[1]

    def solve(self, trial: Array) -> tuple[Array, Array]:
        """The nugget and sills, and the weighted misfits."""
        count, total = len(self.root), self.search.sill
        design, target = np.zeros((count + 2, len(self.base))), np.zeros(count + 2)
        design[:count, 0], target[:count] = self.root, self.root * self.classes.value
        for number, shape in enumerate(self.shapes(trial)):
            design[:count, number + 1] = self.root * self._column(number, shape)
        design[count, 0] = self.search.pull * self.free[0] / (_NUGGET_SPREAD * self.scale)
        if total:
            # One heavy equation holds the sum, and a rescaling makes it exact.
            design[-1] = 1e4 * math.sqrt(self.root @ self.root)
            target[-1] = design[-1, 0] * total
        sills = self.base.copy()
        if self.free.any():
            extra = nnls(design[:, self.free], target - design @ self.base)[0]
            if total and extra.any():
                extra = extra * max(total - sills.sum(), 0) / extra.sum()
            sills[self.free] += extra
        return sills, (design @ sills - target)[:-1]

    def residuals(self, trial: Array) -> Array:
        return np.concatenate([self.solve(trial)[1], self.search.pull * (trial - self.centre) / self.spread])

    def cost(self, trial: Array) -> float:
        return float(np.sum(self.residuals(trial) ** 2))

    def model(self, trial: Array) -> Variogram:
        nugget, *sills = self.solve(trial)[0]
        parts = zip(self.template.structures, self.shapes(trial), sills, strict=True)
        model = Variogram(
            nugget, [STRUCTURES[given["model"]](**shape | {"sill": sill}) for given, shape, sill in parts]
        )
        model.check_dimensions(self.search.ndim)
        return model


def shortest_first(model: Variogram) -> Variogram:
    return Variogram(model.nugget, sorted(model.structures, key=lambda structure: structure.ranges.prod()))


def _first_finite(ranges: Any) -> float:
    return next(float(length) for length in np.atleast_1d(ranges) if length < math.inf)


def _limits(name: str, rank: int) -> tuple[float, float, float]:
    """The least, usual and greatest further parameter that is valid in `rank` dimensions. A period is in ranges."""
    return {
        "powered_exponential": (0.2, 1.0, 1.999),
        "generalized_spherical": (1.05, 2.5, (20.0, 4.299, 2.999)[rank - 1]),
        "matern": (0.1, 0.5, 5.0),
        "damped_cosine": ((0.1, 2.095, 3.628)[rank - 1], 4.0, 20.0),
        "power": (0.1, 1.0, 1.99),
    }[name]
