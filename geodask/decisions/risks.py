"""Which of several prospects succeed. A shared risk fails for all that have it, or for none."""

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from geodask.errors import InputError, abbreviate, suggest
from geodask.model.units import PERCENTILES
from geodask.numerics.arrays import Array


@dataclass(frozen=True)
class Risks:
    chances: Sequence[Mapping[str, float]]  # of each field, by risk. A discovery has none
    shared: Mapping[str, float]

    @classmethod
    def of(cls, names: Sequence[str], chances: Sequence[Mapping[str, float]], shared: Sequence[str]) -> "Risks":
        found = {}
        for risk in shared:
            having = [(name, own[risk]) for name, own in zip(names, chances, strict=True) if risk in own]
            if not having:
                raise InputError(f"--shared: no field has the risk {risk!r}. {suggest(risk, set().union(*chances))}")
            if len({chance for _, chance in having}) > 1:
                raise InputError(
                    f"--shared {risk}: its chance differs ({abbreviate(f'{name} {x:g}' for name, x in having)}). In "
                    "each study's chance, split it into the part that they share and a part of its own."
                )
            found[risk] = having[0][1]
        return cls(chances, found)

    def success(self, field: int) -> float:
        return math.prod(self.chances[field].values())

    def _own(self, field: int) -> float:
        return math.prod(chance for risk, chance in self.chances[field].items() if risk not in self.shared)

    def drawn(self, field: int, count: int) -> Array:
        """Give whether it succeeds, in each of so many draws."""
        shared = enumerate(self.shared.items())
        streams = {(number, 2): chance for number, (risk, chance) in shared if risk in self.chances[field]}
        streams[field, 3] = self._own(field)  # the volumes are drawn with other seeds
        return np.all([np.random.default_rng(key).random(count) < chance for key, chance in streams.items()], axis=0)

    @property
    def any_success(self) -> float:
        none = 0.0
        for holds in itertools.product((False, True), repeat=len(self.shared)):
            failed = {risk for risk, does in zip(self.shared, holds, strict=True) if not does}
            weight = math.prod(1 - chance if risk in failed else chance for risk, chance in self.shared.items())
            left = [field for field, own in enumerate(self.chances) if not failed & set(own)]
            none += weight * math.prod(1 - self._own(field) for field in left)
        return 1 - none


def risked(values: Array, success: float) -> dict[str, float]:
    """Give the figures of a volume that is 0 unless it succeeds."""
    failure = 1 - success
    cases = {
        label: float(np.quantile(values, (level - failure) / success)) if level > failure + 1e-12 else 0.0
        for label, level in PERCENTILES.items()
    }
    return cases | {"mean": success * float(values.mean())}
