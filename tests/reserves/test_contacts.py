"""Contacts are drawn given the oil and the water that the wells found."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from reserves.logged import AREA, assert_holds, failed, run, write_wells
from reserves.shapes import brooks_corey
from scipy import stats

import geodask as gd

pytestmark = pytest.mark.slow

WIDE = {"distribution": "uniform", "min": 2000, "max": 2040}
ROCK = {"porosity": 0.2, "water_saturation": "sw"}
WEST, EAST = ([[x, 0], [x + 460, 0], [x + 460, 1000], [x, 1000]] for x in (0, 460))
SMALL = {"grid": {"spacing": [250, 250]}, "realizations": 128}


def gap(oil, water):
    """Nothing is logged between the oil and the water."""

    def logs_of(random, depths, x):
        limits = [each(x) if callable(each) else each for each in (oil, water)]
        wet = np.where(depths > limits[1], 1, np.nan)
        return {"sw": np.where(depths < limits[0], 0.25 + random.normal(0, 0.01, len(depths)), wet)}

    return logs_of


def assert_drawn_from(values, distribution):
    assert stats.kstest(values, distribution.cdf).pvalue > 1e-3


@pytest.mark.parametrize(
    "more",
    [{}, {"fluid": "gas", "gas_formation_volume_factor": 0.005}, {"contact": "owc"}],
    ids=["oil", "gas", "parameter"],
)
@pytest.mark.parametrize("sw", [{}, {"method": "spectral"}])
def test_a_contact_lies_between_the_oil_and_the_water(tmp_path, more, sw):
    write_wells(tmp_path, gap(2026, 2032))
    parameters = {"owc": WIDE} if "contact" in more else {}
    result = run(tmp_path, {"sw": sw}, ROCK | {"contact": WIDE} | more, parameters=parameters, **SMALL)
    contacts = result["reserves/contact"].values
    assert contacts.min() >= 2026 and contacts.max() <= 2032 and not failed(result)
    assert_drawn_from(contacts, stats.uniform(2026, 6))


def test_an_oil_down_to_cuts_a_normal_and_moves_what_correlates_with_it(tmp_path):
    write_wells(tmp_path, gap(2100, 2200))
    owc = {"distribution": "normal", "mean": 2035, "std": 5}
    bo = {"distribution": "normal", "mean": 1.3, "std": 0.05, "rank_correlation": {"owc": 0.8}}
    reserves = ROCK | {"contact": "owc", "formation_volume_factor": "bo"}
    drawn = run(tmp_path, {"sw": {}}, reserves, parameters={"owc": owc, "bo": bo}, **SMALL)["parameters"]
    assert_drawn_from(drawn["owc"].values, stats.truncnorm(1, np.inf, 2035, 5))
    wanted = 1.3 + 0.05 * 2 * np.sin(np.pi * 0.8 / 6) * stats.truncnorm(1, np.inf).mean()
    assert float(drawn["bo"].mean()) == pytest.approx(wanted, abs=3 * 0.04 / 128**0.5)


def test_each_compartment_goes_by_its_own_wells_and_a_shared_contact_is_refused(tmp_path):
    """The wells at x = 450 are western ones, although their cells' centres may not be."""
    write_wells(tmp_path, gap(lambda x: 2010 if x < 460 else 2030, lambda x: 2014 if x < 460 else 2035))
    halves = {"west": {"polygon": WEST, "contact": WIDE}, "east": {"polygon": EAST, "contact": WIDE}}
    result = run(tmp_path, {"sw": {}}, ROCK | {"compartments": halves}, **SMALL | {"grid": {"spacing": [200, 200]}})
    west, east = result["reserves/contact_by_compartment"].values.T
    assert_drawn_from(west, stats.uniform(2010, 4))
    assert_drawn_from(east, stats.uniform(2030, 5))
    with pytest.raises(
        gd.InputError, match=r"reserves.contact: .* down to 2030.0, and W\d found water .* up to 2014.0"
    ):
        run(tmp_path, {"sw": {}}, ROCK | {"contact": WIDE})


def test_the_free_water_may_lie_below_the_water_of_a_transition_zone(tmp_path):
    write_wells(tmp_path, lambda random, depths, x: {"sw": brooks_corey(2034 - depths, 0.1, 2, 0.7)})
    contacts = run(tmp_path, {"sw": {}}, ROCK | {"contact": WIDE}, **SMALL)["reserves/contact"].values
    assert 2031 < np.quantile(contacts, 0.1) < 2034 < np.quantile(contacts, 0.9) < 2038


def test_wet_shale_and_a_stray_reading_do_not_limit_a_contact(tmp_path):
    def logs_of(random, depths, x):
        is_shale = depths > 2030
        water = np.where(is_shale, 1, 0.25 + random.normal(0, 0.01, len(depths)))
        return {
            "phi": np.where(is_shale, 0.05, 0.25) + random.normal(0, 0.005, len(depths)),
            "sw": np.where(depths == 2038.25, 0.1, water),
        }

    write_wells(tmp_path, logs_of)
    result = run(tmp_path, {"phi": {}, "sw": {}}, ROCK | {"porosity": "phi", "contact": WIDE}, **SMALL)
    assert_drawn_from(result["reserves/contact"].values, stats.uniform(2030, 10))


def test_residual_oil_is_no_part_of_the_column(tmp_path):
    def logs_of(random, depths, x):
        return {"sw": np.where(depths < 2020, 0.25, 0.8) + random.normal(0, 0.005, len(depths))}

    write_wells(tmp_path, logs_of)
    contact = {"distribution": "uniform", "min": 2015, "max": 2045}
    result = run(tmp_path, {"sw": {}}, ROCK | {"contact": contact}, **SMALL)
    assert_drawn_from(result["reserves/contact"].values, stats.uniform(2020, 25))


def test_dry_wells_beyond_the_mask_are_in_another_pool(tmp_path):
    write_wells(tmp_path, gap(lambda x: 2030 if x < 800 else 1900, lambda x: 2030 if x < 800 else 1900))
    grid = {"spacing": [100, 100], "mask": [[0, 0], [700, 0], [700, 1000], [0, 1000]]}
    result = run(tmp_path, {"sw": {}}, ROCK | {"contact": WIDE}, grid=grid)
    assert_holds(result, "in_place", 0.7 * AREA * 30 * 0.2 * 0.75)
    assert not failed(result)


def test_wet_pay_limits_a_contact_and_shale_that_reads_no_water_does_not(tmp_path):
    def logs_of(random, depths, x):
        noise, is_shale = random.normal(0, 0.01, len(depths)), depths > 2034
        water = np.where(depths < 2026, 0.65 + noise, np.where(depths < 2030, np.nan, 1))
        return {"phi": np.where(is_shale, 0, 0.3 + noise), "sw": np.where(is_shale, 0, water)}

    write_wells(tmp_path, logs_of)
    reserves, variables = ROCK | {"porosity": "phi", "contact": WIDE}, {"phi": {}, "sw": {"gaps": "unknown"}}
    assert_drawn_from(run(tmp_path, variables, reserves, **SMALL)["reserves/contact"].values, stats.uniform(2026, 4))
    assert (
        "down to 2026, and the contact lies above" in failed(run(tmp_path, variables, reserves | {"contact": 2015}))[0]
    )


def test_a_lateral_in_a_table_leaves_the_other_wells_their_say(tmp_path):
    table, x = write_wells(tmp_path, gap(2026, 2032)), np.arange(0, 1000, 0.5)
    lateral = pd.DataFrame({"x": x, "y": 350, "tvdss": 2005 + x / 1000, "sw": 0.25})
    pd.concat([table, lateral]).to_csv(tmp_path / "logs.csv", index=False)
    keys = {"wells": None, "horizons": None, "zones": None, "data": {"path": "logs.csv", "z": "tvdss"}}
    grid = {"shape": [10, 10, 8], "origin": [50, 50, 2002.5], "spacing": [100, 100, 5]}
    contacts = run(tmp_path, {"sw": {}}, ROCK | {"contact": WIDE}, grid=grid, **keys)["reserves/contact"].values
    assert_drawn_from(contacts, stats.uniform(2026, 6))


def two_domes(x, y):
    small, large = np.hypot(x - 225, y - 225) / 200, np.hypot(x - 675, y - 675) / 300
    return 2000 + 30 * np.minimum(np.minimum(small, large), 1)


def test_a_fill_is_that_of_the_drilled_closure_and_agrees_with_its_wells(tmp_path):
    write_wells(tmp_path, gap(2018, 2024), [(225, 225), (175, 275)], two_domes)
    reserves = ROCK | {"contact": {"fill": {"distribution": "uniform", "min": 0, "max": 1}}}
    reserves |= {"regions": {"drilled": [[0, 0], [450, 0], [450, 450], [0, 450]]}}
    result = run(tmp_path, {"sw": {}}, reserves, grid={"spacing": [50, 50]}, realizations=64)
    assert_drawn_from(result["reserves/contact"].values, stats.uniform(2018, 6))
    assert_allclose(result["reserves/in_place_by_region"][:, 0], result["totals/in_place"])
    assert result["totals/in_place"].min() > 0

    write_wells(tmp_path, gap(2018, 2024), [(225, 225), (675, 675)], two_domes)
    with pytest.raises(gd.InputError, match=r"W. and W. found oil in separate closures"):
        run(tmp_path, {"sw": {}}, reserves, grid={"spacing": [50, 50]})


def test_oil_below_a_realization_s_spill_point_deepens_it_and_floods_no_neighbour(tmp_path):
    write_wells(tmp_path, gap(2028, 2100), [(225, 225), (325, 275)], two_domes)
    reserves = ROCK | {
        "contact": {"fill": 1.0},
        "regions": {"beyond": [[600, 600], [750, 600], [750, 750], [600, 750]]},
    }
    horizons = {"Top": {"std": 3, "range": 400}}
    result = run(tmp_path, {"sw": {}}, reserves, grid={"spacing": [50, 50]}, horizons=horizons)
    contacts = result["reserves/contact"].values
    assert contacts.min() == pytest.approx(2028, abs=0.01) and not failed(result)
    assert not result["reserves/in_place_by_region"].values[contacts < 2028.01].all()
