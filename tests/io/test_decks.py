"""Eclipse's decks and binary files, read as a simulator reads them. The grids are synthetic."""

import subprocess
import tracemalloc
from contextlib import suppress

import numpy as np
import pytest
import resfo
from fields.blocks import blocks, write_grdecl
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from support import write_toml

import geodask as gd
from geodask.geometry import hexahedra
from geodask.io.grids.corner_points import read_corner_points, read_property
from geodask.io.recognition import InputFile
from geodask.pipeline import prepare_study

# Eight cells of 100,000 m³.
COORD = np.array([[x, y, 2000, x, y, 2020] for y in (0, 100, 200) for x in (0, 100, 200)], dtype="f4").ravel()
ZCORN = np.repeat(np.array([2000, 2010, 2010, 2020], dtype="f4"), 16)
GRID = f"SPECGRID\n2 2 2 1 F /\nCOORD\n{' '.join(map(str, COORD))} /\nZCORN\n16*2000 32*2010 16*2020 /\n"
PORO = "PORO\n4*0.3 4*0.1 /\n"


def read(path, unit="m", **options):
    return read_corner_points(InputFile(path), unit, lambda _: None, **options)


def rock(cells):
    volumes = hexahedra.measure(cells.corners(np.arange(cells.active.size)))[0]
    return volumes.reshape(cells.active.shape) * cells.active


def pores(path, *terms, **options):
    cells = read(path, **options)
    values = [read_property(InputFile(path), name, cells, lambda _: None) for name in ("PORO", *terms)]
    return np.nan_to_num(
        rock(cells) * np.prod(values, axis=0) * (1 if cells.pore_factors is None else cells.pore_factors)
    )


def written(folder, text, name="CASE.DATA"):
    (folder / name).parent.mkdir(exist_ok=True)
    (folder / name).write_text(text)
    return folder / name


def binary(path, *entries):
    resfo.write(path, [(name.ljust(8), np.asarray(values, dtype=kind)) for name, values, kind in entries])
    return path


def egrid(folder, *first, active=(1,) * 8, media=0):
    head = [("FILEHEAD", [3, 2007, 0, 0, 0, media], "i4"), *first, ("GRIDHEAD", [1, 2, 2, 2, 0], "i4")]
    rest = [("COORD", COORD, "f4"), ("ZCORN", ZCORN, "f4"), ("ACTNUM", active, "i4"), ("ENDGRID", [], "i4")]
    return binary(folder / "CASE.EGRID", *head, *rest)


def study(folder, grid, **reserves):
    return write_toml(folder / "study.toml", {"realizations": 1, "grid": {"path": grid}, "reserves": reserves})


def totals(folder, grid, **reserves):
    found = gd.run(study(folder, grid, **reserves), folder / "run.zarr", overwrite=True)["totals"]
    return [float(found[name][0]) for name in ("bulk", "pore", "hydrocarbon_pore")]


EDITED = """
NTG
 270*0.9 /
PERMX
 270*100 /
COPY
 PERMX PERMY /
 PERMX PERMZ /
/
BOX
 2 3 1 2 1 1 /
NTG
 0.5 0.6 2*0.7 /
MULTIPLY
 PORO 1.2 /
/
ENDBOX
EQUALS
 'PORO' 0.11 1 9 1 6 2 2 /
 NTG 0.4 / the same box
 ACTNUM 0 9 9 6 6 1 5 /
 MULTNUM 1 1 9 1 6 1 5 /
 MULTNUM 2 1 4 1 6 3 4 /
 MULTPV 0.5 5 7 1 6 5 5 /
/
ADD
 PORO 0.02 1 9 3 3 1 5 /
/
MULTIREG
 PORO 0.8 2 M /
/
OPERATE
 NTG 1 9 5 5 1 5 MULTA PORO 2 0.1 /
/
MAXVALUE
 PORO 0.26 /
/
MULTREGP
 2 1.5 M /
/
MINPV
 {least} /
INIT
EDIT
MULTIPLY
 PORV 0.7 1 9 1 2 3 5 /
/
EQUALS
 PORV 12345 1 1 6 6 4 4 /
/
"""
FLUIDS = """PROPS
SWOF
 0.2 0 1 0
 1 1 0 0 /
 0.3 0 1 0
 1 1 0 0 /
PVDO
 10 1.01 1
 5000 1 1 /
PVTW
 100 1 1e-6 1 0 /
DENSITY
 50 60 1 /
ROCK
 100 0 /
SOLUTION
EQUIL
 1000 200 1100 0 900 0 /
SCHEDULE
TSTEP
 0.001 /
END
"""


@pytest.mark.parametrize(
    ("system", "unit", "least", "size"), [("METRIC", "m", 1500, 1), ("FIELD", "ft", 270, 5.614583)]
)
def test_each_cell_has_the_pore_volume_that_flow_gives_it(tmp_path, flow, system, unit, least, size):
    porosity = " ".join(map(str, np.random.default_rng(0).uniform(0.1, 0.3, 270).round(3)))
    (tmp_path / "parts").mkdir()
    cells = blocks()
    cells.pillars[..., :2] -= cells.pillars[0, 0, 0, :2].copy()
    write_grdecl(tmp_path / "parts/grid.inc", cells, f"PORO\n{porosity} /\nENDINC\nPORO\n270*0.01 /\n")
    start = f"RUNSPEC\nTITLE\nA field\nDIMENS\n9 6 5 /\nOIL\nWATER\n{system}\nTABDIMS\n2 1 /\nGRIDOPTS\nYES 2 /\n"
    start += "PATHS\n'HERE' 'parts' /\n/\nUNIFOUT\nGRID\nINCLUDE\n'$HERE/grid.inc' /\n"
    deck = written(tmp_path, start + EDITED.format(least=least) + FLUIDS)
    done = subprocess.run([flow, deck.name, "--threads-per-process=1"], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout[-3000:] + done.stderr
    theirs = dict(resfo.read(tmp_path / "CASE.INIT"))["PORV    "].reshape(5, 6, 9) * size
    assert 10 < np.count_nonzero(theirs == 0) < 100
    assert_allclose(pores(deck, "NTG", unit=unit), theirs, rtol=1e-4)
    # And so it has from the files that the simulator wrote.
    init = InputFile(tmp_path / "CASE.INIT")
    cells = read(tmp_path / "CASE.EGRID", unit, others=[init])
    shares = np.prod([read_property(init, name, cells, lambda _: None) for name in ("PORO", "NTG")], axis=0)
    assert_allclose(np.nan_to_num(rock(cells) * shares * cells.pore_factors), theirs, rtol=2e-3)


@pytest.mark.parametrize(
    ("text", "bulk", "pore"),
    [
        ("MULTPV\n4* 4*0.5 /", 8, 140),
        ("MULTPV\n8*3 /\nMULTPV\n8*0.5 /\nEDIT\nMULTPV\n8*0.5 /", 8, 40),
        ("EDIT\nPORV\n8*5000 /", 8, 40),
        ("MINPV\n20000 /", 4, 120),
        ("MINPVV\n35000 7*0 /", 7, 130),
        ("AQUNUM\n1 1 1 2 1e6 1e4 0.2 100 /\n/", 7, 150),
        ("COPYBOX\nPORO 1 2 1 2 1 1 1 2 1 2 2 2 /\n/", 8, 240),
        ("PHI\n8*0.2 /\nCOPY\nPHI PORO 4* 2 2 /\n/", 8, 200),
        ("FLUXNUM\n1 7*2 /\nEQUALREG\nPORO 0.1 1 F /\n/", 8, 140),
        ("OPERNUM\n1 7*2 /\nOPERATER\nPORO 1 MULTX PORO 0.5 /\n/", 8, 145),
        ("MINVALUE\nPORO 0.2 /\n/", 8, 200),
        ("END\nPORO\n8*0.4 /", 8, 160),
        ("SKIP\nPORO\n8*0.4 /\nENDSKIP", 8, 160),
        ("SKIP300\nPORO\n8*0.4 /\nENDSKIP", 8, 320),
        ("CARFIN\n'L' 1 1 1 1 1 1 2 2 2 /\nPERMX\n8*1 /\nENDFIN", 8, 160),
        ("PROPS\nPVTO\n20 50 1.1 1.2\n200 1 1 /\n80 200 1.2 1 /\n/\nSCHEDULE\nMULTPV\n8*9 /", 8, 160),
    ],
)
def test_keywords_that_change_a_volume(tmp_path, text, bulk, pore):
    deck = written(tmp_path, f"{GRID}{PORO}{text}\n")
    assert (rock(read(deck)).sum(), pores(deck).sum()) == pytest.approx((1e5 * bulk, 1e3 * pore))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("DUALPORO", "DUALPORO makes it a grid of dual porosity"),
        ("SQUEEZE\n0.5 /", "line 9: SQUEEZE is no known keyword"),
        ("ADDZCORN\n10 1 1 1 2 1 2 /\n/", "ADDZCORN moves a part of the grid"),
        ("MULTIPLY\nZCORN 2 /\n/", "MULTIPLY changes ZCORN"),
        ("GDORIENT\nINC INC INC UP RIGHT /", "GDORIENT turns"),
        ("EQUALS\nPORO 0.1 1 3 1 2 1 2 /\n/", "line 10: the box of EQUALS lies outside"),
        ("EQUALS\nPORO high /\n/", "EQUALS needs a number, and has 'high'"),
        ("COPY\nPHI PORO /\n/", "COPY reads PHI, which is not given"),
        ("OPERATE\nPORO 6* SIN PORO /\n/", "OPERATE SIN is not followed"),
        ("CARFIN\n'L' 1 1 1 1 1 1 2 2 2 /\nPORO\n8*0.1 /\nENDFIN", "the local grid of CARFIN has its own PORO"),
        ("MULTPV\n8*-1 /", "negative or undefined"),
        ("PORO\n8*0 /\nPORV\n8*100 /", "PORV gives pores to 8 cells with no PORO"),
        ("GRIDUNIT\nMILES /", "MILES, which is no known unit"),
        ("FIELD", 'is FEET, and grid.unit is "m" by default. Give grid.unit'),
        ("INCLUDE\n'CASE.DATA' /", "includes itself"),
    ],
)
def test_what_is_not_followed_is_refused_by_name(tmp_path, text, message):
    with pytest.raises(gd.InputError, match=message):
        pores(written(tmp_path, f"{GRID}{PORO}{text}\n"))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("SPECGRID\n2 2 2 /\nCOORD\n999999999*1.0 /", "COORD has 999,999,999 numbers, and the grid needs 54"),
        (f"{GRID}ACTNUM\n999999999*1 /", "ACTNUM has 999,999,999 numbers"),
        ("SPECGRID\n9999 9999 99 /\nCOORD\n600000000*1 /", "the limit is 50,000,000"),
    ],
)
def test_a_vast_repeat_is_refused_before_its_memory_is_taken(tmp_path, text, message):
    tracemalloc.start()
    with pytest.raises(gd.InputError, match=message):
        read(written(tmp_path, text))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 20e6


@pytest.mark.parametrize(
    ("before", "unit", "metres"),
    [("RUNSPEC\nFIELD\nGRID\n", "m", 0.3048), ("LAB\n", "m", 0.01), ("FIELD\nGRIDUNIT\nMETRES /\n", "ft", 1)],
)
def test_a_grid_is_converted_to_a_unit_that_the_study_states(tmp_path, before, unit, metres):
    cells = read(written(tmp_path, before + GRID + "ADDZCORN\n10 1 2 1 2 1 2 /\n/\n"), unit, may_convert=True)
    size = metres / {"m": 1, "ft": 0.3048}[unit]
    assert (rock(cells).sum(), cells.depths.min()) == pytest.approx((8e5 * size**3, 2010 * size), rel=1e-4)


@pytest.mark.parametrize(("of_map", "east"), [("METRES", 5000), ("m", 5000), ("US_SURVE", 1524)])
def test_feet_on_a_map_in_any_unit(tmp_path, of_map, east):
    axes = ("MAPAXES", [5000, 100, 5000, 0, 5100, 0], "f4")
    path = egrid(tmp_path, ("MAPUNITS", [of_map.ljust(8)], "S8"), axes, ("GRIDUNIT", ["FEET    ", " " * 8], "S8"))
    assert_allclose(read(path, may_convert=True).pillars[0, :, 0, 0], east + 30.48 * np.arange(3))


def test_binary_grdecl_alone_and_imported(tmp_path):
    entries = [("SPECGRID", [2, 2, 2, 1, 0], "i4"), ("COORD", COORD, "f4"), ("ZCORN", ZCORN, "f4")]
    path = binary(tmp_path / "model.bgrdecl", *entries, ("PORO", [0.2] * 8, "f4"), ("MULTPV", [0.5] * 8, "f4"))
    deck = written(tmp_path, "RUNSPEC\nDIMENS\n2 2 2 /\nGRID\nIMPORT\n'model.bgrdecl' /\n")
    assert [pores(path).sum(), pores(deck).sum()] == pytest.approx([8e4, 8e4])


def test_an_egrid_of_dual_porosity_is_refused(tmp_path):
    with pytest.raises(gd.InputError, match="dual porosity"):
        read(egrid(tmp_path, active=[3] * 8, media=1))


def test_init_and_restart_files_have_their_own_cells_and_steps(tmp_path):
    egrid(tmp_path, active=[1] * 7 + [0])
    binary(tmp_path / "CASE.INIT", ("PORV", [0] + [2e4] * 6 + [0], "f4"), ("PORO", [0.2] * 6, "f4"))
    steps = [each for n in (0, 5) for each in (("SEQNUM", [n], "i4"), ("SWAT", [0.2 + 0.1 * n] * 6, "f4"))]
    binary(tmp_path / "CASE.UNRST", *steps)
    for column, oil in (("SWAT", 0.8), ("SWAT:5", 0.3)):
        found = totals(tmp_path, "CASE.EGRID", porosity=0.2, water_saturation={"path": "CASE.UNRST", "column": column})
        assert found == pytest.approx([6e5, 1.2e5, 1.2e5 * oil])
    binary(tmp_path / "CASE.UNRST", *steps[2:])
    with pytest.raises(gd.InputError, match=r'at the steps 5, and not at the start.*"SWAT:5"'):
        totals(tmp_path, "CASE.EGRID", porosity=0.2, water_saturation={"path": "CASE.UNRST", "column": "SWAT"})


def test_a_file_of_properties_has_its_say_on_the_cells_and_pores(tmp_path):
    written(tmp_path, GRID + "ACTNUM\n0 7*1 /\nMINPV\n12000 /\n", "grid.grdecl")
    written(tmp_path, PORO + "ACTNUM\n8*1 /\nMULTPV\n4*0.5 4*1 /\n", "rock.grdecl")
    path = study(tmp_path, "grid.grdecl", porosity={"path": "rock.grdecl", "column": "PORO"})
    cells = prepare_study(path).framework.cells
    assert (rock(cells) * cells.pore_factors).sum() == pytest.approx(1.5e5)
    with pytest.raises(gd.InputError, match="its MINPV depends on PORO, which it lacks"):
        read(tmp_path / "grid.grdecl")


def test_an_ntg_beside_the_porosity_is_not_passed_over(tmp_path):
    written(tmp_path, GRID + PORO + "NTG\n4* 4*0.5 /\n")
    porosity, net = ({"path": "CASE.DATA", "column": name} for name in ("PORO", "NTG"))
    with pytest.raises(gd.InputError, match=r"reserves\.net_to_gross: CASE\.DATA has an NTG"):
        totals(tmp_path, "CASE.DATA", porosity=porosity)
    assert totals(tmp_path, "CASE.DATA", porosity=porosity, net_to_gross=net)[1] == pytest.approx(1.4e5)


_WORDS = f"{EDITED} 3* 99999999999*1 1e999 -1 '' ENDINC TITLE PATHS IMPORT AQUNUM ADDZCORN COPYBOX OPERATER GRIDUNIT"


@pytest.mark.slow
@settings(max_examples=300, derandomize=True, deadline=None)
@given(
    st.lists(st.tuples(st.sampled_from(sorted(set(_WORDS.split()))), st.sampled_from([" ", "\n", " /\n"])), max_size=14)
)
def test_any_jumble_of_a_deck_s_words_is_read_or_refused(tmp_path_factory, words):
    deck = written(tmp_path_factory.getbasetemp(), GRID + PORO + "".join(map("".join, words)) + "\n/\n/\n", "any.DATA")
    with suppress(gd.InputError):
        assert np.isfinite(pores(deck)).all()


BLOCKS = {
    "by cell": "DX\n100 50 100 50 100 50 100 50 /\nDY\n8*80 /\nDZ\n4*5 4*15 /\nTOPS\n1000 1002 1004 1006 /\n",
    "by axis": "DXV\n100 50 /\nDYV\n2*80 /\nDZ\n4*5 4*15 /\nBOX\n1 2 1 2 1 1 /\nTOPS\n1000 1002 1004 1006 /\nENDBOX\n",
    "by edits": "DX\n100 50 100 50 /\nEQUALS\nDY 80 /\nDZ 5 /\nDZ 15 1 2 1 2 2 2 /\n/\nTOPS\n1000 1002 1004 1006 /\n",
}


@pytest.mark.parametrize("sizes", BLOCKS.values(), ids=BLOCKS)
def test_a_deck_of_cell_sizes_and_tops(tmp_path, sizes):
    deck = written(tmp_path, f"RUNSPEC\nDIMENS\n2 2 2 /\nGRID\n{sizes}{PORO}")
    cells = read(deck)
    assert_allclose(rock(cells), np.array([5, 15])[:, None, None] * [[8000, 4000]] * np.ones((2, 1)))
    assert cells.depths[:, :, :, 0, 0, 0].ravel().tolist() == [1000, 1002, 1004, 1006, 1005, 1007, 1009, 1011]


def test_flow_gives_a_deck_of_cell_sizes_the_same_pores_and_depths(tmp_path, flow):
    start = "RUNSPEC\nDIMENS\n2 2 2 /\nOIL\nWATER\nTABDIMS\n2 1 /\nUNIFOUT\nGRID\nINIT\n"
    permeable = "".join(f"PERM{axis}\n8*100 /\n" for axis in "XYZ")
    deck = written(tmp_path, start + BLOCKS["by cell"] + PORO + permeable + FLUIDS)
    done = subprocess.run([flow, deck.name, "--threads-per-process=1"], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout[-3000:] + done.stderr
    theirs = dict(resfo.read(tmp_path / "CASE.INIT"))
    assert_allclose(pores(deck).ravel(), theirs["PORV    "], rtol=1e-5)
    assert_allclose(read(deck).depths.mean(axis=(3, 4, 5)).ravel(), theirs["DEPTH   "], rtol=1e-6)


def test_cell_sizes_that_make_no_straight_rows_are_refused(tmp_path):
    sizes = BLOCKS["by cell"].replace("100 50 100 50 100", "100 50 90 50 100")
    with pytest.raises(gd.InputError, match="DX varies along J or K"):
        read(written(tmp_path, f"DIMENS\n2 2 2 /\n{sizes}"))


@pytest.mark.parametrize("text", ["DZNET\n8*5 /", "EQUALS\nDZNET 5 /\n/"])
def test_net_thicknesses_are_not_passed_over(tmp_path, text):
    with pytest.raises(gd.InputError, match="DZNET"):
        read(written(tmp_path, f"{GRID}{PORO}{text}\n"))


def test_an_included_property_is_not_read_without_the_deck_s_edits(tmp_path):
    others, start = [InputFile(written(tmp_path, PORO, "poro.inc"))], f"{GRID}INCLUDE\n'poro.inc' /\n"
    assert read(written(tmp_path, start + "EQUALS\nPERMX 5 /\n/\n"), others=others).active.all()
    with pytest.raises(gd.InputError, match=r"MULTIPLY changes the PORO of poro\.inc"):
        read(written(tmp_path, start + "MULTIPLY\nPORO 0.5 /\n/\n"), others=others)
