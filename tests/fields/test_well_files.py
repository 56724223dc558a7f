"""Wells' files as their programs save them, and as people type them."""

import contextlib

import numpy as np
import pytest
import rasterio.warp
from fields.flat import HEADS, flat_study, top
from hypothesis import given, settings
from hypothesis import strategies as st

import geodask as gd
from geodask.errors import collected_warnings
from geodask.framework.keys import FrameworkKeys
from geodask.framework.wells.keys import WellsSection
from geodask.framework.wells.reading import picked_wells, read_wells
from geodask.geometry.picks import Kind
from geodask.inputs.files import Inputs
from geodask.io.maps.atlas import Atlas
from geodask.io.understood import collected_understanding
from geodask.pipeline import prepare_study

HEAD = "well,x,y,kb\nA-1,5000,9000,30\n"
PICKS = "well,surface,md\nA-1,TopSand,2030\nA-1,BaseSand,2070\n"
FIELD = FrameworkKeys(
    horizons={"TopSand": {}, "BaseSand": {}}, zones={"Sand": {"top": "TopSand", "base": "BaseSand", "layers": 4}}
)


def las(rows, curves="DEPT.M :\nPHI.V/V :", well="A-1", extra="", null=-999.25):
    rows = "\n".join(" ".join(map(str, row)) for row in rows)
    header = f"~V\nVERS. 2.0 :\nWRAP. NO :\n~W\nSTEP.M 0 :\nNULL. {null} :\nWELL. {well} :\n{extra}"
    return f"{header}\n~C\n{curves}\n~A\n{rows}\n"


def each_metre(start, stop, value):
    return [(depth + 0.5, value) for depth in range(start, stop)]


LOG = las(each_metre(2030, 2070, 0.2))


def section_of(folder, files, keys):
    """A file's name, or its folder's, is its key."""
    for name, text in files.items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text(text, "utf-8")
    return WellsSection(**{name.split("/")[0].split(".")[0]: name.split("/")[0] for name in files} | keys)


def wells(folder, files, **keys):
    section = section_of(folder, files, keys)
    with collected_warnings():
        if section.picks or section.zone_log:
            return picked_wells(section, FIELD, Inputs(folder))[0]
        return read_wells(section, Inputs(folder))[0]


def logged(folder, *texts, heads=HEAD, **keys):
    return wells(folder, {"heads.csv": heads} | {f"path/{n}": text for n, text in enumerate(texts)}, **keys)[0]


def summed(well, log):
    """Give a log's length, and its integral."""
    values, lengths = well.readings(log), np.diff(well.spans)[:, 0]
    return pytest.approx((lengths[np.isfinite(values)].sum(), np.nansum(values * lengths)), abs=1e-3)


def tops(found):
    return np.array([pick.position for well in found for pick in well.picks if pick.horizon == 0])


LAS_3 = """~Version\nVERS. 3.0 :\nWRAP. NO :\nDLM. COMMA :\n~Well\nSTOP.M 2031.5 :\nNULL. -999.25 :\nWELL. A-1 :
~Log_Definition[1]\nDEPT.M : {F}\nPHI.V/V : {F}\n~Log_Definition[2]\nDEPT.M : {F}\nGR.API : {F}\nPHI.V/V : {F}
~Log_Data[1] | Log_Definition[1]\n2030.5,0.1\n2031.5,0.1\n~Core_Definition\nTOP.M :\n~Core_Data | Core_Definition\n7
~Log_Data[2] | Log_Definition[2]\n2032.5,50,0.3\n2033.5,60,0.3\n"""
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
INTERVALS = "Well,Top (m MD),Base (m MD),Facies\nA-1,2060,2070,0\nA-1,2030,2060,1\n"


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


PETREL_TRACE = """# WELL TRACE FROM PETREL\n# WELL NAME:   A-1\n# WELL HEAD X-COORDINATE: 5000.0 (m)
# WELL DATUM (KB, Kelly bushing, from MSL): 98.425 (ft)\n# ANGLES ARE GIVEN IN DEGREES
# DX DY ARE GIVEN IN GRID NORTH IN m-UNITS\n# DEPTH (Z, tvd_z) GIVEN IN ft-UNITS\n#=====
MD X Y Z TVD DX DY AZIM INCL\n#=====\n0 5000 9000 98.425 0 0 0 0 0\n8000 5000 9000 -7901.575 8000 0 0 0 0\n"""
RESINSIGHT = "WELLNAME: 'A-1'\n#  X  Y  TVDMSL  MDRKB\n5000 9000 0 30\n5000 9000 2100 2130\n-999\n\n"


@pytest.mark.parametrize(
    "text",
    [
        PETREL_TRACE,
        PETREL_TRACE.replace("A-1", "B-2").replace("5000", "7000") + PETREL_TRACE,
        RESINSIGHT,
        RESINSIGHT.replace("A-1", "B 2").replace("5000", "7000") + RESINSIGHT,
        "-- planned\nname A-1\n5000 9000 0 30\n5000 9000 2100 2130\n",
        "WELLNAME: A-1\n# X Y TVDMSL MDMSL\n5000 9000 0 0\n5000 9000 2100 2100\n-999\n",
        "well,MD,Incl,Azim,East (m),North (m),TVD\nA-1,0,0,0,0,0,0\nA-1,2500,0,0,0,0,2500\n",
    ],
)
def test_a_trace_gives_its_own_name_and_units(tmp_path, text):
    found = wells(tmp_path, {"heads.csv": HEAD, "picks.csv": PICKS, "surveys/export.dev": text})
    np.testing.assert_allclose(tops(found), [[5000, 9000, 2000]], atol=0.01)


RADIUS = 1500 / np.radians(40)  # of an arc that reaches 40° at 1500
EAST, DOWN = RADIUS * (1 - np.cos(np.radians(40))), RADIUS * np.sin(np.radians(40))
AT_THE_PICK = [5000 + EAST + 530 * np.sin(np.radians(40)), 9000, DOWN - 30 + 530 * np.cos(np.radians(40))]


@pytest.mark.parametrize(
    ("columns", "first", "off"),
    [
        ("", "", [0, 0, 0]),
        (",dx,dy", f",{EAST},0", [0, 0, 0]),
        (",tvd", f",{DOWN}", [0, 0, 0]),
        (",tvd,dx,dy", f",{DOWN + 50},{EAST - 200},7", [-200, 7, 50]),
    ],
)
def test_a_survey_starts_at_its_tie_in(tmp_path, columns, first, off):
    text = f"md,inc,azi{columns}\n1500,40,90{first}\n2500,40,90{',' * first.count(',')}\n"
    found = wells(tmp_path, {"heads.csv": HEAD, "picks.csv": PICKS, "surveys/A-1.csv": text})
    np.testing.assert_allclose(tops(found)[0], np.add(AT_THE_PICK, off), atol=0.01)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("md,inc,azi,dx,dy\n1500,40,90,200,0\n2500,40,90,843,0\n", "line 2: .* tie-in, .* lacks its TVD"),
        ("md,inc,azi,tvd\n1500,0,0,1400\n2500,0,0,2400\n", "tie-in, .* lacks its offsets"),
        ("md (ft),inc,azi,tvd\n0,0,0,0\n8000,0,0,8000\n", "descent is 2438 by its measured depths, and 8000"),
        ("md,inc,azi,tvd\n0,0,0,0\n2500,0,0,-2500\n", "tvd is negative"),
        ("md,x,y,tvd\n0,16404,29528,0\n2500,16404,29528,2500\n", "from the head in wells.heads"),
        (PETREL_TRACE.replace("98.425", "72.178"), "its datum is 30 by .* and 21.99"),
        (RESINSIGHT.replace("0 30", "0 22"), "its datum is 30 by .* and 22"),
    ],
)
def test_a_survey_that_cannot_be_right_is_refused(tmp_path, text, message):
    with pytest.raises(gd.InputError, match=message):
        wells(tmp_path, {"heads.csv": HEAD, "picks.csv": PICKS, "surveys/A-1.csv": text})


@pytest.mark.parametrize(("name", "keys"), [("A-1 ST2", {}), ("Lateral", {"sidetracks": {"Lateral": "a_1"}})])
def test_a_sidetrack_follows_its_parent_down_to_its_own_survey(tmp_path, name, keys):
    rows = [
        "A-1,A-1,0,0,0",
        "A-1,A-1,1500,40,90",
        "A-1,A-1,2500,40,90",
        f"A-1,{name},2030,40,90",
        f"A-1,{name},2400,80,0",
    ]
    files = {"heads.csv": HEAD, "picks.csv": PICKS.replace("A-1", name)}
    (well,) = wells(tmp_path, files | {"surveys.csv": "\n".join(["well,wellbore,md,inc,azi", *rows])}, **keys)
    expected = [[5000 + EAST, 9000, DOWN - 30], AT_THE_PICK]
    np.testing.assert_allclose(well.path.at(np.array([1500, 2030])), expected, atol=0.01)


def petrel_tops(unit, *rows):
    names = "\n".join(["X", "Y", "Z", "Type", "Surface", "Well", "Used by geo mod"])
    header = f"# Petrel well tops\n# Unit in X and Y direction: m\n# Unit in depth: {unit}\nVERSION 2\n"
    return f"{header}BEGIN HEADER\n{names}\nEND HEADER\n" + "".join(f"5000 9000 {row}\n" for row in rows)


def test_petrel_s_tops_give_their_unit_and_which_are_used(tmp_path):
    rows = [
        '-6561.68 Horizon "TopSand" "A-1" TRUE',
        '-6600 Other "OWC" "A-1" TRUE',
        '-6610 Horizon "BaseSand" "A-1" FALSE',
    ]
    with collected_understanding() as told:
        (well,) = wells(tmp_path, {"heads.csv": HEAD, "path/a": LOG, "picks.txt": petrel_tops("ft", *rows)})
    assert [pick.kind for pick in well.picks] == [Kind.PLAIN, Kind.UNUSED]
    assert well.picks[0].depth == pytest.approx(2030, abs=0.01)
    assert well.stretches.at(np.array([2060.0]))[0] == 0  # neither of the others ends the zone
    facts = told[tmp_path / "picks.txt"]
    assert facts["sign"] == ["Z: elevations"] and "Z in ft, by the file" in facts["unit"][0]


@pytest.mark.parametrize("depths", [(-55, -5), (-800, -750), (700, 750), (2000, 2050)])
@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("column", ["tvdss", "z"])
def test_the_picks_order_tells_one_sign_for_the_field(tmp_path, depths, sign, column):
    rows = [("A", "BaseSand", depths[0] + 40), ("A", "TopSand", depths[0]), ("B", "TopSand", depths[1])]
    text = f"well,surface,x,y,{column}\n" + "".join(f"{w},{name},5000,9000,{sign * z}\n" for w, name, z in rows)
    assert tuple(tops(wells(tmp_path, {"picks.csv": text}))[:, 2]) == depths


def test_a_sign_that_nothing_tells_is_asked_for(tmp_path):
    files = {"picks.csv": "well,surface,x,y,tvdss\nA,TopSand,5000,9000,-300\nB,BaseSand,5500,9000,-310\n"}
    files["picks.csv"] += "C,TopSand,5200,9000,-300\n"
    with pytest.raises(gd.InputError, match=r"Set wells\.read\.picks\.holds"):
        wells(tmp_path, files)
    assert tops(wells(tmp_path, files, read={"picks": {"holds": "depth"}}))[0, 2] == -300


def test_rms_wells_above_and_below_the_sea_keep_their_depths(tmp_path):
    files = {
        f"path/{name}.w": f"1.0\nOil\n{name} 5000 9000\n1\nPHI UNK lin\n5000 9000 {z} .2\n5000 9000 {z + 9} .2\n"
        for name, z in (("A", -300), ("B", -200), ("C", 20))
    }
    assert [well.path.positions[0, 2] for well in wells(tmp_path, files)] == [-300, -200, 20]


def test_the_study_may_state_columns_and_units(tmp_path):
    files = {"picks.csv": "Bohrung,Fm,Teufe,MD\nA-1,TopSand,6660.1,7\nA-1,BaseSand,6800,9\n"}
    files["heads.csv"] = "well,R,H,kb\nA-1,10000,20000,30\n"
    read = {"picks": {"columns": {"well": "Bohrung", "surface": "Fm", "md": "Teufe"}, "unit": "ft"}}
    read["heads"] = {"columns": {"x": "R", "y": "H"}, "map_unit": "ft"}
    np.testing.assert_allclose(tops(wells(tmp_path, files, read=read)), [[3048, 6096, 2000]], atol=0.01)
    read["picks"]["columns"]["md"] = "Teuf"
    with pytest.raises(gd.InputError, match=r"wells.read.picks.columns.md: .* Did you mean 'Teufe'"):
        wells(tmp_path, files, read=read)


@pytest.mark.parametrize("name", ["Top_Sand", "Sand Top", "TopSnad", "Top Sand Fm.", "TopSands"])
def test_a_pick_that_nearly_has_a_horizon_s_name_is_refused_until_the_study_says(tmp_path, name):
    files = {"heads.csv": HEAD + "B,5500,9000,30\n", "picks.csv": PICKS + f"B,{name},2020\n"}
    with pytest.raises(gd.InputError, match=f"line 4: B has a pick '{name}', which seems to be 'TopSand'"):
        wells(tmp_path, files)
    assert len(tops(wells(tmp_path, files, pick_names={name: name}))) == 1
    assert tops(wells(tmp_path, files, pick_names={name: "TopSand"}))[1, 2] == 1990


@pytest.mark.parametrize("row", ["B,TopSand2", "B,Top Sand B", "B,TopShale", "A-1,TopSands"])
def test_another_surface_is_no_slip(tmp_path, row):
    files = {"heads.csv": HEAD + "B,5500,9000,30\n", "picks.csv": PICKS + f"{row},2020\n"}
    assert len(tops(wells(tmp_path, files))) == 1


SOUND = {
    "heads.csv": "well,x,y,Elevation,KB height\nA-1,5000,9000,22,8\n",
    "picks.txt": petrel_tops("m", '-2000 Horizon "TopSand" "A-1" TRUE', '-2040 Horizon "BaseSand" "A-1" TRUE'),
    "intervals.csv": INTERVALS,
    "path/1": LAS_3,
    "path/2": las([(2030, 1), (2060, 0), (2070, -999.25)], "DEPT.m :\nRock. :", extra="EKB.M 30 :"),
    "path/3": "1.0\nOil\nA-1 5000 9000\n2\nMD UNK lin\nZ DISC 1 a\n5000 9000 1 31 1\n5000 9000 2 32 1\n",
    "surveys/A-1": PETREL_TRACE,
    "surveys/B": RESINSIGHT.replace("A-1", "B"),
    "surveys/A-1 ST1": "md,inc,azi,tvd\nm,deg,deg,m\n1500,0,90,1500\n2500,40,90,2420\n",
}
SCRAPS = ["", "\n", " ", ",", ".", ":", "~", "~A\n", "-", "#", '"', "0", "-999", "1e15", "nan", "x", "(ft)", "|"]


def test_damaged_files_are_read_or_refused(tmp_path):
    @settings(max_examples=50, derandomize=True, deadline=None)
    @given(st.sampled_from(list(SOUND)), st.integers(0, 999), st.integers(0, 12), st.sampled_from(SCRAPS))
    def damage(name, place, length, scrap):
        start = place % len(text := SOUND[name])
        with contextlib.suppress(gd.InputError):
            for well in wells(tmp_path, SOUND | {name: text[:start] + scrap + text[start + length :]}):
                assert not well.placed or np.isfinite(well.path.at(well.spans.ravel())).all()

    assert summed(wells(tmp_path, SOUND)[0], "Rock") == (40, 30)
    damage()


@pytest.mark.parametrize(
    "files",
    [
        {"heads.csv": "well,x,y,kb,kb_unit\nA-1,5000,9000,98.425,ft\n"},
        {"heads.csv": "well,x,y,XY UOM,Elevation,UOM\nA-1,16404.2,29527.56,FT,30,M\n"},
        {"heads.csv": "# Depth units: feet\nwell,x,y,kb\nA-1,5000,9000,98.425\n"},
        {"heads.csv": "Heads (elevations in feet);;;\n\nwell;x;y;kb\nA-1;5000;9000;98,43\n"},
        {"heads.csv": "Unit: Brent\nTotal depth (ft): unknown\nElevations in m\n" + HEAD},
        {"heads.csv": "well,x,y\nA-1,5000,9000\n", "path/a": las([(1, 1), (2, 1)], extra="EKB. 98.425 ft :")},
        {"picks.csv": "well,surface,md,unit\nA-1,TopSand,6660.105,ft\nA-1,BaseSand,6800,ft\n"},
        {"picks.csv": "well,surface,md,unit\nA-1,TopSand,2030,Brent\nA-1,BaseSand,2070,Brent\n"},
        {"picks.csv": "well,surface,MD (m MSL)\nA-1,TopSand,2000\nA-1,BaseSand,2040\n"},
        {"picks.csv": "well,surface,Subsea depth\nA-1,TopSand,-2000\nA-1,BaseSand,-2040\n"},
        {"picks.csv": "well,formation,Top depth [m],Bottom depth [m]\nA-1,TopSand,2030,2070\nA-1,BaseSand,2070,2099\n"},
        {"picks.csv": "well,surface,md,tvdss\nA-1,TopSand,2060,2000\nA-1,BaseSand,2105,2040\n"},
    ],
)
def test_a_pick_lies_where_its_files_say(tmp_path, files):
    found = wells(tmp_path, {"heads.csv": HEAD, "picks.csv": PICKS} | files)
    assert tops(found)[0] == pytest.approx([5000, 9000, 2000], abs=0.01)


@pytest.mark.parametrize("above", ["# Units: ft, deg, deg/100ft", "Well: A-1\nDepth Unit:,usft", "Units: Imperial"])
def test_a_survey_has_the_unit_of_the_lines_above_it(tmp_path, above):
    survey = f"{above}\nMD,INC,AZI\n0,0,90\n1000,60,90\n9000,60,90\n"
    [well] = wells(tmp_path, {"heads.csv": HEAD, "path/a": LOG, "surveys/A-1.csv": survey})
    radius = 304.8 / np.radians(60)
    assert well.path.at(np.array([304.8]))[0] == pytest.approx([5000 + radius / 2, 9000, radius * 0.75**0.5 - 30])


def test_logs_follow_the_picks_of_a_leaning_well_that_has_no_survey(tmp_path):
    picks = "well,surface,md,x,y,z\nA-1,TopSand,2100,5400,9000,-2000\nA-1,BaseSand,2150,5430,9000,-2040\n"
    [well] = wells(tmp_path, {"heads.csv": HEAD, "picks.csv": picks, "path/a": las(each_metre(2100, 2150, 0.2))})
    assert well.path.at(np.array([2125.0]))[0] == pytest.approx([5415, 9000, 2020])


def test_wells_are_brought_into_the_grid_s_system(tmp_path):
    heads = "# CRS: ED50 / UTM 31N (EPSG:23031)\nwell,x,y,kb\nA-1,500750,6000350,30\n"
    section = section_of(tmp_path, {"heads.csv": heads, "path/a": LOG}, {})
    with collected_warnings():
        [well], _ = read_wells(section, Inputs(tmp_path, atlas=Atlas("m", "EPSG:32631")))
    (x,), (y,) = rasterio.warp.transform("EPSG:23031", "EPSG:32631", [500750], [6000350])
    assert well.head.place == pytest.approx((x, y), abs=5) and abs(y - 6000350) > 200


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"picks.csv": "well,surface,depth,depth type\nA-1,TopSand,2000,TVDSS\n"}, "holds true depths"),
        ({"picks.csv": "well,surface,Teufe\nA-1,TopSand,2030\nA-1,BaseSand,2070\n"}, "Call one 'md'"),
        ({"heads.csv": "well,x,y,kb,kb_unit\nA-1,5000,9000,98,pieds\n"}, "no unit of length"),
        ({"heads.csv": "# Depth unit: m\n# Elevation unit: ft\n" + HEAD}, "wells.read.heads.unit"),
        ({"path/a": las([(2040, 0.2), (2041, 0.3)], "DEPT.M :\nPHI.% :")}, "never exceeds 1"),
        ({"path/b": las([(2080, 0.2), (2081, 0.3)], "DEPT.M :\nPHI.PU :")}, "never exceeds 1"),
    ],
)
def test_what_could_be_read_in_two_ways_is_refused(tmp_path, files, message):
    with pytest.raises(gd.InputError, match=message):
        wells(tmp_path, {"heads.csv": HEAD, "picks.csv": PICKS, "path/a": LOG} | files)[0].readings("PHI")
