"""Realizations given what has been drilled: against rejection, and against synthetic provinces whose rest is known."""

import numpy as np
import pytest
from scipy import stats
from scipy.spatial.distance import cdist

from benchmarks.explored import explore, yet_to_find
from geodask.pipeline import prepare_study
from geodask.provinces.conditioning import Evidence
from geodask.provinces.smooth import SmoothField, draw_at
from geodask.provinces.threshold import Threshold, ThresholdMap
from tests.provinces.studies import small_province


def test_scattered_places_see_the_same_fields_as_a_lattice():
    axis = np.linspace(-150, 150, 9)
    places = np.dstack(np.meshgrid(axis, axis)).reshape(-1, 2)
    assert draw_at(places, 1.3, 5) == pytest.approx(SmoothField(axis, axis, 1.3).draw(5).ravel())
    threshold = Threshold.through(np.array([[0.0, 0], [40, 10]]), np.array([0.5, 1]), 3, 0.4, 90)
    weights = threshold.weights(6)
    on_lattice = ThresholdMap(threshold, axis, axis).draw(6, weights)
    assert threshold.draw_at(places, 6, weights) == pytest.approx(on_lattice.ravel())


def test_the_field_between_wells_is_distributed_as_by_rejection():
    oil, dry, probes = [[0, 0, 0], [0.7, 0.4, 0]], [[1.6, 0], [-0.5, 1.2]], np.array([0.3, 1.1, 2.5])
    evidence, level = Evidence.of(np.array(oil), np.array(dry), 1.0), 0.8
    places, random = np.r_[evidence.places, np.c_[probes, 0 * probes]], np.random.default_rng(2)
    free = random.multivariate_normal(np.zeros(7), np.exp(-(cdist(places, places) ** 2) / 2), 200_000)
    seen = free[:, :4] + 0.1 * random.standard_normal((len(free), 4))
    accepted = free[(evidence.signs * (seen - level) > 0).all(axis=1), 4:]
    drawn = [
        own[4:] + evidence.correction(evidence.weights(own[:4], np.full(4, level), random), probes, np.zeros(1))[0]
        for own in free[:600]
    ]
    assert stats.ks_2samp(accepted, np.array(drawn)).pvalue.min() > 0.001


def test_wells_that_contradict_each_other_or_a_discovery_do_not_swing_the_field():
    known = np.array([[0, 0, 30.0], [0.5, 0, 30], [6, 0, 0]])
    evidence, axis = Evidence.of(known, np.array([[6.0, 0], [0, 0], [6, 0.01]]), 1.0), np.linspace(-10, 10, 61)
    weights = evidence.weights(draw_at(evidence.places, 1, 3), np.ones(len(evidence.places)), np.random.default_rng(0))
    assert np.abs(SmoothField(axis, axis, 1).draw(3) + evidence.correction(weights, axis, axis)).max() < 5


@pytest.mark.slow
@pytest.mark.parametrize(("level", "wells"), [(0.5, 20), (1, 100)])
def test_the_oil_left_in_drilled_provinces_is_unbiased(level, wells):
    truths = [explore(level, wells, seed, side=30) for seed in range(50)]
    errors = np.array([yet_to_find(truth.province, 2).mean() - truth.left for truth in truths])
    left = np.mean([truth.left for truth in truths])
    assert abs(errors.mean()) < 3 * stats.sem(errors) < 0.2 * left


@pytest.mark.parametrize("wells", [300, 8000])
@pytest.mark.parametrize("given", [{}, {"sigma_s": 1}])
def test_sigma_and_sigma_s_are_those_of_all_fields_although_the_largest_are_found_first(tmp_path, wells, given):
    truth = explore(1.2, wells, 1, side=200)
    x, y, area = truth.province.known[: len(truth.reserves)].T
    fields = {"name": range(len(x)), "x": x, "y": y, "area": area, "reserves": truth.reserves}
    fields |= {"successes": 0 * x + 1.2, "failures": 0 * x}
    keys = {"discoveries": {"successes": None, "failures": None, "threshold": "successes"}, "volume_unit": "m3"}
    keys |= {"outline": [[0, 0], [200, 0], [200, 200], [0, 200]], "threshold": {"mean": 1.2, "std": 0, "range": 10}}
    model = prepare_study(small_province(tmp_path, fields, **keys, **given)).province.model
    error = np.log(area).std() / np.sqrt(len(area))  # and 10 % for areas that are not quite exponential
    assert np.log([model.sigma, model.sigma_s**2]) == pytest.approx([0, 0], abs=0.1 + 2 * error)
