"""A faulted realization in other programs' hands."""

import re

import numpy as np
import pytest
import resfo
from support import flow_in_place, geodask

from geodask.io.grids.corner_points import read_corner_points
from geodask.io.recognition import InputFile
from tests.fields.faulted import FULL, LENGTH, STEP, X, Y, run

pytestmark = pytest.mark.slow
DOME = 2000 + 0.1 * np.hypot(X - 1000, Y - 500) + 10 * (X > 1000)
NAMED = {"west": {"at": [500, 500], "contact": {"fill": 0.9}}, "east": {"at": [1500, 500], "contact": {"fill": 0.6}}}


def export(folder, number, *options):
    geodask("export", folder / "run.zarr", "--realization", number, *options)


@pytest.mark.parametrize("reserves", [FULL, {"compartments": NAMED}], ids=["whole", "named"])
def test_flow_finds_the_oil_of_each_block_and_a_sealing_fault_lets_nothing_across(tmp_path, flow, reserves):
    fault = {"trace": [[985, -10], [1015, LENGTH + 10]], "position_std": 40, "throw_std": 3, "seals": 0.5}
    reserves = reserves | {"porosity": 0.2, "regions": {"north": [[0, 730], [2000, 610], [2000, 1000], [0, 1000]]}}
    result = run(tmp_path, DOME, 30, faults={"F": fault}, horizons={"Top": {"std": 2}}, reserves=reserves)
    seals, moves = (result[f"faults/{name}"].to_numpy()[:, 0] for name in ("seals", "position"))
    for is_sealing in (True, False):
        number, deck = int(np.argmax(np.abs(moves) * (seals == is_sealing))), tmp_path / str(is_sealing)
        export(tmp_path, number, "--format", "eclipse", "-o", deck)
        found = flow_in_place(flow, deck)[:, 0]
        assert found[0] == pytest.approx(float(result["totals/in_place"][number]), rel=1e-3)
        if "compartments" in reserves:
            assert found[1:3] == pytest.approx(result["reserves/in_place_by_compartment"][number].values, rel=1e-3)
        across = {key.strip(): values for key, values in resfo.read(deck / "CASE.INIT")}["TRANX"].reshape(2, 40, 80)
        assert np.all((across[..., :-1] > 0).all(axis=2) != is_sealing)
        contacts = set(re.findall(r"water at ([\d.]+)", (deck / "SOLUTION.inc").read_text()))
        expected = np.unique(result["derived/contact_level"][number])
        assert sorted(map(float, contacts)) == pytest.approx(expected, abs=0.01) and len(expected) == 1 + is_sealing


def test_corners_step_at_the_fault_and_names_become_a_deck_s(tmp_path):
    faults = {
        "F": None,
        "Großer_Sprung_1": {"trace": [[1010, -10], [1010, LENGTH + 10]], "throw_std": 0},
        "Großer_Sprung_2": {"trace": [[-10, 300], [2010, 300]], "throw_std": 0, "seals": 1},
    }
    run(tmp_path, 2000 + 0.05 * X + 30 * (X > 1010), faults=faults)
    export(tmp_path, 0, "-o", path := tmp_path / "case.grdecl")
    cells = read_corner_points(InputFile(path), "m", lambda _: None)
    sides = STEP * np.array([[39, 40], [40, 41]])
    assert cells.depths[0, 20, 39:41, 0, 0] == pytest.approx(2000 + 0.05 * sides + [[0], [30]], abs=1e-3)
    assert cells.pore_factors[0, 20, 38:42] == pytest.approx([1, 1.4, 0.6, 1])
    text = path.read_text()
    assert " 'GROSSER_' 40 40 7 7 1 2 'X' /" in text and " 'GROSSER2' 7 7 12 12 1 2 'Y' /" in text
    assert "whether GROSSER_ seals" in text and "MULTFLT\n 'GROSSER_' 1 /\n 'GROSSER2' 0 /\n/" in text
