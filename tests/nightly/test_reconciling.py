"""The walk from one run to another, against volumes that are worked out by hand."""

import json
import shutil

import numpy as np
import producing
import pytest
from assessing import ONE_VARIABLE, assert_adds_up, assessor, steps_of
from hypothesis import given
from hypothesis import strategies as st
from support import geodask, merged, small_study, wells, write_csv

import geodask as gd
from geodask.nightly.causes import Causes
from geodask.nightly.launching import Launcher
from geodask.store.history import History
from geodask.store.reconciliations import STEPS, night_by_night

pytestmark = pytest.mark.slow

TANK = {"reserves": {"contact": 2010, "porosity": 0.2}}
CHANGES = {
    "structure": {"reserves": {"top": 1995}},
    "contacts": {"reserves": {"contact": 2012}},
    "fluids": {"reserves": {"formation_volume_factor": 1.5}},
    "plan": {"forecast": {"until": "2030-06-30"}},
    "settings": {"reserves": {"water_saturation": 0.4}},
}


class Counting(Launcher):
    runs = 0

    def run(self, *arguments, **options):
        self.runs += 1
        super().run(*arguments, **options)


def tank(folder, months=48, **changes):
    producing.write_history(folder, months, rate=30)
    return producing.study(folder, **TANK | changes | {"reserves": TANK["reserves"] | changes.get("reserves", {})})


def oil(top=2000, contact=2010, bo=1.2, sw=0.25):
    return 800 * 600 * (contact - top) * 0.2 * (1 - sw) / bo


@pytest.mark.parametrize("step", ["production", *CHANGES])
def test_one_change_alone_has_all_the_move_and_needs_no_run(tmp_path, step):
    assessor(tmp_path).assess(tank(tmp_path))
    study, launcher = tank(tmp_path, 48 + (step == "production"), **CHANGES.get(step, {})), Counting()
    outcome = assessor(tmp_path, launcher).assess(study)
    steps, totals = steps_of(outcome), outcome["comparison"]["totals"]
    assert list(steps) == list(STEPS) and launcher.runs == 1 and totals["remaining"]["mean"]["change"]
    for total in ("in_place", "remaining"):
        assert {name: own[total] for name, own in steps.items()} == dict.fromkeys(STEPS, 0) | {
            step: totals[total]["mean"]["change"]
        }


def test_each_of_many_changes_has_its_own_share(tmp_path):
    first, changes = assessor(tmp_path).assess(tank(tmp_path)), {}
    for own in CHANGES.values():
        changes = merged(changes, own)
    outcome = assessor(tmp_path).assess(tank(tmp_path, 50, **changes))
    steps = steps_of(outcome)
    volumes = [oil(), oil(1995), oil(1995, 2012), oil(1995, 2012, 1.5), oil(1995, 2012, 1.5, 0.4)]
    found = [steps[name]["in_place"] for name in ("structure", "contacts", "fluids", "settings")]
    assert found == pytest.approx(np.diff(volumes), rel=1e-5)
    assert [steps[name]["in_place"] for name in ("production", "wells", "plan", "version")] == [0] * 4
    assert steps["plan"]["remaining"] < 0 and steps["production"]["changes"][0].endswith("2024-02-29")
    assert_adds_up(outcome["comparison"])
    backward = json.loads(geodask("compare", outcome["store"], first["store"], "--json").stdout)
    assert backward["reconciliation"][2]["in_place"] == pytest.approx(oil(2000, 2012, 1.5, 0.4) - volumes[-1], rel=1e-5)
    assert_adds_up(backward)
    assert "the plan" in geodask("compare", first["store"], outcome["store"]).stdout
    assert not list((tmp_path / "history").glob(".*"))


def test_noise_is_judged_on_the_pairs_and_nights_add_up(tmp_path):
    def assess(**changes):
        return assessor(tmp_path).assess(small_study(tmp_path, realizations=100, **merged(ONE_VARIABLE, changes)))

    first, data = assess(), wells()
    write_csv(tmp_path / "wells.csv", **data | {"thickness": data["thickness"] * 1.001})
    second = assess(reserves={"formation_volume_factor": 1.2001}, seed=8)
    means = {name: own["figures"]["in_place"]["mean"] for name, own in steps_of(second).items()}
    assert means["wells"]["change"] == pytest.approx(0.001 * first["totals"]["in_place"]["mean"], rel=0.01)
    assert abs(means["fluids"]["change"]) < abs(means["settings"]["change"]) / 5  # which is the seed's
    assert [means[name]["exceeds_noise"] for name in ("wells", "fluids", "settings")] == [True, True, False]
    third, history = assess(reserves={"formation_volume_factor": 1.5}), History(tmp_path / "history")
    walk = night_by_night(history, *(history.runs()[number]["store"] for number in (0, 2)))
    moved = third["totals"]["in_place"]["mean"] - first["totals"]["in_place"]["mean"]
    assert sum(step["in_place"] for step in walk["steps"]) == pytest.approx(moved, rel=1e-5)


def test_a_step_that_makes_no_study_waits_for_the_one_that_it_needs(tmp_path):
    assessor(tmp_path).assess(tank(tmp_path))
    # Gas needs its Bg, which is among the fluids.
    changes = {"gas_oil_contact": 2002, "gas_formation_volume_factor": 0.005, "formation_volume_factor": 1.5}
    steps = steps_of(assessor(tmp_path).assess(tank(tmp_path, reserves=changes)))
    assert steps["fluids"]["in_place"] == pytest.approx(oil(bo=1.5) - oil(), rel=1e-5)
    assert steps["contacts"]["in_place"] == pytest.approx(-0.2 * oil(bo=1.5), rel=1e-5)


def test_another_version_has_what_it_makes_of_the_old_inputs(tmp_path):
    first = assessor(tmp_path).assess(tank(tmp_path))
    other = gd.run(tank(tmp_path, reserves={"porosity": 0.22}), tmp_path / "other.zarr")
    shutil.rmtree(f"{first['store']}/totals")
    shutil.copytree(tmp_path / "other.zarr/totals", f"{first['store']}/totals")
    root = tmp_path / first["store"] / "zarr.json"
    root.write_text(root.read_text().replace(other.attrs["versions"]["code"], "0" * 12))
    outcome = assessor(tmp_path).assess(tank(tmp_path, **CHANGES["contacts"]))
    assert steps_of(outcome)["version"]["in_place"] == pytest.approx(-0.1 * oil(), rel=1e-5)
    assert steps_of(outcome)["contacts"]["in_place"] == pytest.approx(0.2 * oil(), rel=1e-5)
    assert "DIFFERS" in geodask("reproduce", first["store"], expect=1).stdout


def test_a_run_whose_inputs_were_not_kept_has_its_steps_joined(tmp_path):
    first = assessor(tmp_path).assess(tank(tmp_path))
    shutil.rmtree(tmp_path / "history/inputs")
    steps = steps_of(assessor(tmp_path).assess(tank(tmp_path, **merged(CHANGES["contacts"], CHANGES["fluids"]))))
    assert steps["contacts"]["together_with"] == ["fluids"] and steps["fluids"]["in_place"] == 0
    assert steps["contacts"]["in_place"] == pytest.approx(oil(contact=2012, bo=1.5) - oil(), rel=1e-5)
    assert "has no inputs" in geodask("reproduce", first["store"], expect=2).stderr


def test_a_key_counts_with_what_it_stands_for():
    reserves = {
        "contact": "owc",
        "top": "surface",
        "compartments": {"A": {"formation_volume_factor": {"path": "bo.gri"}}},
    }
    causes = Causes([{"reserves": reserves, "grid": {"path": "deck/A.DATA"}, "production": {"path": "A.SMSPEC"}}])
    keys = ["parameters.owc.min", "variables.surface.unit", "scenarios.low.reserves.contact", "scenarios.low.weight"]
    assert [causes.of_key(tuple(key.split("."))) for key in keys] == ["contacts", "structure", "contacts", "settings"]
    files = {"deck/A.DATA": "structure", "deck/ZCORN": "structure", "bo.gri": "fluids", "A.SMSPEC": "production"}
    assert causes.of_files(list(files := files | {"bo.prj": "fluids"})) == files


_NAMES = st.sampled_from(["reserves", "contact", "top", "wells", "flow", "pvt", "scenarios", "compartments", "a"])
_KEYS = st.dictionaries(_NAMES, st.recursive(st.integers(0, 2), lambda own: st.dictionaries(_NAMES, own), max_leaves=6))


@given(_KEYS, _KEYS, st.sets(st.sampled_from(list(STEPS))))
def test_the_steps_lead_from_the_old_study_to_the_new(old, new, steps):
    causes = Causes([old, new])
    assert (causes.mixed(old, new, []), causes.mixed(old, new, STEPS)) == (old, new)
    assert not {step for step, _ in causes.changed_keys(causes.mixed(old, new, steps), new)} & steps


def test_another_month_of_production_keeps_each_realization_s_random_numbers(tmp_path):
    before, after = (gd.run(tank(tmp_path, n, realizations=64), tmp_path / f"{n}.zarr")["totals"] for n in (48, 49))
    assert np.corrcoef(before["remaining"], after["remaining"])[0, 1] > 0.98


def test_a_scenario_s_first_keys_count_with_their_own_steps(tmp_path):
    def assess(**own):
        scenarios = {"a": {"weight": 1}, "b": {"weight": 1, **own}}
        return assessor(tmp_path).assess(tank(tmp_path, scenarios=scenarios, production=None, forecast=None))

    assess()
    steps = steps_of(assess(reserves={"contact": 2012, "formation_volume_factor": 1.5}))
    volumes = [
        own.mean() for own in (np.array([oil(), x]) for x in (oil(), oil(contact=2012), oil(contact=2012, bo=1.5)))
    ]
    assert [steps[name]["in_place"] for name in ("contacts", "fluids", "settings")] == pytest.approx(
        [*np.diff(volumes), 0], rel=1e-5
    )


def test_with_a_precision_the_count_does_not_fall_and_every_night_reproduces(tmp_path):
    def night(**reserves):
        keys = ONE_VARIABLE | {"realizations": None, "precision": 0.015, "reserves": {"porosity": 0.2} | reserves}
        return assessor(tmp_path).assess(small_study(tmp_path, **keys))

    first = night()
    # A narrower range would need fewer realizations by itself.
    narrow = {"recovery_factor": {"min": 0.29, "max": 0.31}, "formation_volume_factor": 1.5}
    second = night(**narrow)
    assert second["realizations"] == first["realizations"] > 128
    assert_adds_up(second["comparison"])
    fluids = steps_of(second)["fluids"]["figures"]["in_place"]["P90"]["change"]
    assert fluids == pytest.approx(first["totals"]["in_place"]["P90"] * (1.2 / 1.5 - 1), rel=1e-5)
    for outcome in (first, second):
        assert json.loads(geodask("reproduce", outcome["store"], "--json").stdout)["agrees"]
    assert not night(**narrow)["changed"]
