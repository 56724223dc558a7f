import pytest
from support import small_study

from geodask.errors import InputError
from geodask.pipeline import prepare_study
from geodask.study.file import load_study

NORMAL = {"distribution": "normal", "mean": 0.3, "std": 0.02}


def having(folder, other, **changes):
    return small_study(folder, scenarios={"base": {"weight": 0.5}, "other": {"weight": 0.5} | other}, **changes)


def test_sections_are_merged_and_values_replaced_whole(tmp_path):
    reserves = {"top": {"path": "b.gri"}, "recovery_factor": NORMAL, "contact": {"max": 30}}
    other = {"reserves": reserves, "data": {"path": "b.csv"}, "remove": ['variables."thickness".thresholds']}
    base = {"top": {"path": "a.csv", "column": "z"}, "contact": {"distribution": "uniform", "min": 10, "max": 20}}
    source = load_study(having(tmp_path, other, reserves=base, data={"x": "east"}))
    same, study = (each.study for each in source.scenarios.values())
    assert same == source.study.model_copy(update={"scenarios": {}})
    assert (study.reserves.top.column, study.reserves.recovery_factor.min) == (None, None)
    assert (study.reserves.contact.min, study.reserves.contact.max) == (10, 30)
    assert (study.data.path, study.data.x, study.reserves.water_saturation) == ("b.csv", "east", 0.25)
    assert not study.variables["thickness"].thresholds


def test_a_study_may_leave_a_key_to_its_scenarios(tmp_path):
    scenarios = {name: {"weight": 1, "reserves": {"porosity": value}} for name, value in (("a", 0.1), ("b", 0.2))}
    source = load_study(small_study(tmp_path, scenarios=scenarios, reserves={"porosity": None}))
    assert [each.study.reserves.porosity for each in source.scenarios.values()] == [0.1, 0.2]
    assert source.describe()["study"]["scenarios"]["b"]["reserves"]["porosity"] == 0.2


@pytest.mark.parametrize(
    ("other", "message"),
    [
        ({"reserves": {"contcat": 3}}, r"line \d+: scenarios.other: reserves.contcat: .*'contact'"),
        ({"reserves": {"porosity": "phi"}}, "scenarios.other: reserves.porosity"),
        ({"data": {"path": "lost.csv"}}, "scenarios.other: .*lost.csv"),
        ({"seed": 3}, "scenarios.other: seed: all scenarios share"),
        ({"remove": ["reserves.porosty"]}, "scenarios.other: remove: .*'porosity'"),
        ({"remove": ["reserves"]}, r"scenarios.other: it has no \[reserves"),
        ({"grid": {"spacing": [20, 20]}}, "scenarios.other: its grid differs in plan"),
        ({"weight": 0.2}, "the weights add up to 0.7"),
        ({"weight": 0}, "scenarios.other.weight: expected greater than 0"),
    ],
)
def test_a_refusal_names_the_scenario(tmp_path, other, message):
    known = {"histogram_uncertainty": "none"}
    with pytest.raises(InputError, match=message):
        prepare_study(having(tmp_path, other, variables={"thickness": known, "porosity": known}))
