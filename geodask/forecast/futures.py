"""The many futures of a decline, among which the realizations are chosen."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from geodask.forecast.decline import Decline, is_open, unknown_limits
from geodask.forecast.outlook import Question
from geodask.forecast.planning import USUAL_YEARS
from geodask.numerics.arrays import Array
from geodask.numerics.noise import generator

DAYS_IN_A_YEAR = 365.25
# A larger ensemble has more blocks of them, so that its figures are surer.
_IN_A_BLOCK, _REALIZATIONS_FOR_A_BLOCK, _MOST_BLOCKS = 8000, 128, 32
Block = tuple[Array, Array, dict[str, Array]]  # the volumes by month, all that is to come, and the causes


@dataclass(frozen=True, eq=False)
class Futures:
    remaining: Array  # up to the forecast's end
    to_come: Array  # in the field's whole life
    causes: dict[str, Array]
    block: Callable[[int], Block]  # which is drawn again, since all their months would be too much to hold

    @classmethod
    def of(cls, decline: Decline, question: Question, past: Array, random: np.random.Generator) -> "Futures":
        blocks = int(np.clip(question.realizations // _REALIZATIONS_FOR_A_BLOCK, 1, _MOST_BLOCKS))
        count, months = blocks * _IN_A_BLOCK, len(question.days)
        life = months if question.held is None else max(months, 12 * USUAL_YEARS)
        limits = unknown_limits(past, count, random) if question.limit is None else np.full(count, question.limit)
        has_no_limit = question.limit is None and question.has_an_end

        @lru_cache(1)
        def block(number: int) -> Block:
            # How many numbers this takes depends on the months, and must not shift those of a realization.
            own = generator(question.seed, "departures", *[number] * bool(number))
            rates, causes = decline.draw(life, _IN_A_BLOCK, own)
            paying = rates * is_open(rates, limit := limits.reshape(blocks, -1)[number])
            volumes = (rates if has_no_limit else paying)[:, :months] * question.days
            to_come = np.maximum(volumes.sum(axis=1), paying.sum(axis=1) * DAYS_IN_A_YEAR / 12)
            return volumes, to_come, causes | ({} if has_no_limit else {"economic limit": np.log(limit)})

        sums = [(volumes.sum(axis=1), *rest) for volumes, *rest in map(block, range(blocks))]
        remaining, to_come, causes = zip(*sums, strict=True)
        joined = {name: np.concatenate([each[name] for each in causes]) for name in causes[0]}
        return cls(np.concatenate(remaining), np.concatenate(to_come), joined, block)

    def volumes(self, chosen: Array) -> Array:
        """Give (realization, month)."""
        blocks, rows = np.divmod(chosen, _IN_A_BLOCK)
        found = np.concatenate([self.block(number)[0][rows[blocks == number]] for number in np.unique(blocks).tolist()])
        return np.asarray(found[blocks.argsort(kind="stable").argsort()])
