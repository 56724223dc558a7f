import pickle

import numpy as np
import pandas as pd
import pytest
import xtgeo
from fields import blocks
from fmu.datamodels import InplaceVolumesResult
from numpy.testing import assert_allclose
from reserves import shapes
from support import SPHERICAL, flow_in_place, geodask, small_study, write_csv

import geodask as gd
from geodask.decks.model import Compartment, FlowModel
from geodask.decks.writing import write_deck
from geodask.geometry.simulator_grid import SimulatorGrid
from geodask.geometry.upright import UprightLayers
from geodask.model.frame import Frame

CURVE = {"method": "saturation_height", "curve": {"irreducible": 0.12, "entry_height": 1, "exponent": 0.8}}
GAS = {"gas_formation_volume_factor": 0.005, "solution_gas_ratio": 100, "condensate_ratio": 1e-4}


def field(folder):
    """Everything at once: a turned grid, uncertain horizons, net facies, a cut-off, gas, and rock in no compartment."""
    east = {
        "polygon": [[0, -1000], [1000, -1000], [1000, 600], [0, 600]],
        "contact": 2050,
        "gas_oil_contact": 2021,
        "formation_volume_factor": 1.6,
    }
    reserves = {
        "porosity": "phi",
        "water_saturation": "sw",
        "water_saturation_cutoff": 0.6,
        "net_to_gross": {"facies": "facies", "net": ["sand"]},
    }
    reserves |= {"contact": {"fill": 0.8}, "compartments": {"west": {"polygon": shapes.WEST}, "east\n/": east}, **GAS}
    reserves |= {"regions": {"=licence": [[-500, -500], [500, -500], [0, 900]]}}
    keys = shapes.write_logs(folder, lambda x, depths, *_: shapes.brooks_corey(2070 - depths, 0.1, 1, 0.7))
    keys |= {"grid": {"shape": [16, 14], "origin": [-480, -860], "spacing": [100, 100], "rotation": 20}, "keep": 0}
    keys |= {"variables": {"facies": {}, "phi": {"within": "facies"}, "sw": {"method": "saturation_height"}}}
    keys |= {"horizons": {"Top": {"std": 4}, "Base": {"std": 4}}}
    return shapes.study(folder, as_field=True, reserves=reserves, **keys)


def corner_points(folder):
    return blocks.study(folder, variables={"sw": CURVE}, reserves={"water_saturation": "sw"})


def flat(folder):
    contact = {"distribution": "uniform", "min": -2014, "max": -2008}
    return small_study(
        folder,
        parameters={"ntg": {"distribution": "uniform", "min": 0.5, "max": 0.9}},
        reserves={"top": -2000, "contact": contact, "net_to_gross": "ntg"},
    )


def level_layers_in_feet(folder):
    write_csv(folder / "top.csv", top=6000 + np.arange(30) * 1.3)
    grid = {"shape": [6, 5, 8], "origin": [0, 0, 6005], "spacing": [300, 300, 10], "unit": "ft"}
    reserves = {
        "top": {"path": "top.csv"},
        "thickness": 35,
        "contact": 6052,
        "gas_oil_contact": 6017,
        "porosity": "phi",
        **GAS,
    }
    return shapes.study(
        folder,
        grid=grid,
        reserves=reserves,
        variables={"phi": {"variogram": SPHERICAL, "transform": "log", "mean": -3}},
    )


@pytest.fixture(scope="module")
def stores(tmp_path_factory):
    made = {}

    def store_of(write):
        if write not in made:
            folder = tmp_path_factory.mktemp(write.__name__)
            made[write] = folder / "run.zarr", gd.run(write(folder), folder / "run.zarr")
        return made[write]

    return store_of


@pytest.mark.parametrize("write", [field, corner_points, flat, level_layers_in_feet])
@pytest.mark.slow
def test_flow_finds_the_reported_volumes(tmp_path, stores, flow, write):
    store, result = stores(write)
    geodask("export", store, "--format", "eclipse", "--realization", "P50", "-o", tmp_path / "deck")
    number, found = result.attrs["findings"]["cases"]["in_place"]["P50"], flow_in_place(flow, tmp_path / "deck")
    found *= [0.158987295, 28.316847] if write is level_layers_in_feet else 1
    totals = result["totals"].isel(realization=number)
    assert_allclose(found[0], [totals["in_place"], totals.get("free_gas", 0)], rtol=1e-3)
    if "compartment" in result["reserves"].dims:
        assert_allclose(found[1:3, 0], result["reserves/in_place_by_compartment"][number], rtol=1e-3)
    assert all("STAND-IN" in (tmp_path / "deck" / name).read_text() for name in ("PROPS.inc", "GRID.inc"))


def test_a_model_of_plain_arrays_goes_to_a_worker_and_flow_finds_its_oil(tmp_path, flow):
    grid, top = gd.Grid((4, 3), (0, 0), (100, 50)), 2000 + np.arange(12.0).reshape(3, 4)
    layers = UprightLayers.of_zones(grid, Frame(30, (5e5, 6e6)), [(top, top + 10, 2), (top + 10, top + 40, 1)])
    porosity, is_north = np.random.default_rng(0).uniform(0.1, 0.3, (3, 3, 4)), np.arange(3)[:, None] > 1
    model = FlowModel(
        title="by hand",
        grid=SimulatorGrid.of_layers(layers),
        porosity=porosity,
        oil=0.7,
        compartments=[Compartment("south", oil_factor=1.2), Compartment("north", oil_factor=1.5)],
        compartment_numbers=is_north.astype(int),
    )
    assert write_deck(pickle.loads(pickle.dumps(model)), tmp_path).is_file()
    oil = (5000 * np.reshape([5, 5, 30], (3, 1, 1)) * porosity * 0.7).sum(axis=(0, 2))
    assert_allclose(flow_in_place(flow, tmp_path)[1:3, 0], [oil[:2].sum() / 1.2, oil[2] / 1.5], rtol=1e-3)


@pytest.mark.parametrize("write", [field, corner_points])
def test_xtgeo_finds_the_grid_on_the_map_and_the_oil_in_it(tmp_path, stores, write):
    store, result = stores(write)
    geodask("export", store, "--format", "eclipse", "--realization", "P10", "-o", tmp_path)
    geodask("export", store, "--realization", "P10", "-o", tmp_path / "case.roff")
    number = result.attrs["findings"]["cases"]["in_place"]["P10"]
    deck, roff = (
        xtgeo.grid_from_file(tmp_path / "GRID.inc", fformat="grdecl"),
        xtgeo.grid_from_file(tmp_path / "case.roff"),
    )
    assert deck.ijk_handedness == roff.ijk_handedness == ("right" if write is field else "left")
    for theirs, ours in zip(deck.get_xyz(), roff.get_xyz(), strict=True):
        assert_allclose(theirs.values.compressed(), ours.values.compressed(), atol=0.01, rtol=0)
    eastings = result["maps/oil_column/easting"].values.T[:, :: -1 if write is field else 1]
    assert np.abs(roff.get_xyz()[0].values.mean(axis=2) - eastings).max() < 5
    names = ("PORO", "NTG", "SWAT", "SGAS")
    porosity, net, water, gas = (
        xtgeo.gridproperty_from_file(tmp_path / "case.roff", name=name).values for name in names
    )
    oil = roff.get_bulk_volume().values * porosity * net * (1 - water - gas)
    assert oil.sum() == pytest.approx(reported := float(result["totals/hydrocarbon_pore"][number]), rel=0.02)
    oil *= xtgeo.gridproperty_from_file(tmp_path / "case.roff", name="MULTPV").values if write is field else 1
    assert oil.sum() == pytest.approx(reported, rel=1e-3)


@pytest.mark.parametrize("name", ["volumes.csv", "volumes.parquet"])
def test_the_fmu_table_is_valid_and_adds_up(tmp_path, stores, name):
    store, result = stores(field)
    geodask("export", store, "--format", "fmu", "-o", tmp_path / name)
    table = (pd.read_csv if name.endswith("csv") else pd.read_parquet)(tmp_path / name)
    assert len(InplaceVolumesResult.model_validate(table.to_dict("records")).root) == len(table)
    assert not table.duplicated(["REAL", "FLUID", "ZONE", "REGION", "FACIES", "LICENSE"]).any()
    for column, total in {
        "STOIIP": "in_place",
        "GIIP": "free_gas",
        "ASSOCIATEDGAS": "solution_gas",
        "ASSOCIATEDOIL": "condensate",
    }.items():
        assert_allclose(table.groupby("REAL")[column].sum(), result["totals"][total])
    oil = table[table["FLUID"] == "oil"]
    assert_allclose(oil.groupby(["REAL", "FACIES"])["BULK"].sum().unstack(), result["reserves/bulk_by_facies"])
    licensed = oil[oil["LICENSE"] == ("'=licence" if name.endswith("csv") else "=licence")]
    assert_allclose(licensed.groupby("REAL")["PORV"].sum(), result["reserves/pore_by_region"][:, 0])


def test_a_deck_is_not_written_over(tmp_path, stores):
    (tmp_path / "PROPS.inc").write_text("mine")
    refused = geodask("export", stores(flat)[0], "--format", "eclipse", "--realization", 0, "-o", tmp_path, expect=2)
    assert "--overwrite" in refused.stderr and [path.name for path in tmp_path.iterdir()] == ["PROPS.inc"]


@pytest.mark.slow
def test_decks_that_are_written_together_are_those_written_alone(tmp_path, stores):
    store, _ = stores(flat)
    geodask("export", store, "--format", "eclipse", "--realization", "0-7", "-o", tmp_path / "deck-{}")
    for number in (0, 5):
        geodask("export", store, "--format", "eclipse", "--realization", number, "-o", alone := tmp_path / str(number))
        for file in alone.iterdir():
            assert file.read_bytes() == (tmp_path / f"deck-{number}" / file.name).read_bytes()
    assert len({file.read_bytes() for file in tmp_path.glob("deck-*/GRID.inc")}) == 8
