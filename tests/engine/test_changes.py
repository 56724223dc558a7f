"""Telling a change between two runs from noise."""

import numpy as np
import pytest

from geodask.engine import changes
from geodask.engine.changes import changes_of, verdict_on


def test_a_small_change_between_paired_runs_is_no_noise():
    random = np.random.default_rng(0)
    before = random.lognormal(0, 0.8, 48)
    after = 0.89 * before * random.lognormal(0, 0.02, 48)
    paired, apart = (changes_of(before, after, are_paired=flag) for flag in (True, False))
    assert all(found["exceeds_noise"] for found in paired.values())
    assert verdict_on(apart["P90"], {"same_draws": False}) == "within noise"
    assert paired["mean"]["noise"] == pytest.approx(2 * (after - before).std() / np.sqrt(48), rel=0.25)


def test_runs_with_the_same_draws_never_differ_by_noise_alone():
    before = np.arange(1.0, 21)
    swayed = changes_of(before, before + np.resize([1, -0.9], 20), are_paired=True)["mean"]
    assert verdict_on(swayed, {"same_draws": True}).startswith("from the inputs, ±")
    assert verdict_on(changes_of(before, before, are_paired=True)["P50"], {"same_draws": True}) == "no change"


@pytest.mark.parametrize("is_extended", [False, True])
def test_noise_is_seldom_called_a_change(monkeypatch, is_extended):
    monkeypatch.setattr(changes, "_RESAMPLES", 100)
    random, verdicts = np.random.default_rng(1), []
    for _ in range(60):
        after = random.lognormal(0, 0.4, 200)
        before = after[:100] if is_extended else random.lognormal(0, 0.4, 100)
        verdicts += [found["exceeds_noise"] for found in changes_of(before, after, are_paired=is_extended).values()]
    assert 0 < np.mean(verdicts) < 0.05 + 3 * np.sqrt(0.05 * 0.95 / 120)  # a trial's four verdicts count as two
