"""A corner-point grid that arrives with its properties, and has no wells."""

import numpy as np
import pytest
from fields.blocks import ACROSS, ALONG, LEVELS, blocks, frame_of, study, write_grdecl
from numpy.testing import assert_allclose
from support import flow_in_place, geodask, merged

import geodask as gd

pytestmark = pytest.mark.filterwarnings("ignore::geodask.GeodaskWarning")
K, J, I = np.indices((5, 6, 9))  # noqa: E741
ROCK = np.diff(LEVELS)[K] * np.diff(ACROSS)[J] * np.diff(ALONG)[I]
ROCK[1, 2, 3] = ROCK[:, 5, 8] = 0  # inactive
ARRAYS = {
    "PORO": 0.1 + 0.02 * K + 0.01 * J,
    "SWAT": np.where(K == 4, 1, np.where(K == 3, 0.95, 0.2 + 0.02 * I)),
    "FACIES": (I + 2 * J + K) % 4,
    "FIPNUM": np.where(K < 2, 1 + (J > 2), 7),
    "EQLNUM": 1 + (I > 4),
}
SPREAD = {"distribution": "uniform", "min": 0.8, "max": 1.2}


def own(column, **more):
    return {"path": "grid.grdecl", "column": column, **more}


def run(folder, **changes):
    text = "".join(f"{key}\n" + "\n".join(map(str, x.ravel().tolist())) + "\n/\n" for key, x in ARRAYS.items())
    cells = blocks()
    cells.active[:] = ROCK > 0
    write_grdecl(folder / "grid.grdecl", cells, text)
    reserves = {
        "porosity": own("PORO", multiplier=SPREAD),
        "water_saturation": own("SWAT", multiplier="wetness"),
        "net_to_gross": own("FACIES", net=[1, 3], multiplier=0.9),
        "region_map": own("FIPNUM"),
        "compartment_map": own("EQLNUM"),
    }
    keys = merged({"parameters": {"wetness": SPREAD}, "reserves": reserves}, changes)
    keys["reserves"]["compartments"] = None
    return gd.run(study(folder, **keys), folder / "run.zarr", overwrite=True)


def oil_by_hand(result):
    pores, wetness = (
        result[x].to_numpy().reshape(-1, 1, 1, 1) for x in ("reserves/porosity_multiplier", "parameters/wetness")
    )
    water = np.where(K == 4, 1, np.minimum(wetness * ARRAYS["SWAT"], 1))
    return ROCK * 0.9 * (ARRAYS["FACIES"] % 2) * pores * ARRAYS["PORO"] * (1 - water)


def test_multipliers_net_facies_and_coded_regions_give_the_sums_by_hand(tmp_path):
    south = frame_of(False).to_map(np.array([[-500, -500], [1500, -500], [1500, 250], [-500, 250.0]]))
    result = run(tmp_path, grid={"tile": 4}, reserves={"regions": {"south": south.tolist()}})
    oil = oil_by_hand(result)
    assert np.ptp(result["reserves/porosity_multiplier"].to_numpy()) > 0.35
    assert_allclose(result["totals/in_place"], oil.sum(axis=(1, 2, 3)), rtol=1e-4)
    by_region = result["reserves/in_place_by_region"]
    for code in (1, 2, 7):
        assert_allclose(by_region.sel(region=str(code)), oil[:, ARRAYS["FIPNUM"] == code].sum(axis=1), rtol=1e-4)
    assert_allclose(by_region.sel(region="south"), (oil * np.clip(2.5 - J, 0, 1)).sum(axis=(1, 2, 3)), rtol=1e-3)
    assert_allclose(result["reserves/in_place_by_compartment"][:, 1], oil[..., 5:].sum(axis=(1, 2, 3)), rtol=1e-4)
    findings = result.attrs["findings"]
    assert {"porosity", "saturation"} <= set(findings["drivers"]["in_place"])
    assert "porosity" not in findings["taken_as_known"]["value"]

    geodask("export", tmp_path / "run.zarr", "--format", "grdecl", "--realization", 3, "-o", tmp_path / "one.grdecl")
    text = (tmp_path / "one.grdecl").read_text()
    found = {
        x: np.array(text.split(f"\n{x}\n")[1].split("/")[0].split(), float) for x in ("PORO", "NTG", "SWAT", "ACTNUM")
    }
    assert_allclose(ROCK.ravel() * found["NTG"] * found["PORO"] * (1 - found["SWAT"]), oil[3].ravel(), rtol=1e-4)
    assert_allclose(found["ACTNUM"], ROCK.ravel() > 0)


@pytest.mark.slow
def test_flow_finds_the_oil_of_a_multiplied_model_that_moves(tmp_path, flow):
    horizons = {"Top": {"std": 5, "range": 800}, "Base": {"std": 3, "range": 800}}
    zones = {"Upper": {"top": "Top", "base": "Base", "layers": [1, 5]}, "Lower": None}
    result = run(tmp_path, horizons=horizons, zones=zones, keep=16, reserves={"contact": 1040})
    geodask("export", tmp_path / "run.zarr", "--format", "eclipse", "--realization", 5, "-o", tmp_path / "deck")
    assert flow_in_place(flow, tmp_path / "deck")[0, 0] == pytest.approx(float(result["totals/in_place"][5]), 1e-3)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"net_to_gross": {"net": None}}, r"net_to_gross: .* add their codes"),
        ({"net_to_gross": {"column": "PORO"}}, r"net_to_gross: .* whole numbers"),
        ({"porosity": {"multiplier": 110}}, r"porosity\.multiplier: 110 is not possible"),
        ({"porosity": {"multiplier": "wet"}}, r"porosity\.multiplier: there is no .* 'wet'"),
        ({"contact": own("PORO", multiplier=2)}, r"contact\.multiplier"),
        ({"regions": {"7": [[0, 0], [1, 0], [0, 1]]}}, "region"),
    ],
)
def test_what_cannot_be_meant_is_refused(tmp_path, changes, message):
    with pytest.raises(gd.InputError, match=message):
        run(tmp_path, reserves=changes)
