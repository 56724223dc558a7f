"""Runs of Flow, against what can be worked out by hand."""

import numpy as np
import pytest
from scipy.optimize import brentq

from geodask.flow import simulator
from tests.forecast.forecasting import COREY, assert_consistent, flooded, run, totals, uniform, well

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("simulator")]


def welge(injected, mobility, movable):
    """Give the oil that so many pore volumes of water displace, for Corey exponents of 2."""

    def share(s):
        return mobility * s**2 / (mobility * s**2 + (1 - s) ** 2)

    def slope(s):
        return (share(s + 1e-7) - share(s - 1e-7)) / 2e-7 / movable

    front = 1 / np.sqrt(1 + mobility)
    if injected * slope(front) <= 1:
        return injected
    outlet = brentq(lambda s: injected * slope(s) - 1, front, 1 - 1e-6)
    return movable * outlet + injected * (1 - share(outlet))


@pytest.mark.parametrize("program", ["flow", "the wheel"])
def test_a_linear_flood_is_that_of_buckley_and_leverett(tmp_path, monkeypatch, program):
    if program == "the wheel":
        pytest.importorskip("opm.simulators")
        monkeypatch.setattr(simulator.shutil, "which", lambda _: None)
    stiff = dict.fromkeys(("oil_compressibility", "water_compressibility", "rock_compressibility"), 1e-6)
    wells = {"P": well("producer", 997.5, 50, None, 190), "I": well("injector", 2.5, 50, 200, 900)}
    study = flooded(
        grid={"shape": [200, 1], "origin": [2.5, 50], "spacing": [5, 100]}, flow=stiff, forecast={"wells": wells}
    )
    forecast = run(tmp_path, study)["forecast"]
    pores, days = 1000 * 100 * 20 * 0.2, forecast["days"].values.cumsum()
    expected = [pores / 1.2 * welge(200 * day / pores, 0.6 * 2 / 0.5, 0.6) for day in days]
    np.testing.assert_allclose(forecast["oil"][0, 2:], expected[2:], rtol=0.02)
    assert forecast["water"][0, -1] > 0.4 * pores


@pytest.mark.parametrize(("aquifer", "unit"), [(0, "m"), (3, "ft")])
def test_a_closed_tank_gives_what_its_fluids_and_pores_expand_by(tmp_path, aquifer, unit):
    wells = {"P": well("producer", 250, 250, 100, 100), "I": None}
    study = flooded(grid={"unit": unit}, flow={"aquifer": aquifer, "permeability": 3000}, forecast={"wells": wells})
    if aquifer:
        study["flow"]["relative_permeability"] = COREY | {"water_end_point": 0.9}
    tree, metres = run(tmp_path, study), {"m": 1, "ft": 0.3048}[unit]
    oil_pores = 600 * 600 * 20 * 0.2 * 0.8 * metres**3
    assert totals(tree, "in_place") == pytest.approx(oil_pores / 1.2)
    assert tree["flow"]["in_place"].item() == pytest.approx(oil_pores / 1.2, rel=1e-3)
    water_pores, fall = oil_pores * (0.25 + aquifer), 100
    oil, water = (tree["forecast"][fluid][0, -1].item() for fluid in ("oil", "water"))
    left = (oil_pores / 1.2 - oil) * 1.2 * np.exp(1e-4 * fall) + (water_pores - water) * np.exp(4.5e-5 * fall)
    shrinkage = (oil_pores + water_pores) * (1 - np.exp(-5e-5 * fall))
    assert oil_pores + water_pores - left == pytest.approx(shrinkage, rel=0.02)


def test_a_sealing_fault_keeps_its_block_from_a_well(tmp_path):
    np.savetxt(
        tmp_path / "top.xyz", [(x, y, 2000) for x in range(0, 601, 50) for y in range(0, 601, 50)], header="x y z"
    )
    wells = {"P": well("producer", 50, 250, 100, 100), "I": None}
    study = flooded(
        realizations=4,
        horizons={"Top": {"path": "top.xyz", "std": 0}, "Base": {"thickness": 20, "std": 0}},
        zones={"Sand": {"top": "Top", "base": "Base", "layers": 2}},
        faults={"F": {"trace": [[200, -100], [200, 700]], "seals": 0.5, "throw_std": 0}},
        reserves={"top": None, "thickness": None, "contact": 2100},
        flow={"coarsen": [3, 3, 2], "permeability": 3000},
        forecast={"wells": wells},
    )
    tree = run(tmp_path, study)
    seals, shares = tree["faults"]["seals"].values[:, 0], np.divide(*totals(tree, "recoverable", "in_place"))
    assert 0 < seals.sum() < 4
    whole = 100 * (1e-4 + (0.2 * 4.5e-5 + 5e-5) / 0.8)
    np.testing.assert_allclose(shares, np.where(seals, whole / 3, whole), rtol=0.03)


def test_a_live_oil_under_a_gas_cap_holds_each_realizations_oil_and_gas(tmp_path):
    grid = {"shape": [5, 5, 6], "origin": [50, 50, 2002.5], "spacing": [100, 100, 5]}
    reserves = {"top": None, "thickness": None, "contact": uniform(2021, 2028), "gas_oil_contact": 2006}
    reserves |= {"formation_volume_factor": uniform(1.35, 1.45), "gas_formation_volume_factor": 0.0055}
    flow = {"oil_viscosity": None, "gas_gravity": 0.7, "temperature": 90, "coarsen": [1, 1, 2]}
    wells = {"P": well("producer", 450, 450, 150, 100), "I": well("injector", 50, 50, 20000, 300) | {"fluid": "gas"}}
    tree = run(tmp_path, flooded(realizations=2, grid=grid, reserves=reserves, flow=flow, forecast={"wells": wells}))
    assert_consistent(tree)
    np.testing.assert_allclose(tree["flow"]["in_place"][:, 0], totals(tree, "in_place"), rtol=0.005)
    assert np.all(totals(tree, "recoverable_gas") > 110 * totals(tree, "recoverable"))
    assert tree["flow"]["gas_injection"].sum("well")[:, 0, -1].values == pytest.approx(20000 * 2192, rel=0.01)
