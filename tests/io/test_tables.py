import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from geodask.errors import GeodaskWarning, InputError
from geodask.io.tables.reading import load_table, read_table


@pytest.fixture(scope="module")
def write(tmp_path_factory):
    path = tmp_path_factory.mktemp("tables") / "wells.txt"

    def write(text):
        path.write_text(text, encoding="utf-8")
        return path

    return write


SPELLINGS = {
    "csv": "x,y,v\n1,2.5,-3\n4,1500.25,\n",
    "quoted": '"x", "y", "v"\n"1", "2.5", "-3"\n"4", "1,500.25", "NA"\n',
    "tabs": "x\ty\tv\n1\t2.5\t-3\n4\t1500.25\t\n",
    "aligning tabs": "x\ty\t\tv\n1\t2.5\t\t-3\n4\t1500.25\tNA\n",
    "tabs and blanks": "x y\tv\n1 2.5\t-3\n4 1500.25\tNaN\n",
    "French": "Puits\n\nx;y;v\n1;2,5;-3\n4;1\u202f500,25;\n",
    "padded bars": "Wells of the north, from the database\nx | y       | v\n1 | 2.5     | -3\n4 | 1500.25 |\n",
    "a stated delimiter": "sep=:\nx:y:v\n1:2.5:-3\n4:1500.25:\n",
    "semicolons": "sep=;\nx;y;v\n1;2,5;−3\n4;1.500,25;#N/A\n",
    "grouped by blanks": "x\ty\tv\n1\t2,5\t-3\n4\t1\xa0500,25\t-999,25\n",
    "blanks": "  x  y  v\n 1 2.5 -3\n\n 4 1500.25 1E31",
    "blanks and decimal commas": "x y v\n1 2,5 -3\n4 1500,25 -999\n",
    "numpy header": "# made today\n# x y v\n1 2.5 -3\n# a remark\n4 1500.25 nan\n",
    "title and empty rows": "Field 7,,\n,,\nx,y,v\n1,2.5,-3\n,,\n4,1500.25,-9999\n,,\n",
    "units": "x,y,v\nm,[m],%\n1,2.5,-3\n4,1500.25,\n",
    "a rare unit": "x,y,v\nm,m,oz/t\n1,2.5,-3\n4,1500.25,\n",
    "no units": "x,y,v\n,-,-\n1,2.5,-3\n4,1500.25,\n",
    "closing commas": "x,y,v\n1,2.5,-3,\n4,1500.25,,\n",
    "closing commas everywhere": "x,y,v,\n1,2.5,-3,\n4,1500.25,,\n",
    "geo-eas": "Wells, 2020\n3\nx\ny\nv\n1. .25D+01 -3\n4\t1.50025d3 -1.0e21\n",
    "geo-eas without title": "\n3\nx\ny\nv\n1 2.5 -3\n4 1500.25 -999.9999\n",
    "geo-eas with a grid": "Wells\n3 2 1 1\nx\ny\nv\n1 2.5 -3\n4 1500.25 -999\n",
    "geo-eas with commas": "Wells\n3 columns\nx\ny\nv\n1, 2.5, -3\n4, 1500.25, -999\n",
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("spelling", SPELLINGS)
def test_every_spelling_gives_the_same_table(write, spelling):
    frame = read_table(write(SPELLINGS[spelling]))
    assert list(frame) == ["x", "y", "v"]
    assert_array_equal(frame.to_numpy(), [[1, 2.5, -3], [4, 1500.25, np.nan]])


@pytest.mark.filterwarnings("ignore::geodask.errors.GeodaskWarning")
@given(
    st.integers(1, 4).flatmap(
        lambda width: st.lists(
            st.lists(st.floats(-900, 1e20) | st.integers(0, 5), min_size=width, max_size=width),
            min_size=1,
            max_size=6,
        )
    ),
    st.sampled_from([",", ";", "\t", " ", "geo-eas"]),
)
def test_numbers_come_back_to_the_bit(write, rows, form):
    names = list("abcd"[: len(rows[0])])
    head = ["title", str(len(names)), *names] if form == "geo-eas" else [form.join(names)]
    body = [form.replace("geo-eas", " ").join(map(repr, row)) for row in rows]
    table = load_table(write("\n".join(head + body)))
    assert list(table.frame) == names
    assert_array_equal(table.frame.to_numpy(), np.array(rows, dtype=float))
    assert_array_equal(table.lines, len(head) + 1 + np.arange(len(rows)))


def test_missing_codes_match_exactly(write):
    path = write("v\n-999\n-999.5\n-998\n-1\n1e20\n1e21\n")
    assert_array_equal(read_table(path).v, [np.nan, -999.5, -998, -1, 1e20, np.nan])
    assert_array_equal(read_table(path, missing=[-1]).v.isna(), [1, 0, 0, 1, 0, 1])


def test_names_stay_text_and_lines_are_those_of_the_file(write):
    table = load_table(write('well,x\n\n"Big, Bean\n3",1\n# gone\n1_2,2\n1D2,3\n'))
    assert list(table.frame.well) == ["Big, Bean 3", "1_2", "1D2"]
    assert list(table.lines) == [3, 6, 7]


def test_numbered_wells_are_neither_geoeas_nor_stray_text(write):
    frame = read_table(write("well x y\n1 10 20\n2A 11 21\n3 12 22\n"))
    assert frame.to_dict("list") == {"well": ["1", "2A", "3"], "x": [10, 11, 12], "y": [20, 21, 22]}


def test_stray_text_spoils_only_its_own_column(write):
    path = write("x,v\n1,2\n2,<0.1\n3,4\n")
    assert_array_equal(load_table(path).numbers("x"), [1, 2, 3])
    for read in (lambda: load_table(path).numbers("v"), lambda: read_table(path)):
        with pytest.raises(InputError, match=r"wells.txt, line 3: '<0.1' in column 'v' .* NA"):
            read()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "is empty"),
        ("x,y\n", "no rows"),
        ("1,2\n3,4\n", "line 1: the table has no column names"),
        ("x,y,v\n1,2,3\n4,5,6\n7,8", "line 4: 2 values .* cut off"),
        ("x,y,v\n1,2,3\n4,5\n7,8,9\n", "line 3: 2 values .* NA"),
        ("x,y,v\n1,2\n4,5,6\n7,8,9\n", "line 2: 2 values"),
        ("x,y,v\n1\n4,5,6\n7,8,9\n", "line 2: 1 value"),
        ("x,y,v\n1,2,3\n4,5,6,5\n7,8,9\n", "line 3: 4 values"),
        ("x,y\n1,5,2,5\n3,5,4,5\n", "line 1: 2 column names, but .* 4 values"),
        ("x y top depth\n1 2 3\n4 5 6\n", "line 1: 4 column names, but .* 3 values"),
        ('x,y\n1,2\n"3,4\n5,6\n', "line 3: a quotation mark"),
        ('x,y\n1,"1,234"\n2,"5,678"\n', "line 2: '1,234' may have a decimal mark or a thousands"),
        ("well,x\nA,1\nB,2\nTotal,3\n", "line 4: the row 'Total'"),
        ("t\n3\nx\ny\n1 2\n3 4\n", "line 2 announces 3 columns, but 2 names"),
        ("t\n2\nx\ny\nv\n1 2 3\n", "line 5: 'v' stands where"),
        ("t\n2\nx\ny\n1 2\n3", "line 6: 1 value .* cut off"),
        ("t\n2\nx\ny\n", "no rows"),
    ],
)
def test_a_broken_table_is_refused_with_its_line(write, text, message):
    with pytest.raises(InputError, match=message):
        read_table(write(text))


def test_a_grid_that_is_not_filled_is_reported(write):
    with pytest.warns(GeodaskWarning, match="line 6 after 3 rows"):
        read_table(write("t\n1 2 2 1\nv\n1\n2\n3\n"))


def test_a_guessed_thousands_separator_is_reported(write):
    with pytest.warns(GeodaskWarning, match="'12.100' is read as having a thousands separator"):
        assert list(read_table(write("x;v\n12.100;2,5\n900;3,25\n")).x) == [12100, 900]


def test_columns_are_found_by_whole_name_or_first_word(write):
    table = load_table(write("X,x,Por %,Top Elevation,Top Depth,Sw(frac),k,k\n1,2,3,4,5,6,7,8\n"))
    wanted = ["X", "x", "por", " top  elevation", "TopDepth", "Sw", "k (2)"]
    assert [table.numbers(name)[0] for name in wanted] == [1, 2, 3, 4, 5, 6, 8]
    for name, message in [("Top", "several"), ("k", "several"), ("Porr", "Did you mean 'Por'")]:
        with pytest.raises(InputError, match=message):
            table.find(name)


@pytest.mark.parametrize(
    ("name", "header_lines"),
    [
        ("zone_a/ZoneA.dat", 10),
        ("walker_lake/walker.dat", 8),
        ("amoco/allwelldata.txt", 10),
        ("ccg_reservoir/reservoir_data.dat", 13),
        ("red/red.txt", 1),
        ("gslib/runs/ik3d.out", 7),
        ("gslib/runs/declus.out", 8),
        ("as_found/samples-na.dat", 8),
        ("as_found/kt3d_grid_header.out", 4),
        ("as_found/petrel_properties.gslib", 9),
        ("strebelle/Strebelle.gslib", 7),
    ],
)
def test_public_files_agree_with_numpy(reference, name, header_lines):
    expected = np.loadtxt(reference / name, skiprows=header_lines, ndmin=2)
    expected[np.isin(expected, [-999, -999.9999, 1e31, -1e21])] = np.nan
    assert_array_equal(read_table(reference / name).to_numpy(), expected)
