import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from geodask.numerics.summaries import add_batch, merge, start_summary, summary_statistics

KINDS = {
    "normal": lambda scores: 1000 + scores,
    "skewed": lambda scores: np.exp(2 * scores),
    "spike": lambda scores: np.maximum(scores - 1.3, 0),
    "constant": lambda scores: scores * 0 + 3,
}


@given(st.sampled_from(list(KINDS)), st.integers(17, 900))
def test_merged_summaries_are_exact_or_within_their_stated_error(kind, count):
    ensemble = KINDS[kind](np.random.default_rng(count).normal(size=(count, 200))).astype(np.float32)
    ensemble[:, 0], levels, thresholds = np.nan, [0, 0.1, 0.5, 0.9, 1], [float(np.median(ensemble))]
    parts = [start_summary(ensemble[:16], thresholds) for _ in range(2)]
    for part, values in zip(parts, np.array_split(ensemble, 2), strict=True):
        add_batch(part, values, thresholds)
    maps, exact = summary_statistics(merge(*parts), count, levels), ensemble.astype(float)
    np.testing.assert_allclose(maps["mean"], exact.mean(axis=0), rtol=1e-6)
    np.testing.assert_allclose(maps["std"], exact.std(axis=0, ddof=1), rtol=1e-6)
    np.testing.assert_allclose(
        maps["exceedance"][0, 1:], (exact > np.float32(thresholds[0])).mean(axis=0)[1:], rtol=1e-6
    )
    quantiles = np.quantile(exact, levels, axis=0)
    assert np.all(
        (np.abs(maps["quantile"] - quantiles) <= maps["quantile_error"] * (1 + 1e-6) + 3e-7 * np.abs(quantiles))[:, 1:]
    )
    assert np.isnan(maps["quantile"][:, 0]).all()
