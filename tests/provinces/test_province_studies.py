import json

import numpy as np
import pytest
from scipy import stats
from support import assert_same_results, geodask, small_study, write_csv

import geodask as gd
from geodask import configs
from geodask.comparing import compare_stores
from geodask.errors import InputError
from geodask.exploration.product import closed_form, describe_province, threshold_maps
from geodask.model.units import in_million_barrels
from geodask.pipeline import prepare_study
from geodask.store.location import Location
from geodask.study.file import load_study
from tests.provinces.studies import FIELDS, small_province

NO_COUNTS = {"successes": None, "failures": None}


def run(study, name="basin.zarr"):
    gd.run(study, study.parent / name)
    return gd.open(study.parent / name)


def test_the_north_sea_as_the_manual_gives_it():
    province = prepare_study(configs.demos()["north-sea"]).province
    found = closed_form(province, *threshold_maps(province))
    assert in_million_barrels(province.discovered) == pytest.approx(13_400)
    assert in_million_barrels(province.model.sigma) * 1.609344**2 == pytest.approx(20.30, rel=0.01)
    assert [in_million_barrels(value) / 1000 for value in found.values()] == pytest.approx(
        [63.95, 54.11, 4.04], abs=0.01
    )


def test_the_stored_groups_agree_with_each_other(tmp_path):
    result = run(small_province(tmp_path))
    totals, maps, sizes = result["totals"], result["province/map"], result["province/sizes"]
    left = totals["yet_to_find"].values
    assert totals["total_oil"].values - left == pytest.approx(165e6)
    assert np.all((totals["largest_to_find"] <= left) & (left <= result["province/simulated"]["oil"] * (1 + 1e-12)))
    assert float((maps["yet_to_find"] * maps["area"]).sum()) == pytest.approx(left.mean(), rel=1e-5)
    assert float(sizes["yet_to_find"].sum()) == pytest.approx(left.mean())
    assert float(maps["area"].sum()) == pytest.approx(8000, rel=0.02)
    assert maps["chance"].sel(x=535, y=6750, method="nearest") == 0 < maps["chance"].max() < 0.6
    assert result.attrs["findings"]["checks"][0]["passed"]


def test_a_flat_threshold_needs_no_discoveries(tmp_path):
    given = {"sigma": 2, "sigma_s": 0.5, "threshold": {"mean": 2, "range": None}, "discoveries": None}
    result = run(small_province(tmp_path, top={"realizations": 200}, **given))
    oil = result["totals"]["total_oil"].values
    assert oil.mean() == pytest.approx(2e6 * 8000 * stats.norm.pdf(2), abs=3.5 * stats.sem(oil))
    # The share of the ground in fields has a smaller relative error than the oil.
    chance = float(result["province/map"]["chance"].mean())
    assert chance == pytest.approx(stats.norm.sf(2), rel=3.5 * stats.sem(oil) / oil.mean())


def test_other_units_give_the_same_province(tmp_path):
    likeliest = {"threshold": {"range": None}, "parameter_uncertainty": False, "outline": None}
    metric = describe_province(prepare_study(small_province(tmp_path, **likeliest)).province)
    fields = {axis: np.multiply(FIELDS[axis], 1000) for axis in "xy"}
    fields |= {"area": np.divide(FIELDS["area"], 1.609344**2), "reserves": np.multiply(FIELDS["reserves"], 6.28981077)}
    units = {"coordinates": "m", "length_unit": "mile", "volume_unit": "MMSTB"}
    other = describe_province(prepare_study(small_province(tmp_path, fields, **likeliest, **units)).province)
    assert other["parameters"] == pytest.approx(metric["parameters"], rel=1e-6)
    assert other["discovered"] == pytest.approx(165e6)


def test_wells_give_the_counts_and_dry_ones_leave_less_to_find(tmp_path):
    dry = np.random.default_rng(1).uniform((500, 6700), (600, 6780), (150, 2))
    x, y = (np.r_[FIELDS[axis], dry[:, k]] for k, axis in enumerate("xy"))
    write_csv(tmp_path / "wells.csv", x=x, y=y, success=[1] * 4 + [0] * 150)
    drilled = run(small_province(tmp_path, discoveries=NO_COUNTS, wells={"path": "wells.csv", "radius": 12}))
    failures = [np.sum(np.hypot(*(dry - place).T) <= 12) for place in zip(x[:4], y[:4], strict=True)]
    counted = run(small_province(tmp_path, {"successes": [1] * 4, "failures": failures}), "counted.zarr")
    assert drilled["province/simulated"]["oil"].equals(counted["province/simulated"]["oil"])
    less = (counted["totals"]["yet_to_find"] - drilled["totals"]["yet_to_find"]).values
    assert less.mean() > 0.1 * counted["totals"]["yet_to_find"].mean()
    stores = [Location.of(tmp_path / name) for name in ("counted.zarr", "basin.zarr")]
    changes = compare_stores(*stores)["province"]
    assert len(changes["wells"]["added"]) == 154
    assert changes["chance"]["largest"] < 0


@pytest.mark.slow
def test_growing_mending_and_worker_processes_change_no_result(tmp_path):
    store = tmp_path / "basin.zarr"
    first = run(small_province(tmp_path, top={"realizations": 21}))["totals"]["total_oil"].values
    study = small_province(tmp_path)
    np.testing.assert_array_equal(run(study)["totals"]["total_oil"][:21], first)
    written = (store / "zarr.json").read_bytes()
    run(study)
    assert (store / "zarr.json").read_bytes() == written
    (store / "province/map/chance/c/0/0").unlink()
    assert geodask("verify", store, expect=1).stdout == "missing: province/map/chance/c/0/0\n"
    geodask("run", study, "--out", tmp_path / "workers.zarr", "--workers", 2)
    assert_same_results(run(study), gd.open(tmp_path / "workers.zarr"))
    with pytest.raises(InputError, match=r"province\.sigma was not set"):
        run(small_province(tmp_path, sigma=2))


def test_a_province_shares_a_study_with_a_reservoir(tmp_path):
    section = load_study(small_province(tmp_path)).study.province.model_dump(exclude_defaults=True)
    study = small_study(tmp_path, province=section, variables={"porosity": {"method": None, "neighbours": None}})
    totals = run(study)["totals"]
    assert totals["in_place"].shape == totals["yet_to_find"].shape == (20,)


@pytest.mark.slow
def test_a_new_discovery_raises_an_alert_and_is_named_by_compare(tmp_path):
    top, history = {"assessment": {"alert_percent": 5}}, tmp_path / "history"
    study = small_province(tmp_path, top=top)
    assert "1,038 MMSTB discovered in 4 fields" in geodask("check", study).stdout
    first = json.loads(geodask("assess", study, "--history", history, "--json").stdout)
    total = first["totals"]["yet_to_find"]
    assert total["unit"] == "m3"
    assert 0 < total["P90"] < total["P50"] < total["P10"]
    elm = ["Elm", 590, 6710, 30, 90, 4, 3]
    small_province(tmp_path, {name: [*FIELDS[name], value] for name, value in zip(FIELDS, elm, strict=True)}, top)
    second = json.loads(geodask("assess", study, "--history", history, "--json", expect=3).stdout)
    assert second["alerts"][0].startswith("Total oil P90 moved")
    assert second["comparison"]["province"]["parameters"]["discovered"] == {"before": 165e6, "after": 255e6}
    printed = geodask("compare", first["store"], second["store"]).stdout
    assert "discoveries added: Elm" in printed
    assert "Yet to find" in printed


def test_too_many_successes_and_fields_outside_are_warned_of(tmp_path):
    prepared = prepare_study(small_province(tmp_path, {"failures": [5, 0, 8, 5], "x": [520, 535, 560, 605]}))
    assert prepared.province.discoveries.thresholds[1] == 0.05
    assert prepared.province.discovered == 125e6
    assert "line 3: so many wells succeeded" in prepared.plan.warnings[0]
    assert "line 5: outside province.outline" in prepared.plan.warnings[-1]


@pytest.mark.parametrize(
    ("fields", "changes", "message"),
    [
        ({"area": [20, "", 12, 25]}, {}, r"discoveries\.area: .*line 3: 'area' has no value"),
        ({"reserves": [30, 80, 0, 40]}, {}, "line 4: 'reserves' is not above 0"),
        ({"successes": [0, 3, 1, 1]}, {}, "line 2: 'successes' is 0"),
        ({"failures": [5, 4, 8.5, 5]}, {}, "line 4: 'failures' counts wells"),
        ({"successes": [1] * 4, "failures": [4] * 4}, {}, "differ in ε. Give std"),
        ({"area": [5000] * 4}, {"sigma_s": 0.5}, "cover more than the whole province"),
        ({}, {"coordinates": "degrees"}, "not in decimal degrees"),
        ({}, {"discoveries": NO_COUNTS}, "exactly one source"),
        ({}, {"discoveries": {"area": "aera"}}, "Did you mean 'area'"),
        ({}, {"discoveries": None, "sigma": 1}, "or give sigma_s"),
        ({}, {"outline": [[0, 0], [50, 0], [0, 50]]}, "no discovery lies inside"),
        ({}, {"cell": 0.001}, "give a larger cell"),
        ({}, {"threshold": {"range": 1}}, "less than a field's width"),
        ({}, {"wells": {"path": "fields.csv", "success": "successes"}}, "line 2, 3: 'successes' is not an outcome"),
    ],
)
def test_bad_input_names_its_place_and_mend(tmp_path, fields, changes, message):
    with pytest.raises(InputError, match=message):
        prepare_study(small_province(tmp_path, fields, **changes))
