"""The drawn parameters against closed forms, and their coverage of a known synthetic truth."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy import stats
from scipy.spatial.distance import cdist
from support import assert_same_results, geodask

import geodask as gd
from geodask.errors import InputError
from geodask.exploration.product import _mean_check
from geodask.exploration.uncertainty import _possible_ranges
from geodask.pipeline import prepare_study
from geodask.provinces.estimation import LOWEST_THRESHOLD, threshold_from_counts
from geodask.provinces.posterior import ThresholdPosterior, count_errors
from tests.provinces.studies import FIELDS, small_province

pytestmark = pytest.mark.slow

LEVELS = np.array([1.0, 0.6, 1.7, 1.3])
GIVEN_LEVELS = {"successes": None, "failures": None, "threshold": "level"}
FIXED = {"parameter_uncertainty": False}
NO_DISCOVERIES = {"discoveries": None, "sigma": 2, "sigma_s": 0.5}


def run(study, name="basin.zarr"):
    gd.run(study, study.parent / name)
    return gd.open(study.parent / name)


def correlations(first, second, reach, nugget=0.0):
    distances = cdist(first, second)
    return (1 - nugget) * np.exp(-3 * (distances / reach) ** 2) + nugget * (distances == 0)


def draws(study, count):
    province = prepare_study(study).province
    return province.model, [province.uncertain.draw(number) for number in range(count)]


def test_exact_thresholds_give_their_variance_its_chi_squared_posterior():
    random = np.random.default_rng(1)
    places, values = random.uniform(0, 100, (15, 2)), random.normal(1.5, 0.3, 15)
    inverse = np.linalg.inv(correlations(places, places, 25, 0.01))
    residuals = values - inverse.sum(axis=0) @ values / inverse.sum()
    posterior = ThresholdPosterior.of(places, values, np.zeros(15), (25, 25))
    stds = np.array([posterior.draw_std(25, random) for _ in range(3000)])
    assert stats.kstest(residuals @ inverse @ residuals / stds**2, stats.chi2(13).cdf).pvalue > 0.001


def test_counted_thresholds_are_drawn_from_the_dense_gaussian_posterior():
    random, count = np.random.default_rng(2), 3000
    places, values, errors = random.uniform(0, 60, (5, 2)), random.normal(3, 0.3, 5), random.uniform(0.02, 0.2, 5)
    prior = 0.4**2 * correlations(places, places, 50, 0.01) + 1e4  # the mean is as good as unknown
    covariance = np.linalg.inv(np.linalg.inv(prior) + np.diag(1 / errors))
    posterior = ThresholdPosterior.of(places, values, errors, (50, 50))
    drawn = np.array([posterior.draw_values(50, 0.4, random) for _ in range(count)])
    white = np.linalg.solve(np.linalg.cholesky(covariance), (drawn - covariance @ (values / errors)).T)
    np.testing.assert_allclose(white.mean(axis=1), 0, atol=4 / np.sqrt(count))
    np.testing.assert_allclose(np.cov(white), np.eye(5), atol=4 * np.sqrt(2 / count))


def test_the_range_from_p90_to_p10_covers_a_synthetic_threshold_four_times_in_five():
    random, trials, covered = np.random.default_rng(3), 120, []
    for _ in range(trials):
        places, std, reach = random.uniform(0, 200, (25, 2)), random.uniform(0.2, 0.5), 25 * 10 ** random.random()
        factor = np.linalg.cholesky(correlations(places, places, reach, 0.01))
        truth = 1.1 + std * factor @ random.standard_normal(25)
        failures = random.binomial(40, stats.norm.cdf(truth) ** 2).clip(max=39)
        values = np.maximum(threshold_from_counts(40 - failures, failures), LOWEST_THRESHOLD)
        errors = count_errors(40 - failures, failures, preferential=True)
        posterior, drawn = ThresholdPosterior.of(places, values, errors, (25, 250)), []
        for _ in range(40):
            own_range = posterior.draw_range(random)
            own_std = posterior.draw_std(own_range, random)
            drawn.append([own_range, own_std, posterior.draw_values(own_range, own_std, random)[0]])
        low, high = np.quantile(drawn, [0.1, 0.9], axis=0, method="weibull")
        covered.append((low < [reach, std, truth[0]]) & (high > [reach, std, truth[0]]))
    np.testing.assert_allclose(np.mean(covered, axis=0), 0.8, atol=3 * np.sqrt(0.8 * 0.2 / trials))


def test_sigma_and_sigma_s_vary_together_by_their_standard_errors(tmp_path):
    given = {"discoveries": GIVEN_LEVELS, "threshold": {"std": 0.4}, "largest_first": False}
    central, models = draws(small_province(tmp_path, {"level": LEVELS}, **given), 2000)
    logs = np.log([[model.sigma, model.sigma_s] for model in models])
    # Schagen's equations 6.19 and 6.20, solved for each field alone.
    tail = stats.norm.sf(LEVELS) / stats.norm.pdf(LEVELS)
    each = np.log(
        [1e6 * tail * FIELDS["reserves"] / FIELDS["area"], np.sqrt(2 * np.pi * tail / LEVELS / FIELDS["area"])]
    )
    white = np.linalg.solve(np.linalg.cholesky(np.cov(each) / 4), (logs - each.mean(axis=1)).T)
    np.testing.assert_allclose(white.mean(axis=1), 0, atol=4 / np.sqrt(2000))
    np.testing.assert_allclose(np.cov(white), np.eye(2), atol=4 * np.sqrt(2 / 2000))
    assert {(model.threshold.std, model.threshold.range) for model in models} == {(0.4, 40)}
    np.testing.assert_array_equal(models[7].threshold.values, central.threshold.values)


def test_an_estimated_sigma_follows_an_assumed_interval_of_sigma_s(tmp_path):
    central, models = draws(small_province(tmp_path, sigma_s=[0.3, 0.6], parameter_uncertainty=False), 300)
    sigma, sigma_s = np.array([[model.sigma, model.sigma_s] for model in models]).T
    assert stats.kstest(sigma_s, stats.uniform(0.3, 0.3).cdf).pvalue > 0.001
    np.testing.assert_allclose(sigma / sigma_s**2, central.sigma / 0.45**2)


def test_each_realization_is_simulated_and_checked_under_its_own_parameters(tmp_path):
    given = NO_DISCOVERIES | {"sigma": [1, 4], "threshold": {"mean": [1, 2.5], "range": None}}
    result = run(small_province(tmp_path, top={"realizations": 150}, **given))
    drawn, oil = result["province/parameters"], result["province/simulated"]["oil"].values
    area = result.attrs["findings"]["province"]["area"]
    expected = drawn["sigma"].values * area * stats.norm.pdf(drawn["threshold_mean"])
    np.testing.assert_allclose(drawn["expected_oil"], expected)
    assert np.mean(oil / expected) == pytest.approx(1, abs=3.5 * stats.sem(oil / expected))
    assert np.corrcoef(oil, expected)[0, 1] > 0.95
    assert result.attrs["findings"]["checks"][0]["passed"]
    # The totals spread so widely that their own standard error would hide this much.
    assert 0.1 * oil.mean() < 3 * stats.sem(oil)
    assert not _mean_check(1.1 * oil, expected).passed


def test_the_draws_are_stored_and_printed_and_depend_on_neither_workers_nor_their_number(tmp_path):
    given = {"threshold": {"range": [30, 60]}}
    few = run(small_province(tmp_path, top={"realizations": 19}, **given), "few.zarr")
    study = small_province(tmp_path, **given)
    result = run(study)
    printed = geodask("run", study, "--out", tmp_path / "workers.zarr", "--workers", 2).stdout
    assert_same_results(result, gd.open(tmp_path / "workers.zarr"))
    for group in ("totals", "province/parameters"):
        assert result[group].dataset.isel(realization=slice(19)).equals(few[group].dataset)
    drawn, findings = result["province/parameters"], result.attrs["findings"]
    assert drawn["thresholds"].shape == (40, 4)
    assert len(findings["province"]["drawn"]) == 6
    assert findings["province"]["drawn"]["sigma_s"]["P90"] == np.quantile(drawn["sigma_s"], 0.1)
    assert findings["checks"][0]["passed"]
    table = printed[printed.index("drawn for each realization") : printed.index("Under the drawn")].strip()
    assert table in geodask("check", study).stdout

    # The closed form of one draw, by dense simple kriging and quadrature.
    own, maps = drawn.dataset.isel(realization=5), result["province/map"]
    mean, std, reach = (float(own[f"threshold_{name}"]) for name in ("mean", "std", "range"))
    places, cells = np.c_[FIELDS["x"], FIELDS["y"]], np.dstack(np.meshgrid(maps["x"], maps["y"])).reshape(-1, 2)
    among = correlations(places, places, reach) + float(own["threshold_nugget"]) * np.eye(4)
    to_cells = correlations(places, cells, reach)
    weights = np.linalg.solve(among, to_cells)
    kriged = mean + (own["thresholds"].values - mean) @ weights
    spread = std * np.sqrt(np.maximum(1 - (weights * to_cells).sum(axis=0), 0))
    levels = kriged + spread * stats.norm.ppf((np.arange(500) + 0.5) / 500)[:, None]
    density = float(own["sigma"]) * stats.norm.pdf(levels.clip(0)).mean(axis=0)
    assert float(own["expected_oil"]) == pytest.approx(np.nansum(density * maps["area"].values.ravel()), rel=2e-3)


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        (FIXED, "estimated: sigma, sigma_s, threshold.std, ε at the discoveries. Remove province.parameter_unc"),
        (FIXED | {"discoveries": GIVEN_LEVELS, "sigma": 2, "sigma_s": [0.3, 0.5]}, "estimated: threshold.std. Remove"),
        ({}, None),
        (NO_DISCOVERIES, None),
    ],
)
def test_estimates_that_are_not_drawn_are_warned_of(tmp_path, changes, expected):
    warnings = prepare_study(small_province(tmp_path, {"level": LEVELS}, **changes)).plan.warnings
    assert [expected in warning for warning in warnings] == ([True] if expected else [])


@pytest.mark.parametrize(
    ("count", "changes", "message"),
    [
        (4, {"sigma": [3, 2]}, r"province\.sigma: expected \[low, high\]"),
        (4, {"sigma_s": [0.1, 0.2, 0.3]}, r"province\.sigma_s: .*at most 2"),
        (4, {"threshold": {"mean": [2, 9]}}, r"province\.threshold\.mean\[1\]: .*8"),
        (4, {"threshold": {"range": [1, 80]}}, "1.00 km is less than a field's width"),
        (2, {"threshold": {"std": 0.4}}, "needs 3 discoveries or more. Give both"),
        (4, {"threshold": {"range": None}}, r"threshold\.range: the discoveries do not bound it.*\[low, high\]"),
    ],
)
def test_bad_input_names_its_key_and_mend(tmp_path, count, changes, message):
    with pytest.raises(InputError, match=message):
        prepare_study(small_province(tmp_path, {name: column[:count] for name, column in FIELDS.items()}, **changes))


@pytest.mark.parametrize(("field_width", "limits"), [(1, (3, 10)), (4, (4, 10)), (20, (20, 20))])
def test_no_drawn_range_is_shorter_than_a_field_is_wide(field_width, limits):
    places = np.array([[0.0, 0], [3, 0], [3, 4]])
    assert _possible_ranges(places, SimpleNamespace(sigma_s=2 / field_width)) == pytest.approx(limits)
