"""From the keys of a distribution to the distribution."""

import math

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtri

from geodask.errors import InputError
from geodask.inputs.keys import DistributionSection
from geodask.model.distributions import Discrete, Distribution

_NEEDED = {
    "uniform": ("min", "max"),
    "triangular": ("min", "mode", "max"),
    "normal": ("mean", "std"),
    "lognormal": ("mean", "std"),
    "discrete": ("values",),
}
_AT_P10 = float(ndtri(0.9))


def stated_numbers(section: DistributionSection) -> list[float]:
    given = (section.min, section.mode, section.mean, section.max, section.p90, section.p10, *(section.values or ()))
    return [value for value in given if value is not None]


def distribution_of(section: DistributionSection, low: float, high: float) -> Distribution | Discrete:
    """`low` and `high` are the physical limits, at which a normal or lognormal is cut."""
    kind = section.distribution
    given = section.model_dump(exclude_none=True, exclude={"distribution", "rank_correlation"})
    if kind != "discrete" and {"p90", "p10"} & set(given):
        given = _from_percentiles(kind, given, low, high)
    needed, optional = _NEEDED[kind], ("weights",) if kind == "discrete" else ("min", "max")
    if not set(needed) <= set(given) <= {*needed, *optional}:
        raise InputError(f"a {kind} distribution takes {', '.join(needed)}; found {', '.join(given) or 'none'}.")
    if kind == "discrete":
        return _discrete(given["values"], given.get("weights", [1.0] * len(given["values"])))
    ordered = [given[name] for name in ("min", "mode", "mean", "max") if name in given]
    if ordered != sorted(ordered):
        raise InputError(f"the {kind} distribution's values must rise from min to max; found {given}.")
    if kind == "lognormal" and given["mean"] <= 0:
        raise InputError("a lognormal's mean is that of the quantity, not of its logarithm, so it must be above 0.")
    shape = (given.get(name, math.nan) for name in ("mode", "mean", "std"))
    return Distribution(kind, given.get("min", low), given.get("max", high), *shape)


def _discrete(values: list[float], weights: list[float]) -> Discrete:
    if len(weights) != len(values) or not sum(weights):
        raise InputError(f"give a weight for each of the {len(values)} values, not all of them 0; found {weights}.")
    rising = sorted(zip(values, weights, strict=True))
    return Discrete(*zip(*rising, strict=True))


def _from_percentiles(kind: str, given: dict[str, float], least: float, most: float) -> dict[str, float]:
    """Replace p90 and p10 by the distribution's own numbers. `least` and `most` are the physical limits."""
    others = {name: value for name, value in given.items() if name not in ("p90", "p10")}
    allowed = {"uniform": set(), "triangular": {"mode"}}.get(kind, {"min", "max"})
    if len(given) - len(others) < 2 or set(others) - allowed:
        raise InputError(f"p90 and p10 go together, in place of a {kind}'s other numbers; found {', '.join(given)}.")
    low, high = given["p90"], given["p10"]
    if low >= high or (kind == "lognormal" and low <= 0):
        raise InputError(
            f"p90 is the smaller number and p10 the larger{', both above 0' * (kind == 'lognormal')}; found {low:g} "
            f"and {high:g}."
        )
    if kind == "normal":
        return others | {"mean": (low + high) / 2, "std": (high - low) / (2 * _AT_P10)}
    if kind == "lognormal":
        variance = (math.log(high / low) / (2 * _AT_P10)) ** 2
        mean = math.sqrt(low * high) * math.exp(variance / 2)
        return others | {"mean": mean, "std": mean * math.sqrt(math.expm1(variance))}
    # A uniform has 80 % of its width between them, so each tail is an eighth of that.
    ends = {"min": low - (high - low) / 8, "max": high + (high - low) / 8}
    if kind == "triangular":
        ends = _triangle(low, others.get("mode", (low + high) / 2), high)
    if ends["min"] < least or ends["max"] > most:
        raise InputError(
            f"with this p90 and p10, a {kind} runs from {ends['min']:.4g} to {ends['max']:.4g}, and the term from "
            f"{least:g} to {most:g}. Narrow it, or choose a lognormal."
        )
    return ends


def _triangle(low: float, mode: float, high: float) -> dict[str, float]:
    if not low <= mode <= high:
        raise InputError(f"the mode, {mode:g}, must lie between p90 and p10. Move it, or give min and max.")

    def side(inner: float, width: float) -> float:
        """Give the distance from the mode to an end, where a tenth lies farther than `inner`."""
        # A side of length a has (a − inner)² / (a × width) of the probability beyond `inner`.
        return float(np.roots([1, -2 * inner - width / 10, inner**2]).real.max())

    span = high - low
    width = brentq(lambda width: side(mode - low, width) + side(high - mode, width) - width, span, 10 * span)
    return {"min": mode - side(mode - low, width), "mode": mode, "max": mode + side(high - mode, width)}
