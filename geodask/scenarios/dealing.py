"""Dealing realizations to scenarios."""

from collections.abc import Mapping

import numpy as np

from geodask.numerics.arrays import Array


def deal(weights: Mapping[str, float], count: int) -> dict[str, Array]:
    """Give the numbers of each scenario's realizations. More realizations only add to them.

    After any number of them, each of m scenarios is within 1 − 1/(2m − 2) of its share, and no rule can promise less
    (Tijdeman, 1980, The chairman assignment problem).

    >>> deal({"low": 0.7, "high": 0.3}, 10)["high"].tolist()
    [1, 4, 8]
    """
    total = sum(weights.values())
    # The order in which the study lists them changes nothing.
    shares = {name: weights[name] / total for name in sorted(weights) if weights[name]}
    margin, dealt = 1 / max(2 * len(shares) - 2, 1), {name: list[int]() for name in weights}
    for number in range(count):
        owed = [name for name, share in shares.items() if (number + 1) * share - len(dealt[name]) >= margin - 1e-9]
        dealt[min(owed, key=lambda name: round((len(dealt[name]) + 1 - margin) / shares[name], 6))].append(number)
    return {name: np.array(numbers, dtype=int) for name, numbers in dealt.items()}
