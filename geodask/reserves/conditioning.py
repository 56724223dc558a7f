"""Drawn numbers, given what the wells say of them or of those that they correlate with."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtr, ndtri

from geodask.model.distributions import Distribution, Reweighted, midpoint_probabilities
from geodask.numerics.arrays import Array
from geodask.reserves.terms import Drawn

_STEPS = 20_000


def probabilities_of(term: Drawn, batch: int) -> Array:
    """Give the probability that each of a batch's draws stands at."""
    return Drawn(Distribution("uniform", 0.0, 1.0), term.streams, term.loadings).draw(batch).clip(1e-12, 1 - 1e-12)


def candidates_of(term: Drawn, count: int = _STEPS) -> Array:
    """Give equally likely values, in rising order."""
    return term.distribution.quantile(midpoint_probabilities(np.ones(count)))


def given_evidence(term: Drawn, likelihood: Callable[[Array], Array]) -> Drawn:
    assert not isinstance(term.distribution, Reweighted)
    likelihoods = likelihood(candidates_of(term))
    return replace(term, distribution=Reweighted.of(term.distribution, likelihoods)) if np.ptp(likelihoods) else term


@dataclass(frozen=True)
class Following(Drawn):
    """Its normal score moves with those of the leaders that the evidence has moved, by the regression among them."""

    leaders: tuple[Drawn, ...] = ()

    def draw(self, batch: int) -> Array:
        scores, loadings = ndtri(probabilities_of(self, batch)), np.array([each.loadings for each in self.leaders])
        slopes = np.linalg.lstsq(loadings.T, np.array(self.loadings))[0]
        for slope, leader in zip(slopes, self.leaders, strict=True):
            assert isinstance(leader.distribution, Reweighted)
            before = probabilities_of(leader, batch)
            scores += slope * (ndtri(leader.distribution.in_the_prior(before)) - ndtri(before))
        return self.distribution.quantile(ndtr(scores))


def following(term: Drawn, moved: Sequence[Drawn]) -> Drawn:
    leaders = tuple(each for each in moved if each.streams == term.streams)
    return Following(term.distribution, term.streams, term.loadings, leaders) if leaders else term
