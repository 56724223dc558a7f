"""The parameters that a study gives, in km and m³."""

from dataclasses import dataclass

from geodask.exploration.keys import ProvinceSection
from geodask.model.units import CUBIC_METRES, KILOMETRES

_USUAL_MEANS = [2.5, 3.5]  # about Schagen's 3, which no discovery can confirm


@dataclass(frozen=True)
class Assumptions:
    ends: dict[str, tuple[float, float] | None]  # the lowest and the highest value, which are the same for a number

    @classmethod
    def of(cls, section: ProvinceSection) -> "Assumptions":
        length, volume = KILOMETRES[section.length_unit], CUBIC_METRES[section.volume_unit]
        mean = section.threshold.mean
        if mean is None:
            mean = _USUAL_MEANS if section.parameter_uncertainty else sum(_USUAL_MEANS) / 2
        return cls(
            {
                "sigma": _ends(section.sigma, times=volume, over=length**2),
                "sigma_s": _ends(section.sigma_s, over=length),
                "threshold_mean": _ends(mean),
                "threshold_std": _ends(section.threshold.std),
                "threshold_range": _ends(section.threshold.range, times=length),
            }
        )

    @property
    def absent(self) -> list[str]:
        return [name for name, ends in self.ends.items() if ends is None]

    @property
    def intervals(self) -> dict[str, tuple[float, float]]:
        return {name: ends for name, ends in self.ends.items() if ends and ends[0] < ends[1]}

    def middle(self, name: str) -> float | None:
        return sum(ends) / 2 if (ends := self.ends[name]) else None

    def limits(self, name: str, estimate: float) -> tuple[float, float]:
        """Give the lowest and the highest value. If none is given, the estimate is both."""
        return self.ends[name] or (estimate, estimate)


def _ends(given: float | list[float] | None, times: float = 1.0, over: float = 1.0) -> tuple[float, float] | None:
    if given is None:
        return None
    low, high = given if isinstance(given, list) else (given, given)
    return low * times / over, high * times / over
