"""Files as people save them: none may be misread without a word."""

import csv
import os
import re
import tomllib

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from support import SGSIM_PAR, SPHERICAL, geodask, small_study, wells, write_csv

import geodask as gd
from geodask.drafting.gslib.parameters import Parameters
from geodask.drafting.sources import draft_study
from geodask.errors import collected_warnings
from geodask.io.grids.values import read_grid_values
from geodask.pipeline import prepare_study

NUMBERS = (
    st.integers(-(10**7), 10**7).map(lambda hundredths: hundredths / 100).filter(lambda value: not -1e5 < value < -998)
)
TEXTS = st.from_regex(r"[A-Z][a-z]{1,3}( ?[;,|/\t'\"-] ?[a-zø]{1,4}\d?){0,3}", fullmatch=True).filter(
    lambda text: text.lower() not in ("na", "nan", "null", "none", "sum", "mean")
)


@pytest.mark.slow
@settings(max_examples=150)
@given(
    st.data(),
    st.sampled_from(",;\t| "),
    st.sampled_from(".,"),
    st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    st.integers(1, 6),
)
def test_a_table_comes_back_as_it_was_written(tmp_path_factory, data, delimiter, mark, quoting, rows):
    names = data.draw(st.permutations(["x", "y", "value", "zones", "remark"]))[: data.draw(st.integers(3, 5))]
    texts = TEXTS.filter(lambda text: '"' not in text and "\t" not in text) if delimiter == " " else TEXTS
    columns = {
        name: data.draw(st.lists(texts if name in ("zones", "remark") else NUMBERS, min_size=rows, max_size=rows))
        for name in names
    }
    with (path := tmp_path_factory.getbasetemp() / "written.txt").open("w", newline="", encoding="utf-8") as file:
        spelt = [
            [cell if isinstance(cell, str) else f"{cell:.2f}".replace(".", mark) for cell in column]
            for column in columns.values()
        ]
        csv.writer(file, delimiter=delimiter, quoting=quoting).writerows([names, *zip(*spelt, strict=True)])
    assert gd.read_table(path).to_dict("list") == columns


FRAME = pd.DataFrame({"x": [10.5, 20.5], "y": [1.0, 2.0], "v": [3.25, 4.5]})
LAS_3 = """~Version
VERS. 3.0 : version
WRAP. NO :
DLM . COMMA :
~Well
STRT.M 10.5 :
NULL. -999.25 :
~Core_Definition
CORT.M : top {F}
~Log_Definition
x.M : depth {F}
y.V/V : {F} | MATR
v. : {F10.4}
~Log_Data | Log_Definition
10.5,1,3.25
20.5,2,4.5
"""


@pytest.mark.parametrize(
    "text",
    [
        FRAME.to_csv(),
        FRAME.to_string(),
        '"x" "y" "v"\n"1" 10.5 1 3.25\n"2" 20.5 2 4.5\n',
        '"x"\t"y"\t"v"\n"A"\t10.5\t1\t3.25\n"B"\t20.5\t2\t4.5\n',
        '"";"x";"y";"v"\n"1";10,5;1;3,25\n"2";20,5;2;4,5\n',
        "x,y,v\nohm.m,API,g/cm3\n10.5,1,3.25\n20.5,2,4.5\n",
        "x y v\nus/ft mV kg/m3\n10.5 1 3.25\n20.5 2 4.5\n",
        "x y v zones\n10.5 1 3.25 a;b\n20.5 2 4.5 a;c\n",
        "~V\nVERS. 2.0 :\n~C\nx.M :\ny. :\nv. :\n~A\n10.500 1 3,250\n20.500 2 4.500\n",
        'x,y,v,zone,note\n10.5,1,3.25,Aa,Aa\n20.5,2,4.5,l\'Est;d\'en\'haut,"7"" liner"\n',
        LAS_3,
    ],
)
def test_the_usual_layouts_give_the_same_table(tmp_path, text):
    (tmp_path / "table").write_text(text)
    assert gd.read_table(tmp_path / "table").rename(columns=str.lower)[["x", "y", "v"]].equals(FRAME)


@pytest.mark.parametrize(
    ("text", "told"),
    [
        ("1.5 2 3\n4 5 6\n", "taken as x, y and z"),
        ("well,x,v\nA,1,2\n#B-2,3,4\nC,5,6\n", "line 3 starts with #"),
        ("well,x,v\nA,1,2\n# checked, twice, in 2020\nC,5,6\n", None),
        ("Survey,1,2\nwell,x,y,v\nB,1,2,3\nC,4,5,6\n", "line 1: skipped as a title"),
    ],
)
def test_nothing_is_assumed_or_skipped_without_a_word(tmp_path, text, told):
    (tmp_path / "table").write_text(text)
    with collected_warnings() as messages:
        assert len(gd.read_table(tmp_path / "table")) == 2
    assert [told in message for message in messages] == [True] * bool(told)


def test_one_comma_among_points_is_no_thousand_and_names_keep_their_spelling(tmp_path):
    (tmp_path / "table").write_text("d v\n1 45.25\n2 45,125\n3 45.0\n")
    with pytest.raises(gd.InputError, match="line 3: '45,125' has another decimal mark"):
        gd.read_table(tmp_path / "table")
    (tmp_path / "table").write_text("well,v\n007,1\n7,2\n1.10,3\n")
    assert gd.read_table(tmp_path / "table")["well"].tolist() == ["007", "7", "1.10"]


@pytest.mark.parametrize(("reference", "top"), [("KB", 30), ("GL", 22), ("Ground Level", 22), ("DF", 29), ("MSL", 0)])
def test_a_log_hangs_from_what_it_was_measured_from(tmp_path, reference, top):
    header = f"~V\nVERS. 2.0 :\n~W\nWELL. 12_1 :\n~P\nLMF. {reference} :\nEKB.M 30 :\nEDF.M 29 :\nEGL.M 22 :\n"
    (tmp_path / "log.las").write_text(header + "~C\nDEPT.M :\nV. :\n~A\n100 1\n101 2\n")
    write_csv(tmp_path / "heads.csv", well=["121", "12_1"], x=[5, 7], y=[5, 7], kb=[99, 30])
    keys = {"data": {"path": "log.las", "wells": "heads.csv", "z": "elevation"}, "grid": None, "reserves": None}
    study = small_study(tmp_path, variables={"thickness": {"column": "V"}, "porosity": None}, **keys)
    assert prepare_study(study).properties.blocked["thickness"].samples.coords[0].tolist() == [7, 7, top - 100]


def test_a_mask_takes_the_majority_of_a_cell_s_rows(tmp_path):
    write_csv(tmp_path / "flags.csv", x=[2, 5, 8, 12, 15, 18], y=[5] * 6, flag=[1, 1, 0, 0, 0, 1])
    grid = {"shape": [2, 1], "mask": {"path": "flags.csv"}}
    prepared = prepare_study(small_study(tmp_path, grid=grid))
    assert prepared.framework.domain.flags.tolist() == [[[True, False]]]


@pytest.mark.parametrize("levels", ["elevation", "depth"])
def test_levels_that_look_like_depths_and_hold_oil_only_as_elevations_must_be_named(tmp_path, levels):
    reserves = {"top": 1800, "contact": 1790}
    with pytest.raises(gd.InputError, match="could be depths or elevations"):
        prepare_study(small_study(tmp_path, reserves=reserves))
    assert (
        prepare_study(small_study(tmp_path, reserves=reserves | {"levels": levels})).booking.reservoir.reserves.levels
        == levels
    )


def guessed(folder, **columns):
    return tomllib.loads(draft_study(write_csv(folder / "t.csv", **columns), folder).text)


def test_init_sees_counters_codes_and_categories(tmp_path):
    data, rows = wells(), np.arange(25)
    coded = np.where(rows % 3, data["thickness"], -9)
    study = guessed(tmp_path, **{"": rows, "Hole": rows * 3 + 100}, x=data["x"], y=data["y"], gold=coded, Lith=rows % 3)
    assert study["data"]["missing"] == [-9] and list(study["variables"]) == ["gold", "lith"]
    alone = guessed(tmp_path, x=data["x"], y=data["y"], rock=np.array(["sand", "clay"])[rows % 2])
    assert alone["variables"]["rock"]["method"] == "plurigaussian"
    with pytest.raises(gd.InputError, match="needs the wells' positions"):
        guessed(tmp_path, DEPT=rows / 2, DT=data["thickness"], GR=data["porosity"])


@pytest.mark.parametrize("has_names", [True, False])
def test_init_takes_drifting_wells_as_3d(tmp_path, has_names):
    well, step = np.divmod(np.arange(60), 20)
    names = {"well": [f"W{number}" for number in well]} if has_names else {}
    study = guessed(
        tmp_path, **names, x=300 * well + 0.01 * step, y=200.0 * well**2, tvdss=1600 + step / 2, phi=np.sin(step + well)
    )
    assert study["data"]["z"] == "tvdss" and list(study["variables"]) == ["porosity"]


def test_parameter_files_are_read_as_leniently_as_gslib_reads_them(tmp_path):
    write_csv(tmp_path / "wells.csv", **wells())
    loose = (
        SGSIM_PAR.replace("START OF PARAMETERS:", "START OF PARAMETER")
        .replace("100 100 100", "3*100")
        .replace("24 5.0 10.0", "24\n5.0 10.0/")
    )
    studies = []
    for text in (SGSIM_PAR, loose):
        (tmp_path / "a.par").write_text(text)
        studies.append(tomllib.loads(draft_study(tmp_path / "a.par", tmp_path).text))
    assert studies[0] == studies[1]


def test_a_data_array_goes_by_its_coordinates():
    grid, model = gd.Grid((2, 3), (0, 0), (1, 1)), gd.Variogram(0, [gd.Spherical(1e-6, 2)])
    north_up = xr.DataArray([[30.0, 20, 10], [31, 21, 11]], {"x": [0, 1], "y": [2, 1, 0]}, ("x", "y"))
    found = gd.simulate(grid, model, mean=north_up, transform="none")[0]
    assert float(abs(found - north_up).max()) < 0.01
    kriged = gd.krige(
        grid, model, [[9, 9], [8, 9]], [1, 2], type="varying_mean", secondary=north_up, secondary_at_samples=[1, 2]
    )
    assert float(abs(kriged["estimate"] - north_up).max()) < 1e-6


def test_kriging_refuses_a_negative_variance_and_a_drift_that_a_line_cannot_fix():
    model, along = gd.Variogram(1, [gd.Spherical(4, 800)]), np.arange(0, 2000, 50.0)
    line = np.column_stack([along * np.cos(0.6), along * np.sin(0.6)]).round(2)
    with pytest.raises(gd.InputError, match="error_variance is -1"):
        gd.krige([[1, 0]], model, line, along, error_variance=-1)
    for neighbours in (16, "all"):
        with pytest.warns(gd.GeodaskWarning, match="1 target had too few"):
            found = gd.krige([[500, 0], line[3]], model, line, np.sin(along), type="trend", neighbours=neighbours)
        assert np.isnan(found["estimate"].values).tolist() == [True, False]


@pytest.mark.parametrize("kind", ["trend", "external_drift", "varying_mean"])
def test_a_drift_is_taken_out_before_the_variogram_is_fitted(tmp_path, kind):
    random = np.random.default_rng(0)
    x, y = random.uniform(0, 240, 80), random.uniform(0, 200, 80)
    write_csv(tmp_path / "wells.csv", x=x, y=y, thickness=x / 4 + random.normal(size=80), seismic=x / 4)
    write_csv(tmp_path / "seismic.csv", value=np.tile(np.arange(5, 240, 10) / 4, 20))
    kriging = {"type": kind} | (
        {} if kind == "trend" else {"secondary": {"path": "seismic.csv"}, "secondary_column": "seismic"}
    )
    variable = {"method": "kriging", "kriging": kriging, "variogram": "auto", "thresholds": None}
    study = small_study(tmp_path, variables={"thickness": variable, "porosity": None}, reserves=None)
    prepared = prepare_study(study)
    assert prepared.properties.inferred["thickness"].model.sill == pytest.approx(1, abs=0.5)


@pytest.mark.slow
def test_accents_under_an_ascii_locale(tmp_path):
    small_study(
        tmp_path,
        name="Żary",
        variables={"thickness": None, "porosity": None, "grubość": {"column": "thickness", "variogram": SPHERICAL}},
        reserves=None,
    )
    geodask(
        "run",
        "study.toml",
        cwd=tmp_path,
        env=os.environ | {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"},
    )
    assert "grubość" in gd.open(tmp_path / "Żary.zarr")["realizations"]


@pytest.mark.parametrize("content", [b"\x00\x85", b"0 0 1\n2 0 2\n0 2 3\n2 2 \xf64\n"])
@pytest.mark.filterwarnings("ignore::geodask.errors.GeodaskWarning")
def test_what_fuzzing_found_is_refused(tmp_path, content):
    (tmp_path / "file").write_bytes(content)
    with pytest.raises(gd.InputError):
        read_grid_values(tmp_path / "file", None, gd.Grid((2, 2), (0.5, 0.5), (1, 1)))


@pytest.mark.parametrize("encoding", ["cp1252", "utf-8-sig"])
def test_a_french_spreadsheet_with_grouped_coordinates(tmp_path, encoding):
    rows = "Puits;X (m);Y (m);Porosité\nA-1;456 123,5;6 780 001,25;0,215\nA-2;457 000;6 781 000;0,18\n"
    (tmp_path / "a.csv").write_text(re.sub(r"(?<=\d) ", "\xa0", rows), encoding=encoding)
    expected = [["A-1", 456123.5, 6780001.25, 0.215], ["A-2", 457000, 6781000, 0.18]]
    assert gd.read_table(tmp_path / "a.csv").to_numpy().tolist() == expected


@pytest.mark.parametrize(
    "line", ["my well data.dat   -file with data", "my well data.dat file with data", "'my well data.dat'"]
)
def test_a_parameter_file_may_name_a_file_with_blanks(tmp_path, line):
    (tmp_path / "my well data.dat").write_text("")
    assert Parameters(tmp_path / "a.par", ["START", line], 0).text("data") == "my well data.dat"
