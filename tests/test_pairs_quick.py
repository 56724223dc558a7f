"""A quick part of `benchmarks.pairs`: a few studies against their synthetic truths, and relations that need none."""

from collections import Counter
from functools import cache

import numpy as np
import pytest

from benchmarks.pairs import second_look
from benchmarks.pairs.factors import FACTORS, SENSELESS, completions, covering, makes_sense, pairs_of, possible_pairs
from benchmarks.pairs.scores import TARGET, score, summary_table
from benchmarks.pairs.trial import Outcome, run_trial
from benchmarks.pairs.truth import BO, CONTACT, SW, Truth
from benchmarks.pairs.wells import STEP, drill

pytestmark = pytest.mark.slow

# Each names what differs from the plainest study. The first three serve the relations too.
STUDIES = [
    {"beds": "thin", "layers": "few", "net": "facies", "Sw": "no keys", "wells": "crestal", "area": "mask"},
    {"grid": "corner-point", "beds": "thin", "layers": "few", "net": "porosity cut-off", "area": "mask"},
    {"grid": "stratigraphic box", "layers": "few", "net": "log", "Sw": "no keys", "contact": "wide", "area": "mask"},
    {"horizons": "tied", "picks": "table", "layers": "few", "fluid": "gas cap", "wells": "deviated"},
    {"horizons": "shifted", "layers": "few", "Sw": "saturation_height", "Sw cut-off": "given", "contact": "wide"},
    {"horizons": "deep one partly mapped", "layers": "few", "contact": "fill", "wells": "on bright seismic"},
    {"horizons": "untied", "zones": "thin", "layers": "few", "area": "small compartment"},
    {"grid": "corner-point", "layers": "few", "facies log": "missing in a well", "fluid": "gas", "unit": "ft"},
    {"grid": "box", "levels": "left out, elevations", "beds": "thin", "net": "log", "porosity": "in %"},
    {"grid": "box", "facies log": "within given", "Sw": "correlate_with", "area": "compartments"},
    {"grid": "maps", "levels": "left out, depths", "net": "log", "Sw": "no keys", "porosity": "declustered"},
    {"grid": "maps", "contact": "fill", "wells": "on bright seismic", "area": "region", "porosity": "sgs"},
    {"grid": "box", "layers": "few", "contact": "fill", "Sw": "saturation_height", "net": "porosity cut-off"},
]


@cache
def ran(number, **changes):
    outcome = run_trial(next(completions(STUDIES[number] | changes)), number)
    assert not outcome.error
    return outcome


def test_the_studies_cover_every_possible_pair():
    cases = covering(possible_pairs(), 2)
    seen = Counter(pair for case in cases for pair in pairs_of(case))
    assert all(map(makes_sense, cases))
    assert set(seen) == set(possible_pairs())
    assert min(seen.values()) >= 2
    assert {level for pair in seen for level in pair} == {(name, each) for name in FACTORS for each in FACTORS[name]}
    assert all(level in FACTORS[factor] for pair in SENSELESS for factor, level in pair)


def test_the_truth_is_the_sum_of_its_own_logs_and_does_not_depend_on_the_step():
    truth = Truth(next(completions({"beds": "thin", "net": "facies"})), 0)
    assert truth.in_place() == pytest.approx(truth.in_place(step=8, slices=50), rel=0.003)
    # The wells' oil in a metre of rock, times the rock. Nine wells know the first to about 3 %.
    pay = [(well.rock.is_sand * well.rock.porosity)[(well.zone == 2)] for well in drill(truth)]
    assert np.mean([len(each) for each in pay]) * STEP == pytest.approx(40, abs=4)
    top, _, base = truth.depths(np.random.default_rng(0).uniform(0, (1400, 1200), (100_000, 2))).T
    rock = np.clip(CONTACT - top, 0, base - top).mean() * 1400 * 1200
    assert truth.in_place() == pytest.approx(np.concatenate(pay).mean() * (1 - SW) / BO * rock, rel=0.08)


def test_the_table_shows_a_bias_and_a_refusal_and_a_bias_gets_a_second_look():
    case, random = next(completions({})), np.random.default_rng(0)
    outcomes = [Outcome(case, seed, 100, list(random.normal(110, 1, 32)), []) for seed in range(4)]
    assert score(outcomes) == pytest.approx((0.1, 0, 0.1, 0), abs=0.005)
    row = summary_table([*outcomes, Outcome(case, 4, 100, [], [], "InputError")]).splitlines()[2]
    assert "**missed**" in row
    assert row.endswith("| 0 % | 0 | 1 |")
    assert {pair for each, _ in second_look(outcomes, times=1) for pair in pairs_of(each)} >= set(pairs_of(case))
    assert not second_look([outcome._replace(truth=110) for outcome in outcomes])


@pytest.mark.parametrize("number", range(len(STUDIES)))
def test_a_study_is_near_its_truth_with_no_failed_check(number):
    outcome = ran(number)
    assert not outcome.alarms
    ratios = np.divide(outcome.volumes, outcome.truth)
    assert abs(ratios.mean() - 1) < TARGET + 2 * ratios.std()
    assert 0 < ratios.std() < 0.12


def test_the_studies_together_are_unbiased():
    found = score([ran(number) for number in range(len(STUDIES))])
    assert abs(found.bias) < 3 * found.error < 0.05


@pytest.mark.parametrize("number", range(3))
def test_a_mask_equals_a_region(number):
    assert_alike(ran(number), ran(number, area="region"))


@pytest.mark.parametrize("number", range(3))
def test_feet_equal_metres(number):
    assert_alike(ran(number), ran(number, unit="ft"))


@pytest.mark.parametrize("number", range(3))
def test_finer_layers_change_little(number):
    # Other layers block the same logs into other data, so the two posteriors differ a little.
    assert_alike(ran(number), ran(number, layers="default"), allowed=TARGET)


def assert_alike(one, other, allowed=0.0):
    """The means agree within three standard errors of their difference."""
    error = np.sqrt((np.var(one.volumes) + np.var(other.volumes)) / len(one.volumes))
    assert np.mean(other.volumes) == pytest.approx(np.mean(one.volumes), abs=3 * error + allowed * one.truth)
