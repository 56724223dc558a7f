import lasio
import numpy as np
import pandas as pd
import pytest
import wellpathpy
import xtgeo
from hypothesis import given
from hypothesis import strategies as st
from support import write_csv

import geodask as gd
from geodask.geometry.picks import Kind, Pick, ZoneCodes, read_zone_log, stretches_between
from geodask.geometry.trajectories import Trajectory, minimum_curvature
from geodask.io.wells.logs import read_logs
from geodask.io.wells.matching import WellNames
from geodask.io.wells.traces import read_surveys
from geodask.pipeline import prepare_study
from tests.fields.flat import HEADS, flat_study, logs, run, top

pytestmark = pytest.mark.slow

VERTICAL, FLAT = Trajectory.vertical(0, 0, 0), Trajectory(np.array([0.0, 1]), np.array([[0, 0, 0], [1, 0, 0.01]]))


@given(st.lists(st.tuples(st.floats(5, 80), st.floats(0, 85), st.floats(0, 359)), min_size=2, max_size=12))
def test_minimum_curvature_is_wellpathpy_s(stations):
    steps, inclinations, azimuths = np.array(stations).T
    depths = np.cumsum(steps) - steps[0]
    theirs = wellpathpy.deviation(depths, inclinations, azimuths).minimum_curvature()
    ours = minimum_curvature(depths, inclinations, azimuths).at(depths)
    np.testing.assert_allclose(ours, np.c_[theirs.easting, theirs.northing, theirs.depth], atol=1e-4)


def test_between_two_stations_a_well_follows_the_circle():
    path, angles = (
        minimum_curvature(np.array([0, 50 * np.pi]), np.array([0, 90.0]), np.array([90, 90.0])),
        np.linspace(0, np.pi / 2),
    )
    np.testing.assert_allclose(
        path.at(100 * angles), 100 * np.c_[1 - np.cos(angles), 0 * angles, np.sin(angles)], atol=0.01
    )


@pytest.mark.parametrize(
    ("path", "codes", "expected"),
    [
        (VERTICAL, [0, 1, 2, 3, 4], "0 1 2 3"),
        (VERTICAL, [0, 1, 3, 4], "0 1P 2P 3"),
        (VERTICAL, [0, 2, 4], "0P 1P 2P 3P"),
        (VERTICAL, [0, 1, 2, 1, 2], "0 1 1F 1"),
        (VERTICAL, [0, 1, 2, 0], "0 1 2"),
        (VERTICAL, [2, 3], "2"),
        (FLAT, [0, 1, 0, 1, 2, 1], "0 0 0 1 1"),
        (FLAT, [1, 3, 4, 3], "1F 2F 3 3"),
    ],
)
def test_picks_from_a_zone_log(path, codes, expected):
    zones = ZoneCodes({1: (0, 1), 2: (1, 2), 3: (2, 3)}, is_blank_outside=False)
    picks, _ = read_zone_log("W", path, np.arange(len(codes) * 4.0), np.repeat(codes, 4) * 1.0, zones)
    marks = {Kind.PLAIN: "", Kind.PINCHED: "P", Kind.FAULTED: "F"}
    assert " ".join(f"{pick.horizon}{marks[pick.kind]}" for pick in picks) == expected


@pytest.mark.parametrize(
    ("path", "picks", "exits", "expected"),
    [
        (VERTICAL, [(10, 0), (30, 2)], [], [(-1, -1), (0, 1), (0, 1), (2, 2)]),
        (VERTICAL, [(10, 0)], [20], [(-1, -1), (0, 1), (-1, -1), (-1, -1)]),
        (FLAT, [(10, 0), (20, 0), (30, 0)], [], [(-1, -1), (0, 0), (-1, -1), (0, 0)]),
        (FLAT, [(10, 0), (20, 2, Kind.UNREACHED), (30, 0, Kind.FAULTED)], [], [(-1, -1), (0, 1), (-1, -1), (0, 0)]),
        (VERTICAL, [], [20], [(-1, -1)] * 4),
    ],
)
def test_stretches_between_picks(path, picks, exits, expected):
    picks = [Pick("W", horizon, depth, np.zeros(3), *kind) for depth, horizon, *kind in picks]
    found = stretches_between(picks, path, 3, np.array(exits), 0).at(np.array([5, 15, 25, 35]))
    assert list(zip(*found, strict=True)) == expected


def test_names_match_but_for_case_and_separators_and_never_between_two():
    names = WellNames({"15/9-F-1": ["F-1 ACTUAL"]})
    for name in ("15_9-f-1", "15/9-F-11", "A-1", "A_1"):
        names.add(name)
    assert names.match(["f_1_actual", "15 9 F 11", "A_1", "159F11"], "s") == {
        "15_9-f-1": "f_1_actual",
        "15/9-F-11": "15 9 F 11",
        "A_1": "A_1",
        "159F11": "159F11",
    }
    with pytest.raises(gd.InputError, match="'a 1' fits the wells 'A-1', 'A_1'"):
        names.match(["a 1"], "s")
    with pytest.raises(gd.InputError, match="both fit the well"):
        names.match(["15/9-f-11", "15_9_F_11"], "s")


def write_las(folder, *, feet=False):
    """The flat field's wells, each with its porosity in another unit."""
    (folder / "las").mkdir()
    for (name, rows), (unit, scale) in zip(
        pd.DataFrame(logs()).groupby("well"), [("V/V", 1), ("%", 100), ("frac", 1)], strict=True
    ):
        las = lasio.LASFile()
        las.well["WELL"].value = name
        las.append_curve("DEPT", (rows["tvdss"].to_numpy() + 25) / (0.3048 if feet else 1), unit="FT" if feet else "M")
        las.append_curve("PHI", scale * rows["phi"].to_numpy(), unit=unit)
        las.write(str(folder / "las" / f"{name.replace('/', '')} log.las"))


def blocked(folder, **wells):
    variables = {"phi": {"histogram_uncertainty": "none", "variogram": {"nugget": 1}}}
    prepared = prepare_study(flat_study(folder, wells=wells, variables=variables)).properties.blocked
    return np.vstack([np.c_[each.samples.coords, each.samples.values] for each in prepared.values()])


@pytest.mark.parametrize("surveys", [None, "angles", "positions"])
def test_las_with_heads_surveys_and_petrel_s_tops_is_the_long_table(tmp_path, surveys):
    write_las(tmp_path, feet=surveys is None)
    (x, y), names = np.array(list(HEADS.values())).T, ["a_1", "b-2", "c/3"]
    write_csv(tmp_path / "heads.csv", Well=names, Easting=x, Northing=y, KB=[25] * 3)
    tops = [
        f'{e} {n} {-top(e) - d} {top(e) + d + 25} "{s}" "{w}"'
        for w, (e, n) in HEADS.items()
        for s, d in (("Top", 0), ("Mid", 10), ("Base", 30))
    ]
    (tmp_path / "tops.txt").write_text(
        "\n".join(["VERSION 2", "BEGIN HEADER", *["X", "Y", "Z", "MD", "Surface", "Well"], "END HEADER", *tops])
    )
    stations = {"well": np.repeat(names, 2), "MD": [0, 900] * 3}
    write_csv(tmp_path / "angles", **stations, INCL=[0] * 6, AZIM=[0] * 6)
    write_csv(tmp_path / "positions", **stations, X=x.repeat(2), Y=y.repeat(2), Z=[25, -875] * 3)
    wells = {"path": "las", "heads": "heads.csv", "surveys": surveys, "picks": "tops.txt", "zone_log": None}
    np.testing.assert_allclose(blocked(tmp_path, **wells), blocked(tmp_path), atol=2e-4)


@pytest.mark.parametrize(
    ("wells", "message"),
    [
        ({}, r"well A-1: nothing says where .*A-1 log.las lies. Give it a row in wells.heads"),
        ({"heads": "heads.csv"}, r"well A-1: .* has no datum. Give wells.datum"),
        (
            {"heads": "heads.csv", "datum": 25, "surveys": "bad.csv"},
            r"bad.csv, line 4: the measured depth .* does not rise",
        ),
    ],
)
def test_a_well_that_cannot_be_placed_is_named_with_its_file(tmp_path, wells, message):
    write_las(tmp_path)
    write_csv(tmp_path / "heads.csv", well=list(HEADS), x=[1, 2, 3], y=[1, 2, 3])
    write_csv(tmp_path / "bad.csv", well=["A-1"] * 3, md=[0, 500, 400], inc=[0] * 3, azi=[0] * 3)
    with pytest.raises(gd.InputError, match=message):
        blocked(tmp_path, path="las", zone_log=None, **wells)


def test_rms_wells_are_read_as_xtgeo_reads_and_writes_them(reference, tmp_path):
    original = reference / "drogon/wells/55_33-A-4.rmswell"
    theirs = xtgeo.well_from_file(original)
    theirs.to_file(tmp_path / "again.w")
    for ours in (read_logs([path], "m", ())[0] for path in (original, tmp_path / "again.w")):
        assert ours.name == theirs.name
        assert ours.code_names["Facies"] == {str(code): name for code, name in theirs.get_logrecord("Facies").items()}
        np.testing.assert_allclose(ours.readings.table.frame, theirs.get_dataframe(), atol=1e-4)


def test_volve_s_logs_are_read_as_lasio_reads_them(reference):
    files = sorted((reference / "volve/logs").iterdir())
    for path, ours in zip(files[::4], read_logs(files[::4], "m", ()), strict=True):
        theirs = lasio.read(path)
        assert ours.name == theirs.well["WELL"].value
        np.testing.assert_array_equal(ours.readings.table.frame, theirs.data)


def test_a_well_s_name_stays_text(tmp_path):
    (path := tmp_path / "a.las").write_text(
        "~V\nVERS. 2.0 :\n~W\nWELL. 12_1 : WELL\n~C\nDEPT.M :\nGR. :\n~A\n1 2\n2 3\n"
    )
    assert read_logs([path], "m", ())[0].name == "12_1"


@pytest.mark.parametrize(
    ("units", "metres"),
    [
        ("ft,deg,deg,ft,ft", 0.3048),
        ("ft RKB,deg,deg,m,m", 1),
        ("usft,deg,deg,usft,usft", 0.3048),
        ("(usft),(°),(°),(usft),(usft)", 0.3048),
        ("ftUS,dega,dega,ftUS,ftUS", 0.3048),
        ("ftKB,deg,deg,metres,metres", 1),
        ("ftRT,deg,deg,mDF,mASL", 1),
    ],
)
def test_a_survey_s_row_of_units_holds_for_its_offsets(tmp_path, units, metres):
    (tmp_path / "a.csv").write_text(f"MD,INC,AZI,EW,NS\n{units}\n0,0,0,0,0\n1000,60,90,477.5,0\n", "utf-8")
    stations = read_surveys([tmp_path / "a.csv"], "m")["a"]
    assert (stations.lengths("md")[1], stations.lengths("dx")[1]) == pytest.approx((304.8, 477.5 * metres))


def test_mixed_units_that_cannot_be_matched_to_the_columns_are_refused(tmp_path):
    (tmp_path / "a.csv").write_text("MD,INC,AZI,EW,NS,Q\nft,deg,deg,m,m,\n0,0,0,0,0,1\n1000,60,90,477.5,0,1\n")
    with pytest.raises(gd.InputError, match="mixes m and ft"):
        read_surveys([tmp_path / "a.csv"], "m")


@pytest.mark.parametrize("unit", ["yd", "ms", "0.1 ft"])
def test_a_length_in_an_unknown_unit_is_refused_and_a_datum_alone_states_none(tmp_path, unit):
    (tmp_path / "a.csv").write_text(f"MD,INC,AZI,TVD\n{unit},deg,deg,RKB\n0,0,0,0\n1000,0,0,1000\n")
    stations = read_surveys([tmp_path / "a.csv"], "m")["a"]
    assert stations.lengths("tvd")[1] == 1000
    with pytest.raises(gd.InputError, match=f"'{unit}' is no unit of length"):
        stations.lengths("md")


@pytest.mark.parametrize(
    ("name", "unit", "length"),
    [
        ("MD (usft)", "m", 304.8),
        ("MD (US ft)", "m", 304.8),
        ("M_DEPTH_FT", "m", 304.8),
        ("M Depth (ft)", "m", 304.8),
        ("M Depth", "ft", 1000),
        ("M Depth (m)", "ft", 3280.84),
        ("MD (mBRT)", "ft", 3280.84),
    ],
)
def test_a_column_s_name_gives_its_unit(tmp_path, name, unit, length):
    (tmp_path / "a.csv").write_text(f"{name},INC,AZI\n0,0,0\n1000,0,0\n")
    assert read_surveys([tmp_path / "a.csv"], unit)["a"].lengths("md")[1] == pytest.approx(length)


def test_survey_feet_in_a_las_datum_are_feet(tmp_path):
    text = "~V\nVERS. 2.0 :\nWRAP. NO :\n~W\nWELL. A :\n~P\nEKB.USFT 100 :\n~C\nDEPT.M :\nPHI. :\n~A\n1 0.2\n2 0.3\n"
    (tmp_path / "a.las").write_text(text)
    assert read_logs([tmp_path / "a.las"], "m", ())[0].datum == pytest.approx(30.48)


def test_a_las_file_without_units_has_its_datum_in_those_of_the_study(tmp_path):
    text = "~V\nVERS. 2.0 :\nWRAP. NO :\n~W\nWELL. A :\n~P\nEKB. 100 :\n~C\nDEPT. :\nPHI. :\n~A\n1 0.2\n2 0.3\n"
    (tmp_path / "a.las").write_text(text)
    assert read_logs([tmp_path / "a.las"], "ft", ())[0].datum == pytest.approx(100)


@pytest.mark.parametrize("method", ["spectral", "saturation_height"])
@pytest.mark.parametrize("is_by_zone", [False, True])
def test_a_trimmed_reading_counts_nowhere(tmp_path, method, is_by_zone):
    """Neither as a facies, nor as the porosity by which Sw is weighted."""
    columns, oil = logs(), []
    columns["facies"] = [int(name == "sand") for name in columns["facies"]]
    columns["sw"] = (0.3 + 0.2 * np.sin(np.arange(len(columns["phi"])))).round(3)
    trim = {"zones": {"Sand": {"trim": [0, 2]}}} if is_by_zone else {"trim": [0, 2]}
    variables = {"facies": trim, "phi": trim | {"within": "facies"}, "sw": {"method": method}}
    reserves = {"porosity": "phi", "water_saturation": "sw", "contact": 1080}
    for odd in (9.99, ""):
        for row in (13, 101):
            columns["phi"][row] = columns["facies"][row] = odd
        write_csv(tmp_path / "logs.csv", **columns)
        oil.append(run(tmp_path, variables=variables, reserves=reserves)["totals/in_place"].values)
    np.testing.assert_array_equal(*oil)
