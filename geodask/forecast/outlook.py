"""What each method of forecasting is given, and what it gives."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from geodask.engine.checks import Check
from geodask.io.production.history import History
from geodask.numerics.arrays import Array
from geodask.store.sampling import Sampling

Volumes = Mapping[str, Array]  # of oil, gas and water, each as (realization, month)
MOST_RECOVERY = 0.98


class Question(NamedTuple):
    history: History | None
    edges: Array  # of the months to come
    fluid: str  # that leads: "oil" or "gas"
    limit: float | None  # of that fluid, in m³ a day
    has_an_end: bool  # whether the study gives the last day
    realizations: int
    seed: int
    held: Array | None = None  # that fluid in place, if there is a static model
    recovery: Array | None = None  # and its recovery factor, if the study gives one; NaN where a scenario does not
    sampling: Sampling = Sampling()  # of those two
    parts: Array | None = None  # (realization, part) of what is held
    weights: Array | None = None  # of those realizations, up to 1, from what is produced of the other fluid

    @property
    def days(self) -> Array:
        return np.diff(self.edges)

    @property
    def produced(self) -> float:
        return self.history.produced(self.fluid) if self.history else 0.0


@dataclass(frozen=True, eq=False)
class Outlook:
    method: str
    volumes: Volumes
    # Given the field's volumes, it gives each well's in turn, since there may be too many to hold.
    wells: Callable[[Volumes], Iterable[tuple[str, Volumes]]] = lambda _: ()
    held: Array | None = None  # in place, given the history
    origins: Array | None = None  # of each: the static realization whose scenario, parts and other fluids it has
    causes: Mapping[str, Array] = field(default_factory=dict)
    options: Mapping[str, Array] = field(default_factory=dict)  # the oil (realization, month) under each
    prior: Mapping[str, Volumes] = field(default_factory=dict)  # each well's runs as they came, history included
    checks: list[Check] = field(default_factory=list)
    caveats: list[str] = field(default_factory=list)
    facts: Mapping[str, object] = field(default_factory=dict)
    errors: Mapping[str, float] | None = None  # of what remains, where they do not follow from the realizations
    other_origins: Array | None = None  # likewise for what is held: (resample, realization)
    unmetered: Volumes = field(default_factory=dict)  # the past of a fluid that the history lacks, by its months

    def origins_of(self, question: Question) -> Array:
        return np.arange(question.realizations) if self.origins is None else self.origins
