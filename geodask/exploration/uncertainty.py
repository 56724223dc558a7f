"""Which of a province's parameters each realization draws, and from what."""

import math
from functools import partial

import numpy as np

from geodask.engine.runner import Call, Runner
from geodask.errors import InputError, warn
from geodask.exploration.assumptions import Assumptions
from geodask.exploration.places import Discoveries
from geodask.exploration.summary import TITLES
from geodask.model.units import figure
from geodask.numerics.arrays import Array
from geodask.provinces.ensemble import Province
from geodask.provinces.estimation import range_limits
from geodask.provinces.parameters import UncertainProvince
from geodask.provinces.posterior import ThresholdPosterior

_KEY = "province.parameter_uncertainty"
_FEWEST_TO_RESAMPLE = 3
_MOST_BEYOND_THE_DISCOVERIES = 0.1


def uncertain_province(
    central: Province, found: Discoveries, size_bias: float, given: Assumptions, draws_estimates: bool, runner: Runner
) -> tuple[UncertainProvince | None, list[str]]:
    """Give what draws the parameters, if any is drawn, and the names of those that vary."""
    estimated = given.absent if found.names else []
    from_data = [*estimated, "thresholds"] if found.threshold_errors.any() else estimated
    if from_data and not draws_estimates:
        names = ", ".join(TITLES[name] for name in from_data)
        warn(
            f"province: the range from P90 to P10 leaves out the uncertainty of what was estimated: {names}. "
            f"Remove {_KEY} = false to draw that for each realization."
        )

    drawn = [*given.intervals, *(from_data if draws_estimates else [])]
    if not drawn:
        return None, []
    resamples_fields = draws_estimates and bool({"sigma", "sigma_s"} & set(estimated))
    if resamples_fields and len(found.names) < _FEWEST_TO_RESAMPLE:
        raise InputError(
            f"province: the scatter of sigma and sigma_s needs {_FEWEST_TO_RESAMPLE} discoveries or more. Give both, "
            "each as a number or as [low, high]."
        )
    posterior = None
    if draws_estimates and {"threshold_std", "threshold_range", "thresholds"} & set(from_data):
        ranges = given.ends["threshold_range"] or _possible_ranges(found.places, central)
        tabulate = partial(ThresholdPosterior.of, found.places, found.thresholds, found.threshold_errors, ranges)
        [posterior] = runner.call("Weighing the parameters", [Call(_KEY, tabulate)])
        if "threshold_range" in estimated:
            _refuse_an_open_range(posterior, central.threshold.range)
    if "sigma_s" in drawn and "sigma" in estimated and "sigma" not in drawn:
        drawn.append("sigma")  # it is estimated anew under each σₛ
    model = UncertainProvince(
        central,
        found.areas / size_bias,
        found.reserves / size_bias,
        given.intervals,
        estimated,
        resamples_fields,
        posterior,
    )
    return model, [name for name in TITLES if name in drawn]


def _refuse_an_open_range(posterior: ThresholdPosterior, likeliest: float) -> None:
    """The result would be the prior's: a long range carries the discoveries' ε over the whole province."""
    extent = math.hypot(*np.ptp(posterior.places, axis=0))
    if (chance := posterior.chance_beyond(extent)) > _MOST_BEYOND_THE_DISCOVERIES:
        raise InputError(
            f"province.threshold.range: the discoveries do not bound it, and the oil rests on it. The likeliest is "
            f"{figure(likeliest, 3)} km, but with a chance of {chance:.0%} it exceeds their extent of "
            f"{figure(extent, 3)} km. Give how far good ground reaches from a discovery, as [low, high] in length_unit."
        )


def _possible_ranges(places: Array, central: Province) -> tuple[float, float]:
    """Give the limits of the likeliest range, less those ranges that are shorter than a field is wide."""
    shortest, longest = range_limits(places)
    field_width = 2 / central.sigma_s
    return max(shortest, field_width), max(longest, field_width)
