import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from reserves.shapes import CREST, CURVATURE, EAST, WEST, brooks_corey, run, write_logs
from scipy.integrate import quad
from support import merged

import geodask as gd
from geodask.reserves.curve_fitting import CurveFit, Logged
from geodask.reserves.curves import log_quality, mean_saturation

COARSE = {"shape": [20, 20], "origin": [-950, -950], "spacing": [100, 100]}
CURVE = {"irreducible": 0.12, "entry_height": 2, "exponent": 0.8}


@settings(max_examples=40, derandomize=True, deadline=None)
@given(
    st.floats(0, 0.5), st.floats(0.01, 20), st.sampled_from([0.3, 1.0, 2.5]), st.floats(-20, 60), st.floats(0.01, 50)
)
def test_a_cell_has_the_mean_of_the_curve(irreducible, entry, exponent, low, height):
    exact = quad(
        brooks_corey, low, low + height, (irreducible, entry, exponent), points=[np.clip(entry, low, low + height)]
    )
    found = mean_saturation(np.array([irreducible, entry, exponent, 0]), 0.0, low, low + height)
    assert found == pytest.approx(exact[0] / height, abs=1e-5)


@pytest.mark.parametrize("as_field", [False, True])
def test_a_given_curve_in_a_dome_follows_each_contact(tmp_path, as_field):
    reserves = {"water_saturation": "sw", "contact": {"distribution": "uniform", "min": 2040, "max": 2070}}
    reserves |= {"gas_oil_contact": 2025, "gas_formation_volume_factor": 0.005, "porosity": 0.1}
    variables = {"sw": {"method": "saturation_height", "curve": CURVE | {"porosity_exponent": 1}}}
    result = run(tmp_path, as_field=as_field, variables=variables, reserves=reserves)

    def pores(ceiling, floor, level):
        def at(depth):
            return np.pi / CURVATURE * min(depth - CREST, 30) * 0.1 * (1 - brooks_corey(level - depth, 0.12, 4, 0.8))

        return quad(at, ceiling, floor, limit=200)[0]

    levels = result["reserves/contact"].values
    assert_allclose(result["totals/hydrocarbon_pore"], [pores(2025, level, level) for level in levels], rtol=2e-3)
    assert_allclose(result["totals/free_gas"], [pores(CREST, 2025, level) / 0.005 for level in levels], rtol=2e-3)
    stored = (1 - result["realizations/sw"]).values.reshape(16, -1).mean(axis=1, dtype=float) * 0.1 * 30 * 2000**2
    assert_allclose(stored, result["totals/hydrocarbon_pore"] + result["totals/gas_hydrocarbon_pore"], rtol=1e-4)


def test_leverett_s_function(tmp_path):
    permeability = {
        "transform": "log",
        "mean": 5,
        "variogram": {"structures": [{"model": "spherical", "sill": 1, "range": 500}]},
    }
    variables = {"k": permeability, "sw": {"method": "saturation_height", "curve": CURVE, "permeability": "k"}}
    reserves = {"top": 2000, "thickness": 0.01, "contact": 2030, "porosity": 0.1, "water_saturation": "sw"}
    fields = run(tmp_path, grid=COARSE, variables=variables, reserves=reserves)["realizations"]
    entry = 2 * np.sqrt(100 / 0.2) / np.sqrt(fields["k"].values / 0.1)
    assert_allclose(fields["sw"], brooks_corey(29.995, 0.12, entry, 0.8), atol=1e-5)


def true_water(x, depths, is_sand, porosity, levels=(2070, 2050)):
    """The west and the east have different contacts."""
    entry = np.where(is_sand, 0.5, 2) * (porosity / 0.2) ** -2
    return brooks_corey(np.where(x <= 0, *levels) - depths, np.where(is_sand, 0.1, 0.3), entry, 0.7)


def logged_dome(folder, **changes):
    variables = {"facies": {}, "phi": {"within": "facies"}, "sw": {"method": "saturation_height", "within": "facies"}}
    halves = {"west": {"polygon": WEST, "contact": 2070}, "east": {"polygon": EAST, "contact": 2050}}
    keys = {
        "grid": COARSE,
        "variables": variables,
        "reserves": {"porosity": "phi", "water_saturation": "sw", "compartments": halves},
    }
    wells = ((-30, 10), (-420, 150), (400, -260), (200, 520), (-650, -360))
    return run(folder, as_field=True, **merged(keys | write_logs(folder, true_water, wells=wells), changes))


def test_fitted_curves_give_the_oil_of_the_true_ones(tmp_path):
    result = logged_dome(tmp_path)
    fields, top = result["realizations"], result["horizons/Top"].values[:, None]
    is_sand, porosity = fields["facies"].values == 0, fields["phi"].values
    depths = top + np.arange(0.125, 30, 0.25).reshape(15, 8).T[:, None, :, None, None]
    water = true_water(fields["x"].values, depths, is_sand, porosity).mean(axis=0)
    ratios = result["totals/hydrocarbon_pore"].values / ((porosity * (1 - water)).sum(axis=(1, 2, 3)) * 2e4)
    assert abs(ratios.mean() - 1) < 0.02 and 0.003 < ratios.std() < 0.04
    assert np.all(fields["sw"].values[depths[0] > np.where(fields["x"].values < 0, 2070.2, 2050.2)] == 1)
    by_facies = (porosity * (1 - fields["sw"].values) * is_sand).sum(axis=(1, 2, 3), dtype=float) * 2e4
    assert_allclose(result["reserves/hydrocarbon_pore_by_facies"].sel(facies="sand"), by_facies, rtol=1e-4)
    assert not [warning for warning in result.attrs["warnings"] if " found " in warning or "saturation" in warning]


def test_a_contact_that_the_wells_contradict_is_told_if_they_may_not_limit_it(tmp_path):
    east = {"contact": {"distribution": "uniform", "min": 2030, "max": 2080}}
    simple = {"facies": None, "phi": {"within": None}, "sw": {"within": None}}
    reserves = {"compartments": {"east": east}, "logs_limit_contacts": False}
    told = " ".join(logged_dome(tmp_path, reserves=reserves, variables=simple).attrs["findings"]["caveats"])
    assert "found water in good rock up to 205" in told or "found hydrocarbons down to 204" in told
    assert "contact of east" in told and "contact of west" not in told


@pytest.mark.slow
def test_the_range_of_a_fit_holds_the_truth_when_each_well_reads_high_or_low():
    random, hits, trials = np.random.default_rng(5), [], 60
    heights, quality = random.uniform(0, 60, (2, 400)), log_quality(random.normal(0.2, 0.03, (2, 400)))
    for _ in range(trials):
        curve = np.array([random.uniform(0.05, 0.25), random.uniform(0.3, 3), random.uniform(0.4, 1), 2])
        wells, weights = np.arange(120) // 20, np.exp(quality[0, :120])
        water = mean_saturation(curve, quality[0, :120], heights[0, :120], heights[0, :120] + 1)
        water += water * (1 - water) * random.normal(0, 0.2, 6)[wells] + random.normal(0, 0.04, 40).repeat(3)
        cells = -heights[0, :120] - 1, -heights[0, :120], quality[0, :120], weights, 0 * wells, wells
        fit = CurveFit.of(Logged(water, *cells, 10 * np.c_[0:6, 0:6]), np.zeros(120), np.array([0]), None, 1.0)
        drawn = fit.curves(fit.draw(np.zeros((32, 120)), random))
        means = [mean_saturation(each, quality[1], heights[1], heights[1] + 1).mean(axis=-1) for each in (drawn, curve)]
        hits.append(np.quantile(means[0], 0.1) < means[1] < np.quantile(means[0], 0.9))
    assert np.mean(hits) == pytest.approx(0.76, abs=3 * 0.43 / trials**0.5)  # 32 draws hold a 33rd that often


@pytest.mark.parametrize(
    ("variable", "reserves", "message"),
    [
        ({"curve": CURVE}, {}, "needs the free-water level"),
        ({}, {"contact": 2050}, "no log of Sw with depths"),
        ({"curve": CURVE}, {"water_saturation": 0.2}, 'Set water_saturation = "sw"'),
        ({"curve": CURVE, "neighbours": 8}, {"contact": 2050}, "neighbours does not go with"),
        (
            {"curve": CURVE | {"irreducible": 12}},
            {"contact": 2050},
            "variables.sw.curve.irreducible: 12 is not a fraction",
        ),
        ({"curves": {"sand": CURVE}}, {"contact": 2050}, "Name those in within"),
    ],
)
def test_a_curve_that_cannot_be_used_is_refused(tmp_path, variable, reserves, message):
    with pytest.raises(gd.InputError, match=message):
        run(
            tmp_path,
            variables={"sw": {"method": "saturation_height", **variable}},
            reserves={"water_saturation": "sw", **reserves},
        )
