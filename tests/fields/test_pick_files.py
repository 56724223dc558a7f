"""Picks, as programs save them and as people type them."""

import numpy as np
import pytest
from fields.well_files import (
    HEAD,
    LOG,
    PICKS,
    each_metre,
    las,
    petrel_tops,
    tops,
    wells,
)

import geodask as gd
from geodask.geometry.picks import Kind
from geodask.io.understood import collected_understanding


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


def test_logs_follow_the_picks_of_a_leaning_well_that_has_no_survey(tmp_path):
    picks = "well,surface,md,x,y,z\nA-1,TopSand,2100,5400,9000,-2000\nA-1,BaseSand,2150,5430,9000,-2040\n"
    [well] = wells(tmp_path, {"heads.csv": HEAD, "picks.csv": picks, "path/a": las(each_metre(2100, 2150, 0.2))})
    assert well.path.at(np.array([2125.0]))[0] == pytest.approx([5415, 9000, 2020])
