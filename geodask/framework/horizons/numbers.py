"""The few numbers that move whole surfaces, such as a velocity or a fault's position, given the wells."""

from collections.abc import Callable, Sequence

import numpy as np
from scipy.special import ndtr

from geodask.inference.tempering import sample_by_tempering
from geodask.inputs.keys import Scalar
from geodask.model.distributions import Discrete
from geodask.numerics.arrays import Array
from geodask.numerics.noise import generator
from geodask.reserves.terms import Constant, Drawn

Numbers = Sequence[Constant | Drawn]
# From a key, what the study gives for it, and the least and the most that it can be.
MakeNumber = Callable[[str, Scalar, tuple[float, float]], Constant | Drawn]

_SAMPLE, _PROBES = 1024, np.linspace(-3, 3, 25)
_TELLING = 0.1  # of the log-likelihood, over a number's range


def middles_of(numbers: Numbers) -> Array:
    return np.median(spread_of(numbers), axis=1) if numbers else np.empty(0)


def spread_of(numbers: Numbers) -> Array:
    """Give some values of each (number, n), from its lowest to its highest. Those that were drawn jointly stay so."""
    probabilities = np.r_[0.002, np.linspace(0.01, 0.99, 61), 0.998]
    rows = [
        x.distribution.quantile(probabilities) if isinstance(x, Drawn) else x.value + 0 * probabilities for x in numbers
    ]
    return np.reshape(rows, (len(numbers), len(probabilities)))


def given_the_wells(numbers: Numbers, log_likelihood: Callable[[Array], Array], stream: int) -> list[Constant | Drawn]:
    """Those that the likelihood tells of are drawn together from a sample of their posterior. The rest stay."""
    drawn = [each for each in numbers if isinstance(each, Drawn)]

    def values(streams: Sequence[int], scores: Array) -> Array:
        found, of_stream = middles[:, None].repeat(scores.shape[1], axis=1), dict(zip(streams, scores, strict=True))
        for row, each in enumerate(numbers):
            if isinstance(each, Drawn) and set(each.streams) & set(streams):
                score = sum(x * of_stream.get(own, 0) for own, x in zip(each.streams, each.loadings, strict=True))
                found[row] = each.distribution.quantile(ndtr(np.clip(score, -7, 7)))
        return found

    def is_told(own: int) -> bool:
        return bool(np.ptp(log_likelihood(values([own], _PROBES[None]))) > _TELLING)

    middles = middles_of(numbers)
    told = list(dict.fromkeys(own for each in drawn if any(map(is_told, each.streams)) for own in each.streams))
    if not told:
        return list(numbers)
    scores = sample_by_tempering(lambda x: log_likelihood(values(told, x.T)), len(told), _SAMPLE, generator(stream)).T
    sample = values(told, scores[:, np.argsort(scores[0])])
    return [
        Drawn(Discrete(tuple(row.tolist()), (1.0,) * _SAMPLE), (stream,))
        if isinstance(each, Drawn) and each.streams[0] in told
        else each
        for each, row in zip(numbers, sample, strict=True)
    ]
