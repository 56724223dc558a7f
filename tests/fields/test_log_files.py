"""Logs and their datums, as programs save them and as people type them."""

import numpy as np
import pytest
from fields.flat import HEADS, flat_study, top
from fields.well_files import (
    HEAD,
    INTERVALS,
    LAS_3,
    LOG,
    PICKS,
    each_metre,
    las,
    logged,
    section_of,
    summed,
    wells,
)

import geodask as gd
from geodask.geometry.picks import Kind
from geodask.pipeline import prepare_study

IN_FEET = [((2050.25 + step / 2) / 0.3048, 30) for step in range(40)]


@pytest.mark.parametrize(
    ("texts", "expected"),
    [
        ([LAS_3], (4, 0.8)),
        ([las(each_metre(2030, 2050, 0.1)) + las(each_metre(2050, 2070, 0.3))], (40, 8)),
        ([las(each_metre(2050, 2070, 0.3)), las(each_metre(2030, 2040, 0.1), well="a_1")], (30, 7)),
        ([las(each_metre(2030, 2050, 0.1)), las(IN_FEET, "DEPT.F :\nphi.% :")], (40, 8)),
        ([las(each_metre(2030, 2045, 0.1)), las(each_metre(2040, 2070, 0.3))], (40, 10)),
        (
            [las(each_metre(2030, 2050, 0.1) + each_metre(2050, 2070, -999.25)), las(each_metre(2050, 2070, 0.3))],
            (40, 8),
        ),
        ([LOG, las([(2000.2 + 3 * step, 50.5) for step in range(40)], "DEPT.M :\nGR.API :")], (40, 8)),
        ([LOG, LOG], (40, 8)),
        ([las([*each_metre(2030, 2069, 0.2), (2069.5, "****")], null="****")], (39, 7.8)),
        ([las(each_metre(2030, 2070, 0.2), extra="UPPER SAND    815")], (40, 8)),
        (
            [las([(n, *row) for n, row in enumerate(each_metre(2030, 2070, 0.2))], "INDEX. :\nDEPT.M :\nPHI. :")],
            (40, 8),
        ),
        ([las(each_metre(2000, 2040, 0.2), "DEPT.M : TVD subsea\nPHI. :")], (40, 8)),
    ],
)
def test_every_run_counts_once_by_its_length(tmp_path, texts, expected):
    well = logged(tmp_path, *texts)
    assert summed(well, "PHI") == expected
    assert well.path.at(well.spans[np.isfinite(well.readings("PHI"))][0])[0, 2] == pytest.approx(2000)


def test_as_a_table_las_3_has_all_its_runs(tmp_path):
    (tmp_path / "a.las").write_text(LAS_3)
    np.testing.assert_array_equal(gd.read_table(tmp_path / "a.las")[["PHI", "GR"]].sum(), [0.8, 110])


@pytest.mark.parametrize(
    ("texts", "message"),
    [
        ([LOG, las(each_metre(2030, 2070, 0.25))], "both begin a log of PHI, and they differ from 2030 to 2070"),
        ([LOG, las(each_metre(2070, 2080, 2), "DEPT.M :\nPHI.MD :")], "PHI is in v/v in .*0, and in md in .*1"),
        ([LOG, las([(2071, 0.1), (2072, "<0.1")])], "1, line 14: '<0.1' in column 'PHI'"),
        ([las([(1, 2)], extra=f"UWI. 42-501-20130-0{n} :") for n in (0, 1)], "Give a sidetrack its own WELL"),
        ([las([(1, 0.2), (2, 0.2)], "TIME.S :\nPHI. :")], "none of its curves TIME, PHI is a depth"),
        ([las([(1, 0.2)], extra="EKB 30")], "not valid LAS"),
        (["well,from,to,PHI\nA-1,2030,2060,1\nA-1,2050,2070,0\n"], "line 3: this interval starts inside another"),
        (["well,from (m MSL),to (m MSL),PHI\nA-1,2030,2060,1\n"], "Give them in measured depths"),
        (["well,from,to,PHI\nA-1,2060,2030,1\n"], "line 2: this interval lacks an end, or ends above its top"),
    ],
)
def test_logs_that_cannot_be_read_as_one_are_refused(tmp_path, texts, message):
    with pytest.raises(gd.InputError, match=message):
        logged(tmp_path, *texts).readings("PHI")


CODES = "DEPT.m :\nFacies. :"


@pytest.mark.parametrize("beside", [[], [LOG]])
@pytest.mark.parametrize(
    "text",
    [
        INTERVALS,
        las([(2030, 1), (2060, 0), (2070, -999.25)], CODES),
        las([(2030, 1), (2060, 0), (2070, 0)], CODES),
        las([(2030, 1), (2060, 1), (2060, 0), (2070, 0)], CODES),
        las(each_metre(2030, 2060, 1) + each_metre(2060, 2070, 0), CODES),
        "well,md,Facies\nA-1,2030,1\nA-1,2060,0\nA-1,2070,\n",
    ],
)
def test_facies_keep_their_lengths_however_they_are_given(tmp_path, text, beside):
    well = logged(tmp_path, text, *beside)
    assert summed(well, "Facies") == (40, 30)
    assert not beside or summed(well, "PHI") == (40, 8)


def test_a_fault_in_joined_logs_is_told_by_its_own_file(tmp_path):
    well = logged(tmp_path, LOG, "well,from,to,Facies\nA-1,2030,2060,sand\nA-1,2060,2070,shael\n")
    assert well.place_of("Facies", 35).endswith("1, line 3")
    with pytest.raises(gd.InputError, match="1, line 3: 'shael' in column 'Facies'"):
        well.readings("Facies", {"1": "sand", "2": "shale"})


def test_the_last_change_point_holds_down_to_the_last_pick(tmp_path):
    files = {"heads.csv": HEAD, "picks.csv": PICKS, "intervals.csv": "well,md,Facies\nA-1,2030,0\nA-1,2040,1\n"}
    assert summed(wells(tmp_path, files)[0], "Facies") == (40, 30)


def test_a_zone_log_of_intervals_has_its_picks_at_their_ends(tmp_path):
    files = {"heads.csv": HEAD, "path/a": las(each_metre(2000, 2100, 0.2))}
    files["intervals.csv"] = "well,from,to,zone\nA-1,2030.3,2069.9,Sand\n"
    for own in (files, {name: text for name, text in files.items() if name != "path/a"}):
        picks = wells(tmp_path, own, zone_log="zone")[0].picks
        assert [(pick.horizon, round(pick.depth, 3), pick.kind) for pick in picks] == [
            (0, 2030.3, Kind.PLAIN),
            (1, 2069.9, Kind.PLAIN),
        ]


def test_intervals_are_blocked_as_the_same_log_sampled_each_metre(tmp_path):
    rows, found = [(0, 7, "sand"), (7, 10, "shale"), (10, 11, "sand"), (11, 30, "lime")], []
    files = {"heads.csv": "well,x,y,kb\n" + "".join(f"{name},{x},{y},0\n" for name, (x, y) in HEADS.items())}
    files["intervals.csv"], files["path.csv"] = "well,from,to,facies\n", "well,md,facies\n"
    for name, (x, _) in HEADS.items():
        for start, stop, facies in rows:
            files["intervals.csv"] += f"{name},{top(x) + start},{top(x) + stop},{facies}\n"
            files["path.csv"] += "".join(f"{name},{top(x) + at + 0.5},{facies}\n" for at in range(start, stop))
    section_of(tmp_path, files, {})
    for path in ("intervals.csv", "path.csv"):
        section = {"path": path, "heads": "heads.csv", "zone_log": None}
        study = flat_study(tmp_path, wells=section, variables={"facies": {"histogram_uncertainty": "none"}})
        parts = prepare_study(study).properties.blocked.values()
        found.append(np.vstack([np.c_[each.samples.coords, each.samples.values] for each in parts]))
    np.testing.assert_allclose(*found)


@pytest.mark.parametrize(
    ("columns", "values", "header", "keys"),
    [
        ("Elevation,KB height", "22,8", "EKB.M 30 :\nEGL.M 22 :", {}),
        ("Elevation,KB height", "22,30", "", {}),
        ("Elevation,RT", "22,30", "", {}),
        ("GL (ft),KB above ground (ft)", "72.178,26.247", "", {}),
        ("Ground elevation,KB", "22,30", "EKB.F 98.4 :", {}),
        ("Ground level", "22", "EKB.M 0.0 :\nEDF.M 30 :", {}),
        ("Ground level", "22", "EPD.M 22 :\nAPD.M 8 :", {}),
        ("Elevation", "22", "EKB.M 30 :", {"datum_from": "logs"}),
        ("Tisch", "98.425", "EKB.M 0 :", {"read": {"heads": {"columns": {"kb": "Tisch"}, "unit": "ft"}}}),
    ],
)
def test_the_datum_is_the_rig_s_and_not_the_ground(tmp_path, columns, values, header, keys):
    heads = f"well,x,y,{columns}\nA-1,5000,9000,{values}\n"
    well = logged(tmp_path, las([(2030, 0.2)], extra=header), heads=heads, **keys)
    np.testing.assert_allclose(well.path.at(well.placed.depths), [[5000, 9000, 2000]], atol=0.01)


def test_a_run_from_the_ground_joins_one_from_the_kelly_bushing(tmp_path):
    heads = "well,x,y,kb,gl\nA-1,5000,9000,30,22\n"
    well = logged(tmp_path, LOG, las(each_metre(2062, 2072, 0.1), extra="LMF. GL :"), heads=heads)
    assert summed(well, "PHI") == (50, 9) and well.spans[-1, 1] == 2080


@pytest.mark.parametrize(
    ("columns", "values", "header", "message"),
    [
        ("Elevation", "22", "EKB.M 30 :\nEGL.M 22 :", r"22 by .*heads.csv, line 2, and 30 by .* 22 is the ground"),
        ("kb", "98.4", "EKB.M 30 :", "One seems to be in feet"),
        ("Elevation,RT", "22,8", "", "lies below the ground at 22"),
        ("Elevation,KB height", "-90,30", "", "from the ground or from the sea"),
        ("Ground level", "22", "EKB.M 0.0 :", "well A-1: .* has no datum"),
        ("Elevation,KB", "22,", "", "has no datum"),
        ("kb,datum", "22,30", "", "'kb' and 'datum' could both be kb"),
    ],
)
def test_datums_that_disagree_are_refused_with_the_likely_cause(tmp_path, columns, values, header, message):
    with pytest.raises(gd.InputError, match=message):
        logged(tmp_path, las([(2030, 0.2)], extra=header), heads=f"well,x,y,{columns}\nA-1,5000,9000,{values}\n")


def test_rms_wells_above_and_below_the_sea_keep_their_depths(tmp_path):
    files = {
        f"path/{name}.w": f"1.0\nOil\n{name} 5000 9000\n1\nPHI UNK lin\n5000 9000 {z} .2\n5000 9000 {z + 9} .2\n"
        for name, z in (("A", -300), ("B", -200), ("C", 20))
    }
    assert [well.path.positions[0, 2] for well in wells(tmp_path, files)] == [-300, -200, 20]
