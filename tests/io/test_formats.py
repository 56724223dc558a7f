"""Workbooks, Parquet, Petrel's files and logs, against the libraries that write them or against plain parsing."""

import sys

import lasio
import numpy as np
import openpyxl
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from support import SPHERICAL, small_study, wells, write_csv

import geodask as gd
from geodask.io.files import file_digest
from geodask.io.tables.reading import load_table
from geodask.pipeline import prepare_study


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def test_a_sheet_with_a_title_units_gaps_and_numbers_kept_as_text(tmp_path):
    rows = [["Field 7"], [], ["well", "x", "y", "v"], [None, "m", "m", "%"], ['A "1"', 1.234, "2,5", "#N/A"], []]
    path = workbook(
        tmp_path / "a.xlsx", notes=[["read me"]], wells=[*rows, ["B\n2", 4, "7,25", -999.25], ["C", 5, 6, 3]]
    )
    table = load_table(path)
    assert_array_equal(table.frame[["x", "y", "v"]], [[1.234, 2.5, np.nan], [4, 7.25, np.nan], [5, 6, 3]])
    assert list(table.frame["well"]) == ['A "1"', "B 2", "C"]
    assert list(table.lines) == [5, 7, 8]


def test_a_workbook_is_never_guessed_at(tmp_path):
    path = workbook(tmp_path / "a.xlsx", old=[["x"], [1]], new=[["x", "y"], [2, 1], [3, "<0.1"], [4, 2]])
    with pytest.raises(gd.InputError, match=r"sheets old, new. Say which"):
        gd.read_table(path)
    assert gd.read_table(path, sheet="OLD")["x"].tolist() == [1]
    with pytest.raises(gd.InputError, match=r"row 3: '<0.1'"):
        gd.read_table(path, sheet="new")
    with pytest.raises(gd.InputError, match="Did you mean 'new'"):
        gd.read_table(path, sheet="news")
    with pytest.raises(gd.InputError, match="cell B3: the formula has no stored result"):
        gd.read_table(workbook(path, a=[["x", "y"], [1, 2], [2, "=A3*2"]]))


def test_parquet_with_an_index_nulls_single_precision_codes_and_text(tmp_path):
    frame = pd.DataFrame({"well": ["A", "B", "C"], "x": pd.array([1, None, 3], "Int64"), "t": ["1,5", None, "2,25"]})
    frame.assign(v=np.float32([0.5, -999.99, 1e31])).set_index("well").to_parquet(tmp_path / "a.parquet")
    found = gd.read_table(tmp_path / "a.parquet")
    assert list(found["well"]) == ["A", "B", "C"]
    assert_array_equal(found[["x", "t", "v"]], [[1, 1.5, 0.5], [np.nan] * 3, [3, 2.25, np.nan]])


@pytest.mark.parametrize("name", ["wells.xlsx", "wells.parquet"])
def test_a_study_has_the_same_samples_from_any_format(tmp_path, name):
    frame = pd.DataFrame(wells())
    (frame.to_excel if name.endswith("xlsx") else frame.to_parquet)(tmp_path / name, index=False)
    samples = prepare_study(small_study(tmp_path, data={"path": name})).properties.inferred["porosity"].samples
    assert_array_equal(np.c_[samples.coords, samples.values], frame[["x", "y", "porosity"]])


def test_a_missing_library_is_named_with_its_command(tmp_path, monkeypatch):
    pd.DataFrame({"x": [1]}).to_parquet(tmp_path / "a.parquet")
    monkeypatch.setitem(sys.modules, "pyarrow.parquet", None)
    with pytest.raises(gd.InputError, match="pip install pyarrow"):
        gd.read_table(tmp_path / "a.parquet")


POINTS = """# Petrel Points with attributes
# Unit in X and Y direction: m
VERSION 1
BEGIN HEADER
X
Y
Z
STRING,Surface
FLOAT,Net pay
END HEADER
5 5 -1200.5 "Top sand" 12.5
25 5 -1210 "Top shale" thin
45 65 -1190 "top  sand" -999
85 25 -1195 "Top sand" 8
"""


def test_petrel_points_and_the_rows_of_one_surface(tmp_path):
    (tmp_path / "tops.txt").write_text(POINTS)
    variables = {"thickness": {"column": "Net pay"}, "porosity": None}
    data = {"path": "tops.txt", "where": {"surface": "Top sand"}}
    prepared = prepare_study(small_study(tmp_path, data=data, variables=variables, reserves=None))
    samples = prepared.properties.inferred["thickness"].samples
    assert (samples.values.tolist(), samples.rows.tolist()) == ([12.5, 8], [11, 14])
    with pytest.raises(gd.InputError, match="Did you mean 'Top shale'"):
        prepare_study(small_study(tmp_path, data=data | {"where": {"Surface": "Top shal"}}))


def write_log(path, well, unit="M", datum=None, **options):
    log = lasio.LASFile()
    log.well["WELL"].value, log.well["NULL"].value = well, -1234.5
    log.append_curve("DEPT", np.arange(100, 104.0), unit=unit)
    log.append_curve("PHI", np.array([0.1, np.nan, 0.3, 0.25]), unit="V/V")
    if datum:
        log.params["EKB"] = lasio.HeaderItem("EKB", unit, datum)
    log.write(str(path), **options)
    return path


@pytest.mark.parametrize("options", [{"version": 2}, {"version": 1.2}, {"version": 2, "wrap": True, "data_width": 12}])
def test_a_log_as_lasio_writes_it(tmp_path, options):
    path = write_log(tmp_path / "a.las", "A", **options)
    assert_array_equal(gd.read_table(path), [[100, 0.1], [101, np.nan], [102, 0.3], [103, 0.25]])
    lines = path.read_text().splitlines()
    path.write_text("\n".join([*lines[:-1], *lines[-1].split()[:-1]]))
    with pytest.raises(gd.InputError, match=r"line \d+.*cut off"):
        gd.read_table(path)


def test_logs_are_placed_by_their_wells(tmp_path):
    (tmp_path / "logs").mkdir()
    write_log(tmp_path / "logs/one.las", "15/9-1", "FT", datum=50)
    write_log(tmp_path / "logs/two.LAS", "15/9-2")
    write_log(tmp_path / "logs/three.las", "unnamed")
    rows = [["15/9-1", 5, 5, "", "", ""], ["15/9-2", 50, 60, 20, "", ""], ["three", 0, 0, "", 0, 0]]
    rows.append(["three", 120, 0, "", 200, -160])
    write_csv(
        tmp_path / "heads.csv",
        **dict(zip(["Well", "x", "y", "KB_elev", "MD", "Z"], zip(*rows, strict=True), strict=True)),
    )
    changes = {
        "data": {"path": "logs", "wells": "heads.csv", "z": "elevation"},
        "grid": {"shape": [24, 20, 10], "origin": [5, 5, -95], "spacing": [10, 10, 10]},
        "variables": {"thickness": None, "porosity": {"column": "PHI", "unit": "fraction", "variogram": SPHERICAL}},
    }
    prepared = prepare_study(small_study(tmp_path, reserves=None, **changes))
    depths, ones = np.array([100, 102, 103]), np.ones(3)
    expected = [np.c_[5 * ones, 5 * ones, (50 - depths) * 0.3048], np.c_[0.6 * depths, 0 * ones, -0.8 * depths]]
    assert_allclose(
        prepared.properties.inferred["porosity"].readings.coords,
        np.r_[*expected, np.c_[50 * ones, 60 * ones, 20 - depths]],
    )
    assert prepared.inputs.hashes["logs"] == file_digest(tmp_path / "logs") != file_digest(tmp_path / "logs/t*") != ""
    path = tmp_path / "logs/two.LAS"
    path.write_text(path.read_text().replace("V/V", "%"))
    with pytest.raises(gd.InputError, match=r"PHI is in V/V in .*one.las, and in % in .*two.LAS"):
        prepare_study(tmp_path / "study.toml")
    write_log(tmp_path / "logs/four.las", "15/9-4")
    assert prepared.inputs.hashes["logs"] != file_digest(tmp_path / "logs")  # so that an assessment sees the new well
    with pytest.raises(gd.InputError, match=r"no row for .*four.las, which goes by four, 15/9-4"):
        prepare_study(tmp_path / "study.toml")


def test_the_files_as_found(reference):
    folder = reference / "as_found"
    tops = gd.read_table(folder / "petrel_well_tops.dat")
    assert tops.shape == (sum(line[0].isdigit() for line in (folder / "petrel_well_tops.dat").open()), 26)
    assert tops.loc[3, ["X", "Z", "MD", "Surface", "Well"]].tolist() == [478677, -411.35, 465, "Lower Windsor", "P-108"]
    assert tops["TWT picked"].isna().all()
    log, expected = gd.read_table(folder / "kgs_1001178549.las"), lasio.read(folder / "kgs_1001178549.las")
    assert list(log) == expected.keys()
    assert_array_equal(log, expected.data)


@pytest.mark.slow
def test_every_table_of_the_reference_data(reference):
    """Against the rows at the file's end that hold only numbers."""
    patterns = ("*.dat", "*.out", "*.gslib", "*.csv", "*.sum", "*data.txt", "red.txt")
    paths = [path for pattern in patterns for path in reference.rglob(pattern)]
    paths = [path for path in paths if path.name not in ("petrel_well_tops.dat", "gamv.out")]
    # These folders hold names and prose.
    paths = [
        path
        for path in paths
        if path.relative_to(reference).parts[0] not in ("drogon", "volve", "production", "licences")
    ]
    assert len(paths) >= 28
    for path in paths:
        found, rows = gd.read_table(path), []
        for line in reversed(path.read_text(errors="replace").strip().strip("\x1a").splitlines()):
            try:
                rows += [[float(word) for word in line.replace(",", " ").split()]] if line.strip() else []
            except ValueError:
                break
        expected = np.array(rows[::-1])
        expected[(np.abs(expected) >= 1e21) | ((expected <= -999) & (expected > -1000))] = np.nan
        assert_array_equal(found, expected, err_msg=str(path))
