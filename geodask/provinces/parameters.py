"""A province whose parameters differ from one realization to the next."""

from dataclasses import dataclass, replace

import numpy as np

from geodask.errors import collected_warnings
from geodask.numerics.arrays import Array
from geodask.numerics.noise import generator
from geodask.provinces import estimation
from geodask.provinces.ensemble import Province
from geodask.provinces.posterior import ThresholdPosterior, field_weights
from geodask.provinces.threshold import Threshold


@dataclass(frozen=True, eq=False)
class UncertainProvince:
    central: Province
    areas: Array  # of the discoveries
    reserves: Array
    intervals: dict[str, tuple[float, float]]  # of the assumed parameters that are drawn uniformly
    estimated: list[str]
    resamples_fields: bool  # for σ and σₛ
    posterior: ThresholdPosterior | None

    def draw(self, number: int) -> Province:
        """Give the province of one realization. It depends on the seed and on that number alone."""
        assumed = {name: self._random(name, number).uniform(*ends) for name, ends in self.intervals.items()}
        threshold = self._threshold(assumed, self._random("posterior", number))
        count, usable = len(self.areas), np.maximum(threshold.values, estimation.LOWEST_THRESHOLD)
        # One set of weights serves both, since a field's area and its reserves go together.
        weights = field_weights(count, self._random("fields", number)) if self.resamples_fields else None
        sigma, sigma_s = assumed.get("sigma", self.central.sigma), assumed.get("sigma_s", self.central.sigma_s)
        if "sigma_s" in self.estimated:
            sigma_s = estimation.geometric_mean(estimation.sigma_s_of_fields(usable, self.areas), weights)
        if "sigma" in self.estimated:
            sigma = estimation.geometric_mean(estimation.sigma_of_fields(usable, self.reserves, sigma_s), weights)
        return replace(self.central, threshold=threshold, sigma=sigma, sigma_s=sigma_s)

    def _random(self, name: str, number: int) -> np.random.Generator:
        return generator(self.central.seed, "province", "parameters", name, number)

    def _threshold(self, assumed: dict[str, float], random: np.random.Generator) -> Threshold:
        central, values = self.central.threshold, self.central.threshold.values
        mean = assumed.get("threshold_mean", central.mean)
        std = assumed.get("threshold_std", central.std)
        reach = assumed.get("threshold_range", central.range)
        if self.posterior:
            if "threshold_range" in self.estimated:
                reach = self.posterior.draw_range(random)
            # A given standard deviation is that of the map, and may be 0, so the discoveries keep their own.
            own_std = self.posterior.draw_std(reach, random)
            values = self.posterior.draw_values(reach, own_std, random)
            if "threshold_std" in self.estimated:
                std = own_std
        # How much each map had to be smoothed is kept in its nugget, in place of a warning for every draw.
        with collected_warnings():
            return Threshold.through(central.places, values, mean, std, reach)
