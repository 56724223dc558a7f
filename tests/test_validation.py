"""The blind-well test, against kriging in closed form and fields whose wells are known."""

import json

import numpy as np
import pytest
from fields import flat
from scipy import stats
from support import dense_posterior, geodask, small_study, write_csv

import geodask as gd
from geodask.engine.runner import Runner
from geodask.engine.scheduling import InPlace
from geodask.pipeline import prepare_study
from geodask.store.location import Location
from geodask.store.validations import describe_coverage
from geodask.uncertainty.coverage import coverage_of, score
from geodask.validation.folds import deal_folds
from geodask.validation.running import validate_study
from geodask.validation.wells import Wells

MODEL = gd.Variogram(0, [gd.Exponential(1, 70)])


def validate(study, order=None, folds=50, realizations=48):
    store, options = Location.of(study.parent / "run.zarr"), {"order": order, "folds": folds}
    return validate_study(
        prepare_study(study), Runner(InPlace()), store, realizations=realizations, announce=len, **options
    )


def by_kind(found, kind):
    return {(w["name"], row["part"]): row for w in found["wells"] for row in w["figures"] if row["kind"] == kind}


def gaussian_study(folder, count, length=70, sill=1, **columns):
    random = np.random.default_rng(5)
    cells = random.choice(24 * 20, count, replace=False)
    places = np.column_stack([cells % 24, cells // 24]) * 10 + 5.0
    values = np.linalg.cholesky(MODEL.covariance_matrix(places, places)) @ random.normal(size=count)
    write_csv(folder / "wells.csv", x=places[:, 0], y=places[:, 1], thickness=20 + values, **columns)
    variogram = {"structures": [{"model": "exponential", "sill": sill, "range": length}]}
    keys = {"transform": "none", "mean": 20, "variogram": variogram, "thresholds": None}
    keys["histogram_uncertainty"] = "none"
    return (
        small_study(folder, variables={"thickness": keys, "porosity": None}, reserves={"porosity": 0.2}),
        places,
        values,
    )


def test_each_range_is_that_of_kriging_without_the_well(tmp_path):
    study, places, values = gaussian_study(tmp_path, 6)
    found = by_kind(validate(study, realizations=400), "thickness")
    for number, row in enumerate(found.values()):
        others = np.delete(places, number, axis=0), np.delete(values, number)
        [mean], [[variance]] = dense_posterior(MODEL, places[[number]], *others)
        exact = stats.norm.ppf([0.1, 0.5, 0.9], 20 + mean, np.sqrt(variance))
        assert row["truth"] == pytest.approx(20 + values[number])
        np.testing.assert_allclose(
            [row["P90"], row["P50"], row["P10"]], exact, atol=3.5 * 1.71 * np.sqrt(variance / 400)
        )
    assert len(found) == 6


@pytest.mark.parametrize(
    ("length", "sill", "verdict"), [(70, 1, "consistent"), (350, 1, "too narrow"), (70, 4, "too wide")]
)
def test_a_variogram_five_times_too_long_or_with_too_high_a_sill_is_flagged(tmp_path, length, sill, verdict):
    found = validate(gaussian_study(tmp_path, 200, length, sill)[0], folds=8)
    assert (found["verdict"], found["figures"], bool(found["warnings"])) == (verdict, 200, length * sill != 70)
    assert (abs(found["coverage"] - 0.8) < 3 * np.sqrt(0.16 / 200)) == (length * sill == 70)


def test_figures_that_miss_together_count_as_one_well():
    random = np.random.default_rng(0)
    apart = [[score(0.0, random.normal(size=500))] for _ in range(40)]
    together = [[score(0.0, draws)] * 4 for draws in random.normal(size=(10, 500))]
    for wells, count in ((apart, 40), (together, 10)):
        np.testing.assert_allclose(coverage_of(wells, 0.04).expected, stats.binom.ppf([0.02, 0.98], count, 0.8) / count)


def test_a_field_s_wells_are_blind_to_their_own_picks_and_logs(tmp_path):
    errors = {"Top": {"std": 4, "range": 50}, "Mid": {"std": 0.1, "range": 50}, "Base": {"std": 0.1, "range": 50}}
    reserves = {"porosity": "phi", "water_saturation": 0.3, "porosity_cutoff": 0.09}
    study = flat.flat_study(tmp_path, (3, -2, 9), horizons=errors, variables={"phi": {}}, reserves=reserves)
    found, logs = validate(study, order="C 3, a-1,B/2"), flat.logs()
    tops, pores = by_kind(found, "depth"), by_kind(found, "pore thickness")
    for (name, (x, _)), shift in zip(flat.HEADS.items(), (3, -2, 9), strict=True):
        assert tops[name, "Top"]["truth"] == pytest.approx(flat.top(x) + shift)
        assert tops[name, "Top"]["P50"] == pytest.approx(flat.top(x), abs=3.5 * 1.25 * 4 / np.sqrt(48))
        own = np.array(logs["phi"])[(np.array(logs["well"]) == name) & np.isin(logs["zone"], (1, 2))]
        exact = 0.5 * own[own >= 0.09].sum()
        assert pores[name, ""]["truth"] == pytest.approx(exact, rel=1e-3)
    assert not tops["C 3", "Top"]["inside"]
    assert "oil column" not in found["kinds"]  # no well measures a constant
    assert [step["latest"] for step in found["replay"]["steps"]] == ["C 3", "A-1", "B/2"]


def test_surfaces_that_are_tied_test_nothing(tmp_path):
    with pytest.raises(gd.InputError, match="nothing that they measured has a range"):
        validate(flat.flat_study(tmp_path, horizons={"Top": {"std": 4}}))


@pytest.mark.slow
def test_the_command_replays_dates_on_a_cluster_and_keeps_its_record(tmp_path):
    dates = ["2009-01-01", "2003-05-02", "2007-11-30", "2003-05-01"]
    study = gaussian_study(tmp_path, 4, well=list("ABCD"), spud_date=dates)[0]
    found = json.loads(geodask("validate", study, "--json", "--workers", 1, cwd=tmp_path).stdout)
    assert [step["latest"] for step in found["replay"]["steps"]][-3:] == ["B", "C", "A"]
    alone = validate(study.rename(tmp_path / "again.toml"), realizations=96, folds=49)
    assert found["wells"] == alone["wells"] and len(list(tmp_path.glob("validations/*.json"))) == 2
    small_study(tmp_path, "again.toml", variables={"porosity": None}, reserves=None)
    for order, message in (("A,B,Z", "there is no well 'Z'"), ("A,B", "no place in the order for C, D")):
        assert message in geodask("validate", "again.toml", "--order", order, cwd=tmp_path, expect=2).stderr
    write_csv(tmp_path / "dates.csv", well=list("AB"), date=["03/04/2008", "01/02/2009"])
    assert "line 2" in geodask("validate", "again.toml", "--order", "dates.csv", cwd=tmp_path, expect=2).stderr


@pytest.mark.parametrize("realizations", [16, 24, 96, 101])
def test_right_ranges_are_expected_to_hold_four_in_five_with_any_number_of_realizations(realizations):
    wells = [[score(0.0, draws)] for draws in np.random.default_rng(0).normal(size=(1000, realizations))]
    np.testing.assert_allclose(coverage_of(wells, 0.04).expected, stats.binom.ppf([0.02, 0.98], 1000, 0.8) / 1000)


@pytest.mark.parametrize("spelling", ["A_{}", "UWI 10{}"])
def test_a_well_with_another_name_in_a_second_table_is_left_out_of_both(tmp_path, spelling):
    _, places, values = gaussian_study(tmp_path, 6, well=[f"A-{n}" for n in range(6)])
    names = [spelling.format(n) for n in range(6)]
    write_csv(tmp_path / "cores.csv", well=names, x=places[:, 0], y=places[:, 1], porosity=20 + values)
    wells = Wells.of(
        prepare_study(small_study(tmp_path, variables={"porosity": {"data": {"path": "cores.csv"}}})), Runner(InPlace())
    )
    assert [wells.of_rows(*table).tolist() for table in wells.tables] == [[f"A-{n}" for n in range(6)]] * 2


@pytest.mark.parametrize(("wells", "folds", "sizes"), [(10, None, [1] * 10), (70, None, [14] * 5), (6, 50, [1] * 6)])
def test_every_well_is_in_one_fold(wells, folds, sizes):
    places = dict(enumerate(np.random.default_rng(0).uniform(0, 100, (wells, 2))))
    groups = deal_folds(places, folds)
    assert list(map(len, groups)) == sizes and sorted(well for group in groups for well in group) == list(places)


def test_the_wells_of_one_pad_are_in_different_folds():
    random = np.random.default_rng(0)
    pads = 1000.0 * np.indices((4, 3)).reshape(2, -1).T
    places = {(pad, well): at + random.normal(0, 5, 2) for pad, at in enumerate(pads) for well in range(5)}
    assert [sorted(pad for pad, _ in group) for group in deal_folds(places, None)] == [list(range(12))] * 5


def test_nothing_of_a_fold_s_wells_bears_on_their_ranges(tmp_path):
    """The histogram and the variogram are inferred here, so either would show a leak."""
    _, places, values = gaussian_study(tmp_path, 12)
    [group, *_], found = deal_folds(dict(enumerate(places)), None), []
    study = small_study(tmp_path, variables={"thickness": {"variogram": None}, "porosity": None}, reserves=None)
    for shift in (0, 9):
        thickness = 20 + values + shift * np.isin(np.arange(12), group)
        write_csv(
            tmp_path / "wells.csv", well=list("ABCDEFGHIJKL"), x=places[:, 0], y=places[:, 1], thickness=thickness
        )
        rows = by_kind(record := validate(study, folds=None, realizations=16), "thickness").values()
        found.append([[row[case] for case in ("P90", "P50", "P10")] for row in rows])
    assert np.flatnonzero(np.equal(*found).all(axis=1)).tolist() == group
    assert "with up to 3 left out at a time" in describe_coverage(record)
