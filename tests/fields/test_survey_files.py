"""Surveys and traces, as programs save them and as people type them."""

import numpy as np
import pytest
import rasterio.warp
from fields.well_files import (
    HEAD,
    LOG,
    PETREL_TRACE,
    PICKS,
    RESINSIGHT,
    section_of,
    tops,
    wells,
)

import geodask as gd
from geodask.errors import collected_warnings
from geodask.framework.wells.reading import read_wells
from geodask.inputs.files import Inputs
from geodask.io.maps.atlas import Atlas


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


@pytest.mark.parametrize("above", ["# Units: ft, deg, deg/100ft", "Well: A-1\nDepth Unit:,usft", "Units: Imperial"])
def test_a_survey_has_the_unit_of_the_lines_above_it(tmp_path, above):
    survey = f"{above}\nMD,INC,AZI\n0,0,90\n1000,60,90\n9000,60,90\n"
    [well] = wells(tmp_path, {"heads.csv": HEAD, "path/a": LOG, "surveys/A-1.csv": survey})
    radius = 304.8 / np.radians(60)
    assert well.path.at(np.array([304.8]))[0] == pytest.approx([5000 + radius / 2, 9000, radius * 0.75**0.5 - 30])


def test_wells_are_brought_into_the_grid_s_system(tmp_path):
    heads = "# CRS: ED50 / UTM 31N (EPSG:23031)\nwell,x,y,kb\nA-1,500750,6000350,30\n"
    section = section_of(tmp_path, {"heads.csv": heads, "path/a": LOG}, {})
    with collected_warnings():
        [well], _ = read_wells(section, Inputs(tmp_path, atlas=Atlas("m", "EPSG:32631")))
    (x,), (y,) = rasterio.warp.transform("EPSG:23031", "EPSG:32631", [500750], [6000350])
    assert well.head.place == pytest.approx((x, y), abs=5) and abs(y - 6000350) > 200
