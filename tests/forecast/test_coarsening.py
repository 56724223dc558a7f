"""The network of coarse cells, against the means of simple media and against Flow's own geometry."""

import subprocess

import numpy as np
import pytest
import resfo
from hypothesis import given
from hypothesis import strategies as st

from geodask.decks.faults import Fault
from geodask.decks.model import FlowModel, Permeability, Pool
from geodask.decks.writing import write_deck
from geodask.flow.coarsening import DARCY, FineCells, coarsen
from geodask.flow.perforations import Bore, course_of, perforate
from geodask.geometry.corner_points import CornerPoints
from geodask.geometry.simulator_grid import SimulatorGrid
from geodask.model.frame import Frame

SHAPE, CELL = (6, 4, 8), (100.0, 50.0, 2.0)


def cells_of(permeability, throw=0.0, multiplier=None, oil=0.8, contact=np.nan):
    """The cells beyond the third column lie lower, by a throw that grows along J."""
    k, j, i = np.indices(SHAPE)[..., None, None, None]
    down, across, _ = np.indices((2, 2, 2))
    depths = 2000 + CELL[2] * (k + down) + (i >= 3) * throw * (1 + (j + across) / 4)
    y, x, z = np.meshgrid(CELL[1] * np.arange(5), CELL[0] * np.arange(9), [1900.0, 2100.0], indexing="ij")
    grid = SimulatorGrid(CornerPoints(np.stack([x, y, z], axis=-1), depths, np.ones(SHAPE, dtype=bool)), Frame())
    faces = np.array([[[side, row] for row in range(4)] for side in (2, 3)])
    model = FlowModel(
        title="synthetic",
        grid=grid,
        porosity=np.random.default_rng(0).uniform(0.1, 0.3, SHAPE),
        oil=oil,
        rock=np.full(SHAPE, np.prod(CELL)),
        permeability=Permeability("k", permeability := np.broadcast_to(permeability, SHAPE)),
        faults=[] if multiplier is None else [Fault("F", faces, multiplier)],
        pools=[Pool("", contact)],
    )
    return FineCells(model, permeability, np.full(SHAPE, 0.1))


def conductance(network, axis):
    """Give the flow for a unit fall of pressure, between the coarse cells on two opposite sides."""
    count, (first, second) = len(network.pores), network.pairs
    matrix = np.zeros((count, count))
    matrix[first, second] = matrix[second, first] = -network.transmissibilities
    matrix -= np.diag(matrix.sum(axis=1))
    inlet, outlet = (np.isin(np.arange(count), network.labels.take(side, axis=2 - axis)) for side in (0, -1))
    pressures, free = 1.0 * inlet, ~(inlet | outlet)
    pressures[free] = np.linalg.solve(matrix[np.ix_(free, free)], -matrix[free] @ pressures)
    return (matrix @ pressures)[inlet].sum() / DARCY


def test_layers_add_up_along_them_and_resist_in_series_across():
    layers = np.array([10.0, 1000, 1, 300, 50, 200])
    network = coarsen(cells_of(layers[:, None, None]), [2, 2, 2])
    assert conductance(network, 0) == pytest.approx(layers.sum() * 2 * 200 / 600)
    assert conductance(network, 1) == pytest.approx(layers.sum() * 2 * 800 / 100)
    assert conductance(network, 2) == pytest.approx(800 * 200 / np.sum(2 / (0.1 * layers[1:-1])))


def test_bands_across_the_flow_resist_in_series():
    bands = np.array([5.0, 100, 2, 700, 30, 30, 900, 8])
    assert conductance(coarsen(cells_of(bands), [4, 3, 6]), 0) == pytest.approx(200 * 12 / np.sum(100 / bands[2:6]))


@pytest.mark.parametrize(("throw", "multiplier"), [(0, 0.0), (13, None)])
def test_a_fault_through_a_coarse_cell_still_parts_the_field(throw, multiplier):
    network = coarsen(cells_of(100.0, throw, multiplier), [2, 2, 2])
    west, east = np.unique(network.labels[..., :3]), np.unique(network.labels[..., 3:])
    assert not set(west) & set(east)
    assert np.all(np.equal(*np.isin(network.pairs, west)))


@given(st.lists(st.integers(1, 9), min_size=3, max_size=3), st.floats(0, 8), st.floats(0, 20))
def test_pores_and_oil_are_kept(factors, throw, aquifer):
    oil = np.random.default_rng(1).uniform(0, 0.9, SHAPE) * (np.arange(8) < 2)
    fine = cells_of(100.0, throw, oil=oil)
    network, pores = coarsen(fine, factors).with_aquifer(aquifer), fine.model.porosity * np.prod(CELL)
    assert network.pores @ network.oil == pytest.approx((pores * oil).sum())
    assert network.pores.sum() == pytest.approx(pores.sum() + aquifer * (pores * oil).sum())


def test_a_producer_is_open_above_the_water_by_peacemans_formula():
    layers = np.array([10.0, 1000, 1, 300, 50, 200])
    fine = cells_of(layers[:, None, None], contact=2007)
    found = perforate(
        course_of(Bore(np.array([[250.0, 75]])), fine), "producer", fine, coarsen(fine, [2, 2, 2]), must_flow=False
    )
    logarithm = np.log(0.14 * np.hypot(200, 100) / 0.1)
    np.testing.assert_allclose(found.factors, 2 * np.pi * DARCY * np.array([2020, 302]) / logarithm)


def test_uncoarsened_it_has_the_transmissibilities_that_flow_finds(tmp_path, flow):
    fine = cells_of(np.random.default_rng(2).lognormal(5, 1, SHAPE), throw=2.3, multiplier=0.5)
    write_deck(fine.model, tmp_path)
    subprocess.run([flow, "CASE.DATA", "--threads-per-process=1"], cwd=tmp_path, capture_output=True, check=True)
    own = {name.strip(): array for kind in ("EGRID", "INIT") for name, array in resfo.read(tmp_path / f"CASE.{kind}")}
    size, network = np.prod(SHAPE), coarsen(fine, [1, 1, 1])
    expected, found = np.zeros((2, size + 32, size + 32))
    for name, step in (("TRANX", 1), ("TRANY", 8), ("TRANZ", 32)):
        expected[np.arange(size), np.arange(size) + step] += own[name]
    expected[own["NNC1"] - 1, own["NNC2"] - 1] += own["TRANNNC"]
    found[*np.argsort(network.labels.ravel())[network.pairs]] = network.transmissibilities
    np.testing.assert_allclose(found + found.T, expected + expected.T, rtol=0.02, atol=0.01 * own["TRANX"].mean())
